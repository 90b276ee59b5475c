"""Finding the quality at which a lossy format that records none comes out near its input's size."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.io.frame import Frame, Storage

_TILE = 128
_TILES = 4  # along each side of the sample on which qualities are tried
_TRIALS = 5


@dataclass(frozen=True)
class SizedStorage(Storage):
    bytes_per_pixel: float | None = None  # of the coded colours, which a new file is to match

    def for_another_quality(self) -> Self:
        return replace(self, bytes_per_pixel=None)


def _sample(pixels: Pixels) -> Pixels:
    """Tiles from all over a large picture."""
    for axis in (0, 1):
        if pixels.shape[axis] > _TILES * _TILE:
            starts = np.linspace(0, pixels.shape[axis] - _TILE, _TILES + 2)[1:-1].astype(int) // 64 * 64
            pixels = pixels.take((starts[:, None] + np.arange(_TILE)).ravel(), axis)
    return np.ascontiguousarray(pixels)


def quality_for(frame: Frame, pixels: Pixels, coded_size: Callable[[Pixels, int], int], limits: tuple[int, int]) -> int:
    """That of a lossy frame. Unless one was asked for, it is the least that spends as many bytes as the input did."""
    assert frame.quality
    bytes_per_pixel = frame.storage_as(SizedStorage).bytes_per_pixel
    if not bytes_per_pixel:
        return frame.quality
    sample = _sample(pixels)
    low, high = limits
    for _ in range(_TRIALS):
        middle = (low + high) // 2
        if coded_size(sample, middle) < bytes_per_pixel * math.prod(sample.shape[:2]):
            low = middle
        else:
            high = middle
    return high
