"""Finding a ColorChecker in a picture, with OpenCV's `mcc`, and sampling any chart's patches."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry.matrices import Array
from gpucat.system import extras

_UNIT_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]], np.float64)
_MIDDLE = 0.4  # of a patch's side, is sampled
_SAMPLES = 15  # along each side of that
_SIDES = (1000, 2000, 500)  # of the copies in which a chart is looked for
_TURNS = (0, 45, 22, 67)  # in degrees; the detector misses charts at some angles
_MARGIN = 0.08  # it also misses one that fills the picture


def _homography(start: Array, end: Array) -> Array:
    rows = []
    for (u, v), (x, y) in zip(start, end, strict=True):
        rows += [[u, v, 1, 0, 0, 0, -x * u, -x * v], [0, 0, 0, u, v, 1, -y * u, -y * v]]
    return np.append(np.linalg.lstsq(np.array(rows), end.ravel())[0], 1).reshape(3, 3)


def _projected(matrix: Array, points: Array) -> Array:
    moved = points @ matrix[:, :2].T + matrix[:, 2]
    return np.asarray(moved[..., :2] / moved[..., 2:])


def middles(columns: int, rows: int) -> Array:
    """Those of a grid's patches, row by row, within the unit square."""
    v, u = np.mgrid[:rows, :columns]
    return np.column_stack([(u.ravel() + 0.5) / columns, (v.ravel() + 0.5) / rows])


def _in_patches(corners: Array, grid: tuple[int, int], offsets: Array) -> Array:
    """`offsets` run from 0 to 1 across the sampled part of a patch."""
    points = middles(*grid)[:, None] + (offsets - 0.5) * _MIDDLE / grid
    return _projected(_homography(_UNIT_SQUARE, corners), points)


def outlines(corners: Array, grid: tuple[int, int]) -> Array:
    """The four (x, y) of the part of each patch that is sampled."""
    return _in_patches(corners, grid, _UNIT_SQUARE)


def sampled(pixels: Pixels, corners: Array, grid: tuple[int, int]) -> Pixels:
    """Of shape (patches, samples, channels)."""
    x, y = np.moveaxis(_in_patches(corners, grid, middles(_SAMPLES, _SAMPLES)), -1, 0)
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
    return _projected(_homography(middles(6, 4), patches), _UNIT_SQUARE)


def candidates(srgb: Pixels) -> Iterator[Array]:
    """The corners of whatever looks like a ColorChecker in 8-bit sRGB. Some may be something else."""
    cv2 = extras.require("chart", "finding a chart without its corners")
    if not hasattr(cv2.mcc if hasattr(cv2, "mcc") else None, "DetectorParametersMCC"):
        raise extras.MissingExtraError(f"finding a chart needs OpenCV 5 or later: {extras.install_command('chart')}")
    for side in _SIDES:
        scale = side / max(srgb.shape[:2])
        small = cv2.resize(
            np.ascontiguousarray(srgb[..., 2::-1]), None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA
        )
        for turn in _TURNS:
            matrix = cv2.getRotationMatrix2D((0, 0), turn, 1)
            extent = (_UNIT_SQUARE * small.shape[1::-1]) @ matrix[:, :2].T
            matrix[:, 2] = _MARGIN * side - extent.min(axis=0)
            size = (np.ptp(extent, axis=0) + 2 * _MARGIN * side).astype(int).tolist()
            corners = _detected(cv2, cv2.warpAffine(small, matrix, size, borderMode=cv2.BORDER_REPLICATE))
            if corners is not None:
                yield _projected(np.linalg.inv(np.vstack([matrix, [0, 0, 1]])).astype(np.float64), corners) / scale
