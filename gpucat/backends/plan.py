"""What a backend is told: one pass over the pixels, as a list of steps that know only numbers."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from gpucat.arrays.layouts import PixelFormat
from gpucat.arrays.types import DType
from gpucat.arrays.ycbcr import Coding
from gpucat.colorimetry import records, spaces
from gpucat.colorimetry.conversion import Conversion, Stages
from gpucat.colorimetry.curves import LINEAR, Curve, Parametric
from gpucat.colorimetry.matrices import IDENTITY, Array
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.tone import ToneCurve

COLORS = (0, 1, 2)
ALPHA = (3,)
# Bounds on how much these steps enlarge a value.
_BLUE_GAIN = 16
_HIGHLIGHTS_GAIN = 200
_ANY_LIGHTS_GAIN = 1e6
_NO_BOUND = 3e38
_OPAQUE = Parametric(1.0, f=1.0)  # it takes 0 to 1

Domain = Literal["plain", "mirrored", "clipped"]


class Step(NamedTuple):
    """A struct from kernels/, with the NumPy function that does the same.

    With `planes`, it is a curve on those channels: `mirrored` for negatives and kept within
    ±`bound`, or on values `clipped` to 0..`bound`. Without, it maps whole colours.
    """

    record: records.CurveRecord | records.ColorRecord | records.Rational | records.EachMatrix
    function: Callable[[Array], Array]
    planes: tuple[int, ...] = ()
    domain: Domain = "plain"
    bound: float = 0.0


@dataclass(frozen=True, eq=False)
class Side:
    """Half of a pass. Integer samples are multiplied by `scale`, and `shift` is added, at its outer end."""

    dtype: DType
    scale: tuple[float, ...]
    shift: tuple[float, ...]
    positions: tuple[int, ...]  # of red, green, blue and alpha among a pixel's samples
    steps: tuple[Step, ...]
    decoders: int = 0  # how many of a reader's steps, from the first, are curves
    video: Coding | None = None  # for Y′CbCr, in place of the scale and the shift
    prepared: dict[object, Any] = field(default_factory=dict)  # what each backend made of it


class Pass(NamedTuple):
    reader: Side
    writer: Side
    gamut: records.Gamut | None  # None for float output, which holds any light
    double: bool  # whether the arithmetic is float64
    keeps_excess: bool = False  # what Y′CbCr holds beyond the RGB cube is carried over to the result

    @property
    def by_cells(self) -> bool:
        """Whether both sides are Y′CbCr with chroma in the same places, so that it need not be resampled."""
        first, last = self.reader.video, self.writer.video
        return bool(first and last and (first.across, first.down) == (last.across, last.down))


class Signature(NamedTuple):
    """What a pass depends on, besides its conversion."""

    stored: DType
    wanted: DType
    channels: int
    layout: PixelFormat
    output_layout: PixelFormat
    clip: bool = False  # floats are held within 0 to 1
    each: bool = False  # each image has its own matrix


def matrix_step(matrix: Array) -> Step:
    return Step(records.Matrix(tuple(matrix.ravel().tolist())), matrix.__matmul__)


def _gain(matrix: Array) -> float:
    return max(1, float(np.abs(matrix).sum()))


def _adapting_steps(stages: Stages, each: bool) -> tuple[list[Step], float]:
    highlights, before, blue, after = stages
    if each:
        return [Step(records.EachMatrix(), IDENTITY.__matmul__)], _gain(after) * _ANY_LIGHTS_GAIN
    steps = []
    gain = _gain(after)
    if highlights:
        steps.append(Step(highlights.record, highlights))
        gain *= _HIGHLIGHTS_GAIN
    if blue:
        steps += [matrix_step(before), Step(blue.record, blue)]
        gain *= _gain(before) * _BLUE_GAIN
    return [*steps, matrix_step(after)], gain


def _redoing(tone: ToneCurve) -> Step:
    return Step(tone.encoder, tone.encode, COLORS, "mirrored", _NO_BOUND)


def _color_steps(conversion: Conversion, each: bool) -> tuple[list[Step], float, ToneCurve | None]:
    """From linear input to linear output; a bound on how much they enlarge a value; and a tone curve to redo last."""
    steps, gain = _adapting_steps(conversion.stages(), each)
    if not (tone := conversion.tone):
        return steps, gain, None
    if conversion.keeps_colors and conversion.redoes_tone and not (each or conversion.exposure):
        return _color_steps(replace(conversion, tone=None), each)  # there and back would cost time and exactness
    steps.insert(0, Step(tone.decoder, tone.decode, COLORS, "mirrored", _NO_BOUND))
    into, out_of = conversion.around_tone()
    if into is not None:
        steps.insert(0, matrix_step(into))
        gain *= _gain(into)
    last = tone if conversion.redoes_tone else None
    if out_of is None:
        return steps, gain, last
    return [*steps, *([_redoing(tone)] if last else []), matrix_step(out_of)], gain * _gain(out_of), None


def _channel_groups(space: Space) -> Iterator[tuple[Curve, tuple[int, ...], float]]:
    """Each curve, with the planes that have it and their light at the top code."""
    curves = spaces.curves_of(space)
    peaks = spaces.peaks(space)
    if curves[0] == curves[1] == curves[2]:
        yield curves[0], COLORS, peaks[0]
    else:
        yield from ((curve, (plane,), peaks[plane]) for plane, curve in enumerate(curves))


def reader(
    space: Space, dtype: DType, layout: PixelFormat, bound: float, then: Sequence[Step], clip_video: bool = False
) -> Side:
    """Stored samples to linear light no larger than `bound`, and `then` onwards.

    Y′CbCr can lie beyond the RGB cube. With `clip_video` it is first brought within, as a display does.
    """
    black, span = layout.levels(dtype)
    domain: Domain = "plain" if dtype.kind == "u" and layout.is_full_range else "mirrored"
    if layout.video:
        domain, bound = ("clipped", 1.0) if clip_video else ("mirrored", bound)
    decoders = [
        Step(curve.decoder, curve.decode, planes, domain, bound)
        for curve, planes, _ in _channel_groups(space)
        if curve != LINEAR or dtype.kind == "f" or layout.video
    ]
    steps = (*decoders, *then)
    curves = next((number for number, step in enumerate(steps) if not step.planes), len(steps))
    scale = tuple(1 / size for size in span)
    shift = tuple(-low / size for low, size in zip(black, span, strict=True))
    video = layout.video.coding(dtype, reading=True) if layout.video else None
    return Side(dtype, scale, shift, layout.packing.positions, steps, curves, video)


def _clip_step(planes: tuple[int, ...]) -> Step:
    return Step(LINEAR.encoder, LINEAR.encode, planes, "clipped", 1.0)


@lru_cache(maxsize=64)  # a new white changes only the reader
def _writer(
    space: Space, dtype: DType, layout: PixelFormat, clip_alpha: bool, clip: bool, tone: ToneCurve | None
) -> Side:
    """Linear light to stored samples. A tone curve comes first, where a backend may join it to the encoding curve."""
    black, span = layout.levels(dtype)
    groups = _channel_groups(space)
    if dtype.kind == "u" or clip:
        steps = [Step(curve.encoder, curve.encode, planes, "clipped", peak) for curve, planes, peak in groups]
        if dtype.kind == "f" and not spaces.is_linear(space):  # a curve's rounding may pass 1
            steps.append(_clip_step(COLORS))
        if clip_alpha:
            steps.append(_clip_step(ALPHA))
    else:
        steps = [
            Step(curve.encoder, curve.encode, planes, "mirrored", float(np.finfo(dtype).max))
            for curve, planes, _ in groups
            if curve != LINEAR or dtype.itemsize == 2  # the reader's bound keeps wider types finite
        ]
    if tone:
        steps.insert(0, _redoing(tone))
    video = layout.video.coding(dtype, reading=False) if layout.video else None
    return Side(dtype, span, black, layout.packing.positions, tuple(steps), video=video)


@lru_cache(maxsize=64)
def _gamut(space: Space, writer: Side, tone: ToneCurve | None) -> records.Gamut | None:
    """The linear light that is within half a code of what `writer` can store."""
    if writer.dtype.kind == "f":
        return None
    half = 0.5 / writer.scale[1]
    green = spaces.curves_of(space)[1]
    black, near_black, top = green.decode(np.array([0, half, 1 + half])).tolist()
    low = black - max(near_black - black, 1e-6)  # the floor is float32's noise
    if tone:  # which is mirrored, and passes light beyond 1
        low = math.copysign(float(tone.decode(np.array(abs(low)))), low)
    return records.Gamut(low, top)


def _without_curves(conversion: Conversion) -> Conversion:
    """Where the light does not change, neither does the signal. So Y′CbCr comes back exactly."""
    space = spaces.linear(conversion.space)
    return replace(conversion, space=space, output_space=space, tone=None, highlights="clip")


def pass_for(conversion: Conversion, signature: Signature) -> Pass:
    stored, wanted, channels, layout, output_layout, clip, each = signature
    double = 8 in (stored.itemsize, wanted.itemsize)
    largest = 1e307 if double else 3e38
    keeps_excess = conversion.space == conversion.output_space
    if layout.video and output_layout.video and keeps_excess and conversion.keeps_colors and not conversion.exposure:
        conversion = _without_curves(conversion)
    steps, gain, tone = _color_steps(conversion, each)
    if layout.packing.padded and not output_layout.packing.padded:
        steps.append(Step(_OPAQUE.decoder, _OPAQUE.decode, ALPHA, "clipped", 0.0))
    clip_alpha = channels == 4 and (stored.kind == "f" or layout.bits is not None)
    first = reader(conversion.space, stored, layout, largest / gain, steps, clip_video=wanted.kind == "u" or clip)
    last = _writer(conversion.output_space, wanted, output_layout, clip_alpha, clip, tone)
    return Pass(first, last, _gamut(conversion.output_space, last, tone), double, keeps_excess)


def run_steps(steps: Sequence[Step], planes: Array) -> Array:
    """In float64, and in place. `planes` has one row for each channel."""
    for step in steps:
        if step.planes and step.planes[0] >= len(planes):
            continue
        chosen = slice(step.planes[0], step.planes[-1] + 1) if step.planes else slice(3)
        x = planes[chosen]
        if step.domain == "clipped":
            planes[chosen] = step.function(np.fmin(np.fmax(x, 0), step.bound))
        elif step.domain == "plain":
            planes[chosen] = step.function(x)
        elif isinstance(step.record, records.LogDecode | records.LogEncode):
            planes[chosen] = np.clip(step.function(x), -step.bound, step.bound)
        else:
            planes[chosen] = np.copysign(np.minimum(np.abs(step.function(np.abs(x))), step.bound), x)
    return planes


def tabulated(side: Side) -> Array:
    """For a reader of integers, each channel's value for every code, after the leading curves."""
    levels = np.outer(side.scale, np.arange(256**side.dtype.itemsize)) + np.array(side.shift)[:, None]
    return run_steps(side.steps[: side.decoders], levels)
