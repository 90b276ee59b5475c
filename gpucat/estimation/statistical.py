"""Estimators that take a statistic of each channel: Van de Weijer, Gevers and Gijsenij's family (2007).

Each takes planes of linear light, in which pixels that are left out are NaN, and gives the light's RGB at any
scale. They use only what NumPy and CuPy share, so a device array stays on its device.
"""

import numpy as np

from gpucat.backends.arrays import namespace
from gpucat.backends.types import View

_BISECTIONS = 20


def shades_of_gray(planes: View, p: float) -> View:
    """Each channel's p-norm, summed in float64 (Finlayson and Trezzi, 2004)."""
    values = namespace(planes).fmax(planes, np.float32(0)).astype(np.float64).reshape(3, -1)
    powers = values if p == 1 else values**p
    norms: View = powers.sum(axis=1) ** (1 / p)
    return norms


def gray_world(planes: View, _: float) -> View:
    sums: View = namespace(planes).nansum(planes.reshape(3, -1), axis=1, dtype=np.float64)
    return sums


def white_patch(planes: View, percentile: float) -> View:
    """By bisection, which needs no sort."""
    xp = namespace(planes)
    values = planes.reshape(3, -1)
    allowed_above = (values == values).sum(axis=1) * (1 - percentile / 100)
    high: View = xp.fmax(values, np.float32(0)).max(axis=1)
    low = high * np.float32(1e-9)
    for _ in range(_BISECTIONS):
        middle = xp.sqrt(low) * xp.sqrt(high)
        too_low = (values > middle[:, None]).sum(axis=1) > allowed_above
        low = xp.where(too_low, middle, low)
        high = xp.where(too_low, high, middle)
    return high


def gray_edge(planes: View, p: float) -> View:
    """The p-norm of the first-order gradient, with Sobel's smoothed derivatives."""
    if min(planes.shape[-2:]) < 3:
        raise ValueError("gray-edge needs an image of at least 3×3 pixels")
    across = planes[..., 2:] - planes[..., :-2]
    across = across[..., :-2, :] + across[..., 1:-1, :] + across[..., 1:-1, :] + across[..., 2:, :]
    down = planes[..., 2:, :] - planes[..., :-2, :]
    down = down[..., :-2] + down[..., 1:-1] + down[..., 1:-1] + down[..., 2:]
    return shades_of_gray(namespace(planes).sqrt(across * across + down * down), p)
