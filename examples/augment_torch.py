"""Another light for every image: in a DataLoader's workers, or on a whole batch where it lies."""

import torch

import gpucat

augment = gpucat.RandomLight(temperature=(3000, 12000), duv=(-0.005, 0.005), p=0.8)
images = torch.rand(16, 3, 64, 64)


def collate(samples: list[torch.Tensor]) -> torch.Tensor:
    """`augment` also takes one image, as a step of torchvision's Compose."""
    return augment(torch.stack(samples))


if __name__ == "__main__":
    for batch in torch.utils.data.DataLoader(list(images), batch_size=8, num_workers=2, collate_fn=collate):
        print("Each image's ratio of red to blue:", batch[:, 0].mean((1, 2)) / batch[:, 2].mean((1, 2)))

    on_device = images.to("cuda" if torch.cuda.is_available() else "cpu")
    gpucat.adapt_each(on_device, "D65", augment.draw(len(images)), layout="chw", clip=True, out=on_device)
