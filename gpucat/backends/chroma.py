"""The chroma filters in float64: the twin of those that kernels/cpu/video.h states. Edges repeat."""

import numpy as np

from gpucat.arrays.types import View
from gpucat.arrays.ycbcr import Axis, Coding
from gpucat.colorimetry.matrices import Array


def _at(samples: View, pixels: range, axis: Axis, interpolate: bool) -> Array:
    """The values at those pixels, along the first axis."""
    if not interpolate:
        return np.asarray(samples[np.array(pixels) // axis.step], np.float64)
    place = np.clip((np.array(pixels) - (0 if axis.cosited else 0.5)) / axis.step, 0, len(samples) - 1)
    low = place.astype(int)
    share = (place - low)[:, None]
    return np.asarray(samples[low] * (1 - share) + samples[np.minimum(low + 1, len(samples) - 1)] * share)


def enlarged(plane: View, rows: range, columns: range, coding: Coding, interpolate: bool) -> Array:
    """A value for each pixel: bilinear, or else that of the pixel's own cell."""
    return _at(_at(plane, rows, coding.down, interpolate).T, columns, coding.across, interpolate).T


def _halved(values: Array, start: int, axis: Axis, within_cells: bool) -> Array:
    if axis.step == 1:
        return values
    first = np.arange(start, len(values), 2)
    before, own, after = (values.take(first + offset, axis=0, mode="clip") for offset in (-1, 0, 1))
    if not axis.cosited:
        return (own + after) / 2
    return own if within_cells else (before + 2 * own + after) / 4


def reduced(values: Array, first_row: int, coding: Coding, within_cells: bool) -> Array:
    """A value for each cell from `first_row` on."""
    return _halved(_halved(values, first_row, coding.down, within_cells).T, 0, coding.across, within_cells).T
