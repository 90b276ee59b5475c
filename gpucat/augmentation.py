"""`RandomLight`: another light for every image of a training set."""

import multiprocessing
import os
import re
import sys
import warnings
import zlib
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cache
from typing import Any, TypeVar, cast, overload

import numpy as np

from gpucat import arrays
from gpucat.adapting import adapt_each
from gpucat.arrays import tensors
from gpucat.colorimetry.matrices import Array, number
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike, as_space, parse_white
from gpucat.colorimetry.temperature import temperatures_to_xy
from gpucat.layout import Layout

ImageT = TypeVar("ImageT")
_SEEDS = 1 << 62
_PLAUSIBLE = (-0.1, 2.0)  # floats outside this were normalised, or run to 255
_IMAGE_CLASSES = ("Image", "Video")  # of torchvision's tv_tensors; its others are masks, boxes and key points
_NO_IMAGE = re.compile("mask|label|target|box|point|seg", re.I)  # in a dictionary's key


class _Default(str):
    """Tells a default from the same name when it is given."""

    __slots__ = ()


def _torchvision_class(value: object) -> str | None:
    return next((kind.__name__ for kind in type(value).__mro__ if ".tv_tensors" in kind.__module__), None)


def _is_pillow(value: object) -> bool:
    return isinstance(value, getattr(sys.modules.get("PIL.Image"), "Image", ()))


def _mapped(function: Callable[[Any, str], Any], sample: Any, key: str = "") -> Any:
    """A copy of nested tuples, lists and dictionaries, with the function applied to all else and its key."""
    if isinstance(sample, Mapping):
        return {name: _mapped(function, value, f"{key}/{name}") for name, value in sample.items()}
    if not isinstance(sample, tuple | list):
        return function(sample, key)
    items = [_mapped(function, value, key) for value in sample]
    return type(sample)(*items) if hasattr(sample, "_fields") else type(sample)(items)


def _images_in(sample: Any) -> list[Any]:
    """As torchvision's v2 finds them: all that are marked as images or videos; or else the first that may be one."""
    leaves: list[tuple[Any, str]] = []
    _mapped(lambda value, key: leaves.append((value, key)), sample)
    if marked := [value for value, _ in leaves if _torchvision_class(value) in _IMAGE_CLASSES]:
        return marked
    for value, key in leaves:
        is_plain_array = getattr(value, "ndim", 0) >= 3 and not _torchvision_class(value)
        if (is_plain_array or _is_pillow(value)) and not _NO_IMAGE.search(key):
            return [value]
    if len(leaves) == 1 and hasattr(sample[0], "ndim") and not _torchvision_class(sample[0]):
        return [sample[0]]
    raise TypeError("RandomLight was given no image: an array, a tensor or a Pillow image")


def _is_out_of_range(batch: Any) -> bool:
    """One on a GPU is not looked at, as the host would have to wait."""
    if arrays.is_on_gpu(batch) or (view := arrays.borrow(batch)).dtype.kind != "f" or not view.size:
        return False
    return bool(view.min() < _PLAUSIBLE[0] or view.max() > _PLAUSIBLE[1])


