"""A light for each of 256 images, beside one light for all and a loop on one thread, and kornia on all threads."""

from functools import partial

import numpy as np
import torch
from kornia.augmentation import RandomPlanckianJitter

import gpucat
from benchmarks.peers import Work
from benchmarks.timing import header, race, row

COUNT = 256
AUGMENT = gpucat.RandomLight()


def report(title: str, rivals: dict[str, Work]) -> None:
    seconds = race(rivals)
    for name, each in seconds.items():
        row(title, name, f"{each * 1e3:.2f}", f"{each / next(iter(seconds.values())):.2f}×")
        title = ""


def arrays(side: int) -> None:
    images = np.random.default_rng(0).integers(0, 256, (COUNT, side, side, 3), np.uint8)
    out = images.copy()
    lights = AUGMENT.draw(COUNT)

    def loop() -> None:
        for image, light, result in zip(images, lights, out, strict=True):
            gpucat.adapt(image, "D65", light, out=result, threads=1)

    rivals: dict[str, Work] = {
        "one light": partial(gpucat.adapt, images, "D65", "A", out=out, threads=1),
        "`adapt_each`": partial(gpucat.adapt_each, images, "D65", lights, out=out, threads=1),
        "a loop over `adapt`": loop,
    }
    report(f"uint8, {side}×{side}", rivals)


def tensors() -> None:
    """kornia scales the coded values of red and blue, which is less work: its like is the row for linear light."""
    images = torch.rand(COUNT, 3, 128, 128)
    rivals: dict[str, Work] = {
        "`RandomLight`, sRGB": partial(AUGMENT, images),
        "`RandomLight`, linear": partial(gpucat.RandomLight(space="linear-srgb"), images),
        "kornia's `RandomPlanckianJitter`": partial(RandomPlanckianJitter(p=1.0), images),
    }
    report("float32 tensors, 128×128", rivals)


if __name__ == "__main__":
    header("Images", "By", "ms", "Time against the first", left=2)
    arrays(128)
    arrays(32)
    tensors()
