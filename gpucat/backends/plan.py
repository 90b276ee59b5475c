"""What a backend is told: one pass over the pixels, as a list of steps that know only numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from gpucat.backends.layouts import PixelFormat
from gpucat.backends.types import DType
from gpucat.colorimetry import records, spaces
from gpucat.colorimetry.conversion import Conversion
from gpucat.colorimetry.curves import LINEAR, Curve
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.spaces import Space

COLORS = (0, 1, 2)
ALPHA = (3,)
# Bounds on how much these steps enlarge a value.
_BLUE_GAIN = 16
_HIGHLIGHTS_GAIN = 200


class Step(NamedTuple):
    """A struct from kernels/, with the NumPy function that does the same.

    With `planes`, it is a curve on those channels: `mirrored` for negatives and kept within
    ±`bound`, or on values `clipped` to 0..`bound`. Without, it maps whole colours.
    """

    record: records.CurveRecord | records.ColorRecord | records.Rational
    function: Callable[[Array], Array]
    planes: tuple[int, ...] = ()
    domain: Literal["plain", "mirrored", "clipped"] = "plain"
    bound: float = 0.0


@dataclass(frozen=True, eq=False)
class Side:
    """Half of a pass. Integer samples are multiplied by `scale`, and `shift` is added, at its outer end."""

    dtype: DType
    scale: tuple[float, ...]
    shift: tuple[float, ...]
    positions: tuple[int, ...]  # of red, green, blue and alpha among a pixel's samples
    steps: tuple[Step, ...]
    decoders: int = 0  # how many of a reader's steps, from the first, are its space's curves
    prepared: dict[object, Any] = field(default_factory=dict)  # what each backend made of it


class Pass(NamedTuple):
    reader: Side
    writer: Side
    gamut: records.Gamut | None  # None for float output, which holds any light
    double: bool  # whether the arithmetic is float64


class Signature(NamedTuple):
    """What a pass depends on, besides its conversion."""

    stored: DType
    wanted: DType
    channels: int
    layout: PixelFormat
    output_layout: PixelFormat


def matrix_step(matrix: Array) -> Step:
    return Step(records.Matrix(tuple(matrix.ravel().tolist())), matrix.__matmul__)


def _gain(matrix: Array) -> float:
    return max(1, float(np.abs(matrix).sum()))


def _color_steps(conversion: Conversion) -> tuple[list[Step], float]:
    """From linear input to linear output, and a bound on how much they enlarge a value."""
    highlights, before, blue, after = conversion.stages()
    steps = []
    gain = _gain(after)
    if highlights:
        steps.append(Step(highlights.record, highlights))
        gain *= _HIGHLIGHTS_GAIN
    if blue:
        steps += [matrix_step(before), Step(blue.record, blue)]
        gain *= _gain(before) * _BLUE_GAIN
    return [*steps, matrix_step(after)], gain


def _channel_groups(space: Space) -> Iterator[tuple[Curve, tuple[int, ...], float]]:
    """Each curve, with the planes that have it and their light at the top code."""
    curves = spaces.curves_of(space)
    peaks = spaces.peaks(space)
    if curves[0] == curves[1] == curves[2]:
        yield curves[0], COLORS, peaks[0]
    else:
        yield from ((curve, (plane,), peaks[plane]) for plane, curve in enumerate(curves))


def reader(space: Space, dtype: DType, layout: PixelFormat, bound: float, then: Sequence[Step]) -> Side:
    """Stored samples to linear light no larger than `bound`, and `then` onwards."""
    black, span = layout.levels(dtype)
    in_range = dtype.kind == "u" and layout.is_full_range
    decoders = [
        Step(curve.decoder, curve.decode, planes, "plain" if in_range else "mirrored", bound)
        for curve, planes, _ in _channel_groups(space)
        if curve != LINEAR or dtype.kind == "f"
    ]
    scale = tuple(1 / size for size in span)
    shift = tuple(-low / size for low, size in zip(black, span, strict=True))
    return Side(dtype, scale, shift, layout.packing.positions, (*decoders, *then), len(decoders))


@lru_cache(maxsize=64)  # a new white changes only the reader
def _writer(space: Space, dtype: DType, layout: PixelFormat, clip_alpha: bool) -> Side:
    """Linear light to stored samples."""
    black, span = layout.levels(dtype)
    groups = _channel_groups(space)
    if dtype.kind == "u":
        steps = [Step(curve.encoder, curve.encode, planes, "clipped", peak) for curve, planes, peak in groups]
        if clip_alpha:
            steps.append(Step(LINEAR.encoder, LINEAR.encode, ALPHA, "clipped", 1.0))
    else:
        steps = [
            Step(curve.encoder, curve.encode, planes, "mirrored", float(np.finfo(dtype).max))
            for curve, planes, _ in groups
            if curve != LINEAR or dtype.itemsize == 2  # the reader's bound keeps wider types finite
        ]
    return Side(dtype, span, black, layout.packing.positions, tuple(steps))


@lru_cache(maxsize=64)
def _gamut(space: Space, writer: Side) -> records.Gamut | None:
    """The linear light that is within half a code of what `writer` can store."""
    if writer.dtype.kind == "f":
        return None
    half = 0.5 / writer.scale[1]
    green = spaces.curves_of(space)[1]
    black, near_black, top = green.decode(np.array([0, half, 1 + half])).tolist()
    return records.Gamut(low=black - max(near_black - black, 1e-6), high=top)  # the floor is float32's noise


def pass_for(conversion: Conversion, signature: Signature) -> Pass:
    stored, wanted, channels, layout, output_layout = signature
    double = 8 in (stored.itemsize, wanted.itemsize)
    largest = 1e307 if double else 3e38
    steps, gain = _color_steps(conversion)
    clip_alpha = channels == 4 and (stored.kind == "f" or layout.bits is not None)
    first = reader(conversion.space, stored, layout, largest / gain, steps)
    last = _writer(conversion.output_space, wanted, output_layout, clip_alpha)
    return Pass(first, last, _gamut(conversion.output_space, last), double)
