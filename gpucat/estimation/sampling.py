"""From images to the linear light that an estimator may use.

Here the first axis of an RGB array counts images. A Y′CbCr frame is one image.
"""

import math
import re
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from gpucat import arrays
from gpucat.arrays.layouts import RGB, PixelFormat
from gpucat.arrays.types import Planes, View
from gpucat.arrays.ycbcr import SAMPLINGS
from gpucat.backends.runner import Call, Runner
from gpucat.colorimetry import spaces
from gpucat.colorimetry.kinds import Kind, kind_of
from gpucat.colorimetry.matrices import IDENTITY, Array
from gpucat.colorimetry.spaces import LINEAR_SRGB, Space
from gpucat.colorimetry.tone import ToneCurve
from gpucat.colorimetry.whites import D65
from gpucat.system import devices
from gpucat.transform import Transform, conversion_of

SAMPLE = 1 << 19  # pixels; a larger image is sampled evenly
_BLACK = 0.01  # of the mean level
_CLIPPED = 0.98  # of the peak, in linear light
_BEYOND_WHITE = 1.0001  # floats that run past this were not clipped
_INFINITE = 1e30
_CARD_NUMBER = re.compile(r"[0-9]{1,9}|[0-9]{1,3}(\.[0-9]+)?%")
_POINT_REACH = 0.0075  # of the shorter side, is taken on each side of a point


