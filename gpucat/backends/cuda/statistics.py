"""Launching the kernels of kernels/cuda/statistics.h. None of them waits for its result."""

from functools import cache
from typing import Any

import cupy
import numpy as np

from gpucat.backends.cuda.program import device_table, header
from gpucat.colorimetry.matrices import Array

_THREADS = (256,)


@cache
def _kernel(name: str) -> Any:
    return cupy.RawKernel(header("cues.h") + header("cuda/statistics.h"), f"gpucat_{name}", options=("--std=c++17",))


def usable_light(own: Any, limits: tuple[float, float, float], matrix: Array) -> Any:
    channels, images = own.shape[:2]
    light = cupy.empty((3, *own.shape[1:]), np.float32)
    entries = device_table(tuple(matrix.ravel().tolist()), "float32", own.device.id)
    sizes = np.int64(own.size // (channels * images)), np.int32(channels)
    _kernel("usable_light")((images,), _THREADS, (own, light, *sizes, *map(np.float32, limits), entries))
    return light


def percentile(rows: Any, share_above: float) -> Any:
    found = cupy.empty(rows.shape[:-1], np.float32)
    _kernel("percentile")((found.size,), _THREADS, (rows, found, np.int64(rows.shape[-1]), np.float64(share_above)))
    return found


def convolved(planes: Any, filters: Any) -> Any:
    images, channels, rows, columns = planes.shape
    sums = cupy.empty((images, rows, columns), np.float32)
    _kernel("convolve")((images, rows), (columns,), (cupy.ascontiguousarray(planes), filters, sums, np.int32(channels)))
    return sums


def count_cues(rgb: Any, darkest: Any, brightest: Any, histograms: Any) -> None:
    _, images, rows, columns = rgb.shape
    _kernel("count_cues")((images, rows), (columns,), (rgb, darkest, brightest, histograms))
