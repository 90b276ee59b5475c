"""Estimators that take a statistic of each channel: Van de Weijer, Gevers and Gijsenij's family (2007).

Each takes linear light of shape (3, images, ...), in which pixels that are left out are NaN, and gives each light's
RGB at any scale, in the shape (3, images). A device array stays on its device, and is not waited for.
"""

import numpy as np

from gpucat.arrays import namespace, on_device
from gpucat.arrays.types import View

_USUAL_NORM = 6


def _rows(planes: View) -> View:
    return planes.reshape(*planes.shape[:2], -1)


def shades_of_gray(planes: View, p: float) -> View:
    """Each channel's p-norm (Finlayson and Trezzi, 2004)."""
    values = _rows(namespace(planes).fmax(planes, np.float32(0)))
    if p == _USUAL_NORM:  # products are several times quicker than a power
        cubes = values * values
        cubes *= values
        powers = cubes * cubes
    else:
        powers = values if p == 1 else values.astype(np.float64) ** p
    norms: View = powers.sum(axis=2).astype(np.float64) ** (1 / p)
    return norms


def gray_world(planes: View, _: float) -> View:
    sums: View = namespace(planes).nansum(_rows(planes), axis=2, dtype=np.float64)
    return sums


def _highest(row: View, share_above: float) -> float:
    values = row[row == row]
    rank = len(values) - 1 - int(len(values) * share_above)
    return max(float(np.partition(values, rank)[rank]), 0) if len(values) else 0


def white_patch(planes: View, percentile: float) -> View:
    share_above = 1 - percentile / 100
    if on_device(planes):
        from gpucat.backends.cuda import statistics

        found: View = statistics.percentile(_rows(planes), share_above)
        return found
    return np.array([[_highest(row, share_above) for row in channel] for channel in _rows(planes)])


def gray_edge(planes: View, p: float) -> View:
    """The p-norm of the first-order gradient, with Sobel's smoothed derivatives."""
    if min(planes.shape[-2:]) < 3:
        raise ValueError("gray-edge needs an image of at least 3×3 pixels")
    across = planes[..., 2:] - planes[..., :-2]
    across = across[..., :-2, :] + across[..., 1:-1, :] + across[..., 1:-1, :] + across[..., 2:, :]
    down = planes[..., 2:, :] - planes[..., :-2, :]
    down = down[..., :-2] + down[..., 1:-1] + down[..., 1:-1] + down[..., 2:]
    return shades_of_gray(namespace(planes).sqrt(across * across + down * down), p)
