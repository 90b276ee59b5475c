"""Finding a ColorChecker in a picture, with OpenCV's `mcc`, and sampling any chart's patches."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry.matrices import Array
from gpucat.system import extras

_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float64)
_MIDDLE = 0.4  # of a patch's side, is sampled
_SAMPLES = 15  # along each side of that
_SIDES = (1000, 2000, 500)  # of the copies in which a chart is looked for
_TURNS = (0, 45, 22, 67)  # in degrees; the detector misses charts at some angles
_SMALLEST_TILE = 600
_MARGIN = 0.08  # it also misses one that fills the picture


def _homography(start: Array, end: Array) -> Array:
    rows = []
    for (u, v), (x, y) in zip(start, end, strict=True):
        rows += [[u, v, 1, 0, 0, 0, -x * u, -x * v], [0, 0, 0, u, v, 1, -y * u, -y * v]]
    return np.append(np.linalg.lstsq(np.array(rows), end.ravel())[0], 1).reshape(3, 3)


def _projected(matrix: Array, points: Array) -> Array:
    moved = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(moved[..., :2] / moved[..., 2:])


class Grid(NamedTuple):
    """How a chart's patches lie."""

    columns: int
    rows: int
    hinge: float = 0.0  # a gap between the upper and the lower rows, in patches

    @property
    def pitch(self) -> Array:
        return np.array([1 / self.columns, 1 / (self.rows + self.hinge)])

    @property
    def middles(self) -> Array:
        """Those of the patches, row by row, within the unit square."""
        row, column = np.mgrid[: self.rows, : self.columns].reshape(2, -1)
        return np.asarray((np.column_stack([column, row + self.hinge * (2 * row >= self.rows)]) + 0.5) * self.pitch)


def _in_patches(corners: Array, grid: Grid, offsets: Array) -> Array:
    """`offsets` run from 0 to 1 across the sampled part of a patch."""
    points = grid.middles[:, None] + (offsets - 0.5) * _MIDDLE * grid.pitch
    return _projected(_homography(_UNIT_SQUARE, corners), points)


def outlines(corners: Array, grid: Grid) -> Array:
    """The four (x, y) of the part of each patch that is sampled."""
    return _in_patches(corners, grid, _UNIT_SQUARE)


def sampled(pixels: Pixels, corners: Array, grid: Grid) -> Pixels:
    """Of shape (patches, samples, channels)."""
    x, y = np.moveaxis(_in_patches(corners, grid, Grid(_SAMPLES, _SAMPLES).middles), -1, 0)
    height, width = pixels.shape[:2]
    if not (x.min() >= 0 and y.min() >= 0 and x.max() < width and y.max() < height):
        raise ValueError(f"the chart's corners do not lie within the picture, which is {width}×{height}")
    return np.asarray(pixels[y.astype(int), x.astype(int)])


def _detected(cv2: Any, bgr: Pixels) -> Array | None:
    detector = cv2.mcc.CCheckerDetector_create()
    try:
        if not detector.process(bgr):
            return None
    except cv2.error:  # it fails on some pictures that hold no chart
        return None
    patches = np.reshape(detector.getBestColorChecker().getColorCharts(), (24, 4, 2)).mean(axis=1)
    return _projected(_homography(Grid(6, 4).middles, patches), _UNIT_SQUARE)


def tiles(width: int, height: int) -> Iterator[tuple[int, int, int]]:
    """The left, top and side of squares that overlap, and get smaller. The detector misses a small chart."""
    side = max(width, height)
    while (side := side * 2 // 5) >= _SMALLEST_TILE:
        lefts, tops = (
            np.linspace(0, max(length - side, 0), math.ceil(length / side / 0.7)) for length in (width, height)
        )
        yield from ((int(left), int(top), side) for top in tops for left in lefts)


def candidates(srgb: Pixels, thorough: bool) -> Iterator[Array]:
    """The corners of whatever looks like a ColorChecker in 8-bit sRGB. Some may be something else."""
    cv2 = extras.require("chart", "finding a chart without its corners")
    if not hasattr(cv2.mcc if hasattr(cv2, "mcc") else None, "DetectorParametersMCC"):
        raise extras.MissingExtraError(f"finding a chart needs OpenCV 5 or later: {extras.install_command('chart')}")
    for side in _SIDES if thorough else _SIDES[:1]:
        scale = side / max(srgb.shape[:2])
        small = cv2.resize(
            np.ascontiguousarray(srgb[..., 2::-1]), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA
        )
        for turn in _TURNS if thorough else _TURNS[:1]:
            matrix = cv2.getRotationMatrix2D((0, 0), turn, 1)
            extent = (_UNIT_SQUARE * small.shape[1::-1]) @ matrix[:, :2].T
            matrix[:, 2] = _MARGIN * side - extent.min(axis=0)
            size = (np.ptp(extent, axis=0) + 2 * _MARGIN * side).astype(int).tolist()
            corners = _detected(cv2, cv2.warpAffine(small, matrix, size, borderMode=cv2.BORDER_REPLICATE))
            if corners is not None:
                yield _projected(np.linalg.inv(np.vstack([matrix, [0, 0, 1]])).astype(np.float64), corners) / scale
