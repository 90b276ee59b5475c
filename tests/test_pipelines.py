"""gpucat within other libraries: torch.compile, tracing, Dask, and samples as torchvision has them."""

import io
import multiprocessing

import dask.array
import distributed
import numpy as np
import pytest
from PIL import Image

import gpucat
from gpucat import RandomLight, Transform
from gpucat.colorimetry import spaces
from gpucat.io.tags.icc_writer import profile_of
from tests.pictures import noise

torch = pytest.importorskip("torch")
WARM = {"temperature": (3000, 3000), "duv": (0, 0)}
CALLS = {
    "Transform": lambda x: Transform("A")(x, layout="chw"),
    "adapt": lambda x: gpucat.adapt(x, "A", layout="chw"),
    "adapt_each": lambda x: gpucat.adapt_each(x, ["A", "D50"], layout="chw"),
    "delta_e": lambda x: gpucat.delta_e(x, x.flip(0), layout="chw"),
    "estimate_whites": lambda x: gpucat.estimate_whites(x, "gray-world", layout="chw"),
    "RandomLight": RandomLight(**WARM),
}


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", CALLS)
def test_compiled_code_gives_the_same_and_a_trace_is_refused(name):
    call, images = CALLS[name], torch.rand(2, 3, 8, 8)
    torch.compiler.reset()
    assert torch.equal(torch.compile(lambda x: call(x * 1) + 1, backend="eager")(images), call(images) + 1)
    with pytest.raises(RuntimeError, match="gpucat cannot be traced"):
        torch.jit.trace(lambda x: call(x) + 1, images)


def test_a_dask_array_is_warned_of_and_map_blocks_works_on_a_cluster():
    pixels, transform = noise((32, 32, 3)), Transform("A")
    lazy = dask.array.from_array(pixels, chunks=(16, 16, 3))
    for call in (lambda: transform(lazy), lambda: gpucat.delta_e(pixels, lazy)):
        with pytest.warns(UserWarning, match="map_blocks"):
            call()
    with distributed.LocalCluster(n_workers=1, dashboard_address=None) as cluster, distributed.Client(cluster):
        assert np.array_equal(lazy.map_blocks(transform, meta=lazy._meta).compute(), transform(pixels))


def marked(name, tensor):
    """As torchvision marks its tensors."""
    return tensor.as_subclass(type(name, (torch.Tensor,), {"__module__": "torchvision.tv_tensors._any"}))


def test_only_the_images_of_a_sample_change():
    image, boxes = torch.full((3, 8, 8), 128, dtype=torch.uint8), torch.ones(2, 4)
    masks, augment = image.clone(), RandomLight(**WARM)
    lit, target = augment(image, {"masks": masks, "boxes": boxes, "id": 3})
    assert torch.equal(lit, augment(image))
    assert (target["masks"] is masks, target["boxes"] is boxes, target["id"]) == (True, True, 3)
    assert torch.equal(augment({"mask": masks, "image": image})["image"], lit)
    mask, found = augment(given := marked("Mask", masks), marked("Image", image))
    assert (mask is given, type(found).__name__, torch.equal(found, lit)) == (True, "Image", True)
    with pytest.raises(TypeError, match="no image"):
        augment({"boxes": boxes})


def test_a_clip_can_have_one_light():
    clip = torch.full((5, 3, 2, 2), 128, dtype=torch.uint8)
    results = RandomLight()(clip), RandomLight(one_light=True)(clip), RandomLight()(marked("Video", clip))
    assert [len(np.unique(each.numpy(), axis=0)) > 1 for each in results] == [True, False, False]


@pytest.mark.parametrize(
    "seed",
    [
        lambda: np.int64(3),
        lambda: [1, 2],
        lambda: np.random.SeedSequence(3),
        lambda: np.random.PCG64(3),
        lambda: np.random.RandomState(3),
    ],
)
def test_any_seed_is_followed(seed):
    assert np.array_equal(RandomLight(generator=seed()).draw(3), RandomLight(generator=seed()).draw(3))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("generator", [None, 0])
def test_forked_workers_draw_apart(generator):
    augment, context = RandomLight(generator=generator), multiprocessing.get_context("fork")
    augment.draw(1)
    lights = context.SimpleQueue()
    for _ in range(2):
        worker = context.Process(target=lambda: lights.put(augment.draw(2).tolist()))
        worker.start()
        worker.join()
    assert lights.get() != lights.get()


@pytest.mark.parametrize("image", [255 * torch.rand(3, 8, 8), torch.randn(3, 8, 8)], ids=["to 255", "normalised"])
def test_floats_out_of_range_are_warned_of_or_left(image):
    with pytest.warns(UserWarning, match="outside 0 to 1"):
        RandomLight()(image)
    assert torch.equal(RandomLight(p=0)(image), image)


def test_pillows_modes_and_profiles():
    augment = RandomLight(**WARM)
    for mode in ("I;16", "I", "F"):
        with pytest.raises(ValueError, match=f"mode {mode}"):
            augment(Image.new(mode, (2, 2)))
    assert augment(Image.new("LA", (1, 1), (100, 7))).getpixel((0, 0))[3] == 7
    palette = Image.new("P", (1, 1))
    palette.info["transparency"] = 0
    assert augment(palette).getpixel((0, 0))[3] == 0
    file, pixels = io.BytesIO(), noise((4, 4, 3))
    Image.fromarray(pixels).save(file, "png", icc_profile=profile_of(spaces.NAMED["prophoto"]))
    assert np.array_equal(augment(Image.open(file)), RandomLight(**WARM, space="prophoto")(pixels))
    assert np.array_equal(RandomLight(**WARM, space="srgb")(Image.open(file)), augment(pixels))
