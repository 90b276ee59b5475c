"""`RandomLight`: another light for every image of a training set."""

import sys
from dataclasses import KW_ONLY, dataclass
from typing import Any, TypeVar, cast

import numpy as np

from gpucat.adapting import adapt_each
from gpucat.arrays import tensors
from gpucat.colorimetry.matrices import Array, number
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike, parse_white
from gpucat.colorimetry.temperature import temperatures_to_xy
from gpucat.layout import Layout

ImageT = TypeVar("ImageT")
_SEEDS = 1 << 62


@dataclass
class RandomLight:
    """Shows each image under a light drawn at random. It can be pickled, and serves in torchvision's `Compose`.

    Args:
        temperature: the least and the most, in kelvin. Lights are drawn evenly in its reciprocal, as they are seen.
        duv: the least and the most distance from the black bodies, towards green.
        p: the probability that an image is changed.
        generator: a seed, a NumPy Generator or a PyTorch one. By default lights follow `torch.manual_seed` if PyTorch
            is loaded. In a `DataLoader`'s worker, that worker's seed is mixed in, so that no two draw alike.
        source: the light that the images show.
        method: as for `Transform`.
        space: what the images' numbers mean.
        layout: by default "chw" for tensors, and "rgb" for other arrays and Pillow images.
        clip: hold floats within 0 to 1.

    Raises:
        ValueError: if a range is reversed or out of bounds, or `p` is no probability.

    >>> RandomLight((2856, 2856), (0, 0))(np.full((1, 1, 3), 128, np.uint8)).ravel().tolist()
    [169, 117, 63]
    """

    temperature: tuple[float, float] = (3000.0, 15000.0)
    duv: tuple[float, float] = (-0.005, 0.005)
    p: float = 1.0
    generator: int | np.random.Generator | object | None = None
    _: KW_ONLY
    source: WhiteLike = "D65"
    method: MethodLike = "bradford"
    space: SpaceLike = "srgb"
    layout: Layout | str | None = None
    clip: bool = True

    def __post_init__(self) -> None:
        number(self.p, "p", 0, 1)
        temperatures_to_xy(self.temperature, self.duv)
        if self.temperature[0] > self.temperature[1] or self.duv[0] > self.duv[1]:
            raise ValueError("temperature and duv are each (least, most)")
        if isinstance(self.generator, int):
            self.generator = np.random.default_rng(self.generator)

    def _random(self) -> np.random.Generator:
        torch = sys.modules.get("torch")
        worker = torch and torch.utils.data.get_worker_info()
        if isinstance(self.generator, np.random.Generator):
            if not worker:
                return self.generator
            seed = self.generator.integers(_SEEDS)
        elif torch:
            generator: Any = self.generator
            seed = torch.randint(
                _SEEDS, (), generator=generator, device=generator.device if generator else "cpu"
            ).item()
        else:
            return np.random.default_rng()
        return np.random.default_rng([int(seed), int(worker.seed) if worker else 0])

    def draw(self, count: int) -> Array:
        """The xy of `count` lights. An image that is to stay as it is gets `source`."""
        random = self._random()
        kelvin = np.clip(1 / random.uniform(1 / self.temperature[1], 1 / self.temperature[0], count), *self.temperature)
        xy = temperatures_to_xy(kelvin, random.uniform(*self.duv, count))
        xy[random.random(count) >= self.p] = parse_white(self.source).xy
        return xy

    def __call__(self, images: ImageT) -> ImageT:
        """A new array or Pillow image from `images`: one image, or a batch with a light for each."""
        pillow = sys.modules.get("PIL.Image")
        if pillow and isinstance(images, pillow.Image):
            picture = images if images.mode in ("RGB", "RGBA") else images.convert("RGB")
            return cast(ImageT, pillow.fromarray(self(np.asarray(picture))))
        array: Any = images
        layout = self.layout or ("chw" if tensors.is_tensor(array) else "rgb")
        batch = array if array.ndim > 3 else array[None]
        lights = self.draw(len(batch))
        result = adapt_each(batch, self.source, lights, self.method, self.space, layout=layout, clip=self.clip)
        return cast(ImageT, result if array.ndim > 3 else result[0])
