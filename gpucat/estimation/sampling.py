"""From an image to the linear light that an estimator may use."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gpucat.backends import arrays
from gpucat.backends.layouts import RGB, PixelFormat
from gpucat.backends.runner import Call, Runner
from gpucat.backends.types import View
from gpucat.colorimetry import spaces
from gpucat.colorimetry.spaces import LINEAR_SRGB, Space
from gpucat.colorimetry.whites import D65
from gpucat.transform import Transform, conversion_of

SAMPLE = 1 << 19  # pixels; a larger image is sampled evenly
_BLACK = 0.01  # of the mean level
_CLIPPED_CODE = 0.98  # of the peak, in linear light


class Rectangle(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    def __str__(self) -> str:
        return ",".join(map(str, self))

    def reduced(self, step: int) -> "Rectangle":
        """In an image of every `step`th row and column."""
        return Rectangle(*(value // step for value in self))

    def crop(self, image: View) -> View:
        x, y, width, height = self
        if image.ndim < 3 or x + width > image.shape[-2] or y + height > image.shape[-3]:
            raise ValueError(f"the card at {self} does not lie within the image")
        return image[..., y : y + height, x : x + width, :]


class Encoding(NamedTuple):
    """What an image's samples mean."""

    space: Space
    layout: PixelFormat = RGB
    absolute: bool = False

    @property
    def working_space(self) -> Space:
        """One for all, so that one picture gives one white whatever its profile. A camera keeps its own."""
        return spaces.linear(self.space) if self.space.white is None else LINEAR_SRGB


def sampling_step(pixels: int) -> int:
    return max(math.ceil(math.sqrt(pixels / SAMPLE)), 1)


@lru_cache(maxsize=16)
def _decoder(space: Space, linear: Space, absolute: bool) -> Runner:
    return Runner(conversion_of(Transform(D65, D65, space=space, output_space=linear, absolute=absolute)))


def _planes(image: View, encoding: Encoding, linear: Space) -> View:
    planes = arrays.empty((image.shape[-1], *image.shape[:-1]), np.float32, image)
    call = Call(layout=encoding.layout._replace(planar=False), output_layout=RGB)
    _decoder(encoding.space, linear, encoding.absolute).run(
        image, arrays.namespace(image).moveaxis(planes, 0, -1), call
    )
    return planes


def usable_light(image: View, encoding: Encoding) -> View:
    """Planes of the working space, with NaN for pixels that are clipped, black, transparent or not finite."""
    xp = arrays.namespace(image)
    own_space = spaces.linear(encoding.space)
    own = _planes(image, encoding, own_space)
    level = xp.maximum(xp.maximum(own[0], own[1]), own[2])
    peak = min(spaces.peaks(encoding.space))
    usable = level < np.float32(1e30)
    if len(own) == 4:
        usable &= own[3] > np.float32(0)
    if image.dtype.kind == "u":
        usable &= level < np.float32(_CLIPPED_CODE * peak)
    elif not (usable & (level > np.float32(1.0001 * peak))).any():  # floats clip only if they stop at white
        usable &= level < np.float32(0.9999 * peak)
    mean = float(xp.where(usable, level, np.float32(0)).sum(dtype=np.float64)) / max(int(usable.sum()), 1)
    if not mean > 0:
        raise ValueError("no white can be estimated: every pixel is clipped, black or transparent")
    usable &= level > np.float32(_BLACK * mean)
    light = own if encoding.working_space == own_space else _planes(image, encoding, encoding.working_space)
    result: View = xp.where(usable, light[:3] / np.float32(mean), np.float32(np.nan))
    return result