@dataclass
class RandomLight:
    """Shows each image under a light drawn at random. It can be pickled, and serves in torchvision's `Compose`.

    It takes an image, a batch, or a sample as torchvision's v2 transforms do. Masks, boxes and labels pass unchanged.

    Args:
        temperature: the least and the most, in kelvin. Lights are drawn evenly in its reciprocal, as they are seen.
        duv: the least and the most distance from the black bodies, towards green.
        p: the probability that an image is changed.
        generator: any seed that NumPy takes, a NumPy Generator or a PyTorch one. By default lights follow
            `torch.manual_seed` if PyTorch is loaded. No two worker processes draw alike.
        source: the light that the images show.
        method: as for `Transform`.
        space: what the images' numbers mean. By default it is a Pillow image's ICC profile, or else sRGB.
        layout: by default "chw" for tensors, and "rgb" for other arrays and Pillow images.
        clip: hold floats within 0 to 1.
        one_light: give all the images of a batch the same light, as the frames of a clip need.

    Raises:
        ValueError: if a range is reversed or out of bounds, or `p` is no probability.

    Examples:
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
    space: SpaceLike = _Default("srgb")  # noqa: RUF009 (it is a string)
    layout: Layout | str | None = None
    clip: bool = True
    one_light: bool = False
    _made_in: int = field(default_factory=os.getpid, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        number(self.p, "p", 0, 1)
        temperatures_to_xy(self.temperature, self.duv)
        if self.temperature[0] > self.temperature[1] or self.duv[0] > self.duv[1]:
            raise ValueError("temperature and duv are each (least, most)")
        torch = sys.modules.get("torch")
        if isinstance(self.generator, np.random.RandomState):
            self.generator = self.generator.randint(_SEEDS, dtype=np.int64)
        if self.generator is not None and not (torch and isinstance(self.generator, torch.Generator)):
            self.generator = np.random.default_rng(cast(Any, self.generator))

    def _worker(self) -> int:
        """A number for a worker process, which got a copy of the generator's state. It is 0 in any other."""
        torch = sys.modules.get("torch")
        if loader := torch and torch.utils.data.get_worker_info():
            return int(loader.seed) + 1
        is_copy = os.getpid() != self._made_in
        if multiprocessing.parent_process() and (is_copy or self.generator is None):
            return zlib.crc32(multiprocessing.current_process().name.encode()) + 1
        return os.getpid() if os.getppid() == self._made_in else 0

    def _random(self) -> np.random.Generator:
        torch = sys.modules.get("torch")
        worker = self._worker()
        generator: Any = self.generator
        if isinstance(generator, np.random.Generator):
            return np.random.default_rng([int(generator.integers(_SEEDS)), worker]) if worker else generator
        if not torch:
            return np.random.default_rng()
        seed = torch.randint(_SEEDS, (), generator=generator, device=generator.device if generator else "cpu")
        return np.random.default_rng([int(seed), worker])

    def draw(self, count: int) -> Array:
        """The xy of `count` lights. An image that is to stay as it is gets `source`."""
        random = self._random()
        kelvin = np.clip(1 / random.uniform(1 / self.temperature[1], 1 / self.temperature[0], count), *self.temperature)
        xy = temperatures_to_xy(kelvin, random.uniform(*self.duv, count))
        xy[random.random(count) >= self.p] = parse_white(self.source).xy
        return xy

    def _lit_array(self, array: Any, lights: Callable[[int], Array], space: SpaceLike) -> Any:
        layout = self.layout or ("chw" if tensors.is_tensor(array) else "rgb")
        batch = array if array.ndim > 3 else array[None]
        shares_a_light = self.one_light or (_torchvision_class(array) == "Video" and array.ndim == 4)
        xy = lights(1).repeat(len(batch), axis=0) if shares_a_light else lights(len(batch))
        stays = (xy == parse_white(self.source).xy).all(axis=1)
        is_out_of_range = self.clip and _is_out_of_range(batch)
        if is_out_of_range and not stays.all():
            warnings.warn(
                "these floats lie far outside 0 to 1, and are clipped. RandomLight goes after scaling to 0..1 and "
                "before normalising; for HDR, pass clip=False",
                stacklevel=2,
            )
        result: Any = adapt_each(batch, self.source, xy, self.method, space, layout=layout, clip=self.clip)
        for row in np.flatnonzero(stays).tolist() if is_out_of_range or stays.all() else ():
            result[row] = batch[row]
        result = result if array.ndim > 3 else result[0]
        return result.as_subclass(type(array)) if _torchvision_class(array) else result

    def _lit_picture(self, picture: Any, lights: Callable[[int], Array]) -> Any:
        if picture.mode[0] in "IF":
            raise ValueError(
                f"Pillow would clip the mode {picture.mode} on the way to RGB; pass an array of 3 channels"
            )
        profile = picture.info.get("icc_profile") if picture.mode in ("RGB", "RGBA", "P", "PA") else None
        space = self.space
        if profile and isinstance(space, _Default):
            try:
                space = as_space(profile)
            except ValueError as error:
                warnings.warn(f"this image is taken as sRGB, as its ICC profile cannot be used: {error}", stacklevel=2)
        pixels = np.asarray(picture.convert("RGBA" if picture.has_transparency_data else "RGB"))
        result = sys.modules["PIL.Image"].fromarray(self._lit_array(pixels, lights, space))
        result.info = {"icc_profile": profile} if profile else {}
        return result

    @overload
    def __call__(self, images: ImageT) -> ImageT: ...
    @overload
    def __call__(self, images: object, second: object, /, *others: object) -> tuple[Any, ...]: ...

    @tensors.kept_from_dynamo
    def __call__(self, images: object, *others: object) -> Any:
        """New images in place of those in `images` and `others`. Each image of a batch gets its own light."""
        sample = images, *others
        chosen = {id(image) for image in _images_in(sample)}
        lights = cache(self.draw)  # the images of one sample show one scene

        def lit(value: Any, key: str) -> Any:
            if id(value) not in chosen:
                return value
            return self._lit_picture(value, lights) if _is_pillow(value) else self._lit_array(value, lights, self.space)

        result = _mapped(lit, sample)
        return result if others else result[0]