class Rectangle(NamedTuple):
    x: int
    y: int
    width: int
    height: int

    def reduced(self, step: int) -> "Rectangle":
        """In an image of every `step`th row and column."""
        return Rectangle(*(value // step for value in self))


class Card(NamedTuple):
    """A grey card's place as it was written: a point or a rectangle, in pixels or percentages."""

    numbers: tuple[str, ...]

    def __str__(self) -> str:
        return ",".join(self.numbers)

    @classmethod
    def parse(cls, text: str) -> "Card":
        numbers = tuple(part.strip() for part in text.split(","))
        is_valid = len(numbers) in (2, 4) and all(map(_CARD_NUMBER.fullmatch, numbers))
        if not (is_valid and all(float(side.rstrip("%")) for side in numbers[2:])):
            raise ValueError(
                f"a grey card is written x,y or x,y,width,height, in whole pixels or percentages, not {text!r}"
            )
        return cls(numbers)

    @classmethod
    def at(cls, place: Rectangle) -> "Card":
        return cls(tuple(map(str, place)))

    def within(self, width: int, height: int) -> Rectangle:
        x, y, *size = (
            int(float(text[:-1]) / 100 * whole + 1e-9) if text.endswith("%") else int(text)
            for text, whole in zip(self.numbers, (width, height) * 2, strict=False)
        )
        across, down = (max(side, 1) for side in size or (1, 1))
        if x + across > width or y + down > height:
            raise ValueError(f"the card at {self} does not lie within the image, which is {width}×{height}")
        if size:
            return Rectangle(x, y, across, down)
        reach = max(round(_POINT_REACH * min(width, height)), 1)
        left, top = max(x - reach, 0), max(y - reach, 0)
        return Rectangle(left, top, min(x + reach + 1, width) - left, min(y + reach + 1, height) - top)


class Encoding(NamedTuple):
    """What an image's samples mean."""

    space: Space
    layout: PixelFormat = RGB
    absolute: bool = False
    tone: ToneCurve | None = None  # to be undone
    was_rendered: bool = False  # it is a finished picture, though a decoder gave it as linear light

    @property
    def working_space(self) -> Space:
        """One for all, so that one picture gives one white whatever its profile. A camera keeps its own."""
        return spaces.linear(self.space) if self.space.white is None else LINEAR_SRGB

    @property
    def is_finished(self) -> bool:
        """Whether it is a picture for viewing, which a camera or a person has balanced already."""
        return self.was_rendered or kind_of(self.space) is not Kind.LINEAR

    @property
    def neutral(self) -> Array:
        """The XYZ of the white that is neutral as it is."""
        return np.array((self.space.white if self.absolute and self.space.white else D65).xyz)


def size_of(images: Planes) -> tuple[int, int]:
    return images[0].shape[-3:-1] if len(images) == 1 else images[0].shape


def sampling_step(pixels: int) -> int:
    return max(math.ceil(math.sqrt(pixels / SAMPLE)), 1)


@lru_cache(maxsize=256)
def _indices(values: tuple[int, ...], device: int | None) -> Any:
    return np.array(values) if device is None else devices.cupy().asarray(np.array(values), blocking=True)


def _taken(array: View, rows: tuple[int, ...], columns: tuple[int, ...], axis: int) -> View:
    device = arrays.gpu_number(array) if arrays.on_device(array) else None
    if device is None and not array.flags.c_contiguous:  # NumPy's take would first copy all of it
        chosen = array[(..., _indices(rows, None), *[slice(None)] * (-axis - 1))]
    else:
        chosen = array.take(_indices(rows, device), axis)
    taken: View = chosen.take(_indices(columns, device), axis + 1)
    return taken


def picked(images: Planes, encoding: Encoding, rows: tuple[int, ...], columns: tuple[int, ...]) -> Planes:
    """The pixels at those rows and columns. Each of a frame's gets the chroma of its cell."""
    if not (video := encoding.layout.video):
        return (_taken(images[0], rows, columns, -3),)
    cell_rows = tuple(row // video.sampling.down for row in rows)
    cell_columns = tuple(column // video.sampling.across for column in columns)
    return _taken(images[0], rows, columns, -2), *(_taken(plane, cell_rows, cell_columns, -2) for plane in images[1:])


def evenly(images: Planes, encoding: Encoding, part: Card | None) -> Planes:
    """No more than about SAMPLE pixels of each image, or of that part of it."""
    height, width = size_of(images)
    x, y, width, height = part.within(width, height) if part else (0, 0, width, height)
    step = sampling_step(math.prod(images[0].shape[1:-3]) * height * width)
    if encoding.layout.video:
        return picked(images, encoding, tuple(range(y, y + height, step)), tuple(range(x, x + width, step)))
    return (images[0][..., y : y + height : step, x : x + width : step, :],)


@lru_cache(maxsize=16)
def _decoder(space: Space, tone: ToneCurve | None) -> Runner:
    conversion = conversion_of(Transform(D65, D65, space=space, output_space=spaces.linear(space)))
    return Runner(replace(conversion, tone=tone, redoes_tone=False))


def own_light(samples: Planes, encoding: Encoding) -> View:
    """Planes of shape (channels, images, ...), linear in the images' own primaries. `samples` have been picked."""
    layout = encoding.layout
    first = samples[0]
    shape = (3, 1, *first.shape) if layout.video else (RGB.channels_for(first.shape[-1], layout), *first.shape[:-1])
    planes = arrays.empty(shape, np.float32, first)
    result = arrays.namespace(first).moveaxis(planes, 0, -1)
    decoder = _decoder(encoding.space, encoding.tone)
    if layout.video:
        whole = SAMPLINGS["i444"]._replace(high_bits=layout.video.sampling.high_bits)
        decoder.run(
            samples,
            result[0],
            Call(layout=layout._replace(video=layout.video._replace(sampling=whole)), output_layout=RGB),
        )
    else:
        decoder.run(first, result, Call(layout=layout._replace(planar=False), output_layout=RGB))
    return planes


def clipping_level(encoding: Encoding) -> float:
    """In the light that `own_light` gives."""
    level = _CLIPPED * min(spaces.peaks(encoding.space))
    return float(encoding.tone.decode(np.array(level))) if encoding.tone else level


def _keep_usable(own: View, limits: tuple[float, float, float], matrix: Array) -> None:
    """In place, for one image."""
    clipped, beyond_white, black = limits
    level = np.maximum(np.maximum(own[0], own[1]), own[2])
    usable = level < (_INFINITE if beyond_white < _INFINITE else clipped)
    if len(own) == 4:
        usable &= own[3] > 0
    if beyond_white < _INFINITE and not (usable & (level > beyond_white)).any():
        usable &= level < clipped
    level[~usable] = 0
    mean = float(level.sum()) / (int(np.count_nonzero(usable)) or 1)
    gains = np.full_like(level, 1 / mean if mean > 0 else np.nan)
    gains[level <= black * mean] = np.nan
    light = own[:3] if matrix is IDENTITY else np.tensordot(matrix.astype(np.float32), own[:3], 1)
    np.multiply(light, gains, out=own[:3])


def usable_light(samples: Planes, encoding: Encoding, matrix: Array = IDENTITY) -> View:
    """`own_light` through a matrix, at a mean of 1, with NaN for pixels that are clipped, black or transparent."""
    own = own_light(samples, encoding)
    is_float = samples[0].dtype.kind == "f"
    beyond_white = _BEYOND_WHITE * min(spaces.peaks(encoding.space)) if is_float else _INFINITE
    limits = clipping_level(encoding), beyond_white, _BLACK
    if arrays.on_device(own):
        from gpucat.backends.cuda import statistics

        light: View = statistics.usable_light(own, limits, matrix)
        return light
    for image in range(own.shape[1]):
        _keep_usable(own[:, image], limits, matrix)
    return own[:3]
