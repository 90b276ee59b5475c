"""No-data pixels, as GDAL marks the gaps in a map: they stay, and no other pixel joins them."""

import math
from collections.abc import Callable

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.io.frame import Depth, Frame


def converted_mark(frame: Frame, depth: Depth) -> float | None:
    """The frame's mark in samples of another depth."""
    mark = frame.no_data
    if mark is None:
        return None
    light = mark / np.iinfo(frame.depth.dtype).max if isinstance(mark, int) else mark
    if not depth.floating:
        return 0 if math.isnan(light) else round(min(max(light, 0), 1) * np.iinfo(depth.dtype).max)
    largest = float(np.finfo(depth.dtype).max)
    return float(depth.dtype.type(np.clip(light, -largest, largest)))


def kept(adapt: Callable[[Pixels], Pixels], old_mark: float, new_mark: float) -> Callable[[Pixels], Pixels]:
    def adapt_around_gaps(pixels: Pixels) -> Pixels:
        marked = np.isnan(pixels[..., :3]) if math.isnan(old_mark) else pixels[..., :3] == old_mark
        # One band at an integer mark is usually a real black or white. A float mark is no value at all.
        is_gap = marked.any(axis=2) if pixels.dtype.kind == "f" and not 0 <= old_mark <= 1 else marked.all(axis=2)
        result = adapt(pixels)
        colors = result[..., :3]
        colors[(colors == new_mark) & ~marked] = _beside(new_mark, result)
        colors[is_gap] = new_mark
        return result

    return adapt_around_gaps


def _beside(mark: float, pixels: Pixels) -> float:
    if pixels.dtype.kind == "f":
        return float(np.nextafter(pixels.dtype.type(mark), pixels.dtype.type(0.25 if mark == 0.5 else 0.5)))
    return mark - 1 if mark else 1
