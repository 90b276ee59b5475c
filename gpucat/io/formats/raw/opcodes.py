"""A DNG's opcode lists, by chapter 7 of the DNG specification. Of them, gain maps are applied."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry.matrices import Array

_GAIN_MAP = 9
_NAMES = (
    "WarpRectilinear WarpFisheye FixVignetteRadial FixBadPixelsConstant FixBadPixelsList TrimBounds MapTable "
    "MapPolynomial GainMap DeltaPerRow DeltaPerColumn ScalePerRow ScalePerColumn WarpRectilinear2"
)
_HEAD = struct.Struct(">4I")
_MAP = struct.Struct(">10I4dI")


class LensGains(NamedTuple):
    rows: slice
    columns: slice
    planes: range
    spacing: tuple[float, float]  # of the grid, in shares of the image's height and width
    origin: tuple[float, float]
    gains: Array  # of shape (rows, columns, planes)

    def _weights(self, axis: int, pixels: slice, length: int) -> Pixels:
        """The matrix that interpolates the grid at those pixels' centres."""
        points = self.origin[axis] + self.spacing[axis] * np.arange(self.gains.shape[axis])
        centres = (np.arange(length)[pixels] + 0.5) / length
        return np.array([np.interp(centres, points, unit) for unit in np.eye(len(points))], np.float32).T

    def apply(self, image: Pixels, black: Pixels, white: float) -> None:
        """In place, on (H, W, planes). `black` broadcasts to that."""
        down = self._weights(0, self.rows, image.shape[0])
        across = self._weights(1, self.columns, image.shape[1])
        for number, plane in enumerate(self.planes[: max(image.shape[2] - self.planes.start, 0)]):
            gains = down @ np.float32(self.gains[..., min(number, self.gains.shape[2] - 1)]) @ across.T
            part = self.rows, self.columns, plane
            floor = np.broadcast_to(black, image.shape)[part]
            image[part] = np.clip((image[part] - floor.astype(np.float32)) * gains + floor, 0, white).round()


def _entries(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = 4
    for _ in range(int.from_bytes(data[:4])):
        if at + _HEAD.size > len(data):
            raise ValueError("its list of opcodes is cut short")
        number, _, _, size = _HEAD.unpack_from(data, at)
        at += _HEAD.size + size
        yield number, data[at - size : at]


def _gain_map(data: bytes) -> LensGains:
    if len(data) < _MAP.size:
        raise ValueError("its gain map is broken")
    top, left, bottom, right, plane, planes, row_pitch, column_pitch, *rest = _MAP.unpack_from(data)
    rows, columns, row_spacing, column_spacing, first_row, first_column, map_planes = rest
    if _MAP.size + 4 * rows * columns * map_planes > len(data):
        raise ValueError("its gain map is broken")
    gains = np.frombuffer(data, ">f4", rows * columns * map_planes, _MAP.size).reshape(rows, columns, map_planes)
    if not (gains.size and row_pitch and column_pitch and np.isfinite(gains).all() and max(rows, columns) <= 4096):
        raise ValueError("its gain map is broken")
    return LensGains(
        slice(top, bottom or None, row_pitch),
        slice(left, right or None, column_pitch),
        range(plane, plane + planes),
        (row_spacing, column_spacing),
        (first_row, first_column),
        gains.astype(np.float64),
    )


def gain_maps(data: bytes) -> list[LensGains]:
    return [_gain_map(parameters) for number, parameters in _entries(data) if number == _GAIN_MAP]


def names(data: bytes, with_gain_maps: bool) -> list[str]:
    known = dict(enumerate(_NAMES.split(), 1))
    return [
        known.get(number, f"number {number}") for number, _ in _entries(data) if with_gain_maps or number != _GAIN_MAP
    ]
