"""What a backend is told: one pass over the pixels, as a list of steps that know only numbers."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from gpucat.colorimetry.curves import LINEAR, Curve, Struct
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.spaces import Space
from gpucat.layout import Layout

ALPHA = (3,)


class Step(NamedTuple):
    """A struct from kernels/, with the NumPy function that does the same.

    With `planes`, it is a curve on those channels: `mirrored` for negatives and kept within
    ±`bound`, or on values `clipped` to 0..`bound`. Without, it maps whole colours.
    """

    struct: Struct
    function: Callable[[Array], Array]
    planes: tuple[int, ...] = ()
    domain: Literal["plain", "mirrored", "clipped"] = "plain"
    bound: float = 0.0


@dataclass(frozen=True, eq=False)
class Side:
    """Half of a pass. Integer samples are multiplied by `scale`, and `shift` is added, at its outer end."""

    dtype: np.dtype[Any]
    scale: tuple[float, ...]
    shift: tuple[float, ...]
    bgr: bool
    steps: tuple[Step, ...]
    decoders: int = 0  # how many of a reader's steps, from the first, are its space's curves
    prepared: dict[Any, Any] = field(default_factory=dict)  # what each backend made of it


class Pass(NamedTuple):
    reader: Side
    writer: Side
    gamut: tuple[float, float] | None  # the light that integer output can hold
    double: bool  # whether the arithmetic is float64


def largest(double: bool) -> float:
    return 1e307 if double else 3e38


def matrix_step(matrix: Array) -> Step:
    return Step(("Matrix", tuple(matrix.ravel().tolist())), matrix.__matmul__)


def _channel_groups(space: Space) -> Iterator[tuple[Curve, tuple[int, ...], float]]:
    red, green, blue = space._curves
    if red == green == blue:
        yield red, (0, 1, 2), space._peaks[0]
    else:
        yield from ((curve, (c,), space._peaks[c]) for c, curve in enumerate(space._curves))


def reader(space: Space, dtype: np.dtype[Any], layout: Layout, bound: float, then: list[Step]) -> Side:
    """Stored samples to linear light no larger than `bound`, and `then` onwards."""
    black, span = layout._levels(dtype)
    in_range = dtype.kind == "u" and layout._is_full_range
    steps = [
        Step(curve.decoder, curve.decode, planes, "plain" if in_range else "mirrored", bound)
        for curve, planes, _ in _channel_groups(space)
        if curve != LINEAR or dtype.kind == "f"
    ]
    shift = tuple(-low / size for low, size in zip(black, span, strict=True))
    return Side(dtype, tuple(1 / size for size in span), shift, layout._is_bgr, (*steps, *then), len(steps))


@lru_cache(maxsize=64)  # a new white changes only the reader
def writer(space: Space, dtype: np.dtype[Any], layout: Layout, clip_alpha: bool) -> Side:
    """Linear light to stored samples."""
    black, span = layout._levels(dtype)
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
    return Side(dtype, span, black, layout._is_bgr, tuple(steps))


@lru_cache(maxsize=64)
def gamut(space: Space, side: Side) -> tuple[float, float] | None:
    """The linear light that is within half a code of what `side` can write."""
    if side.dtype.kind == "f":
        return None
    half = 0.5 / side.scale[1]
    black, near_black, top = space._curves[1].decode(np.array([0, half, 1 + half])).tolist()
    return black - max(near_black - black, 1e-6), top  # the floor is float32's noise
