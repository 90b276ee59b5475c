"""Colour temperature: the Planckian and daylight loci, which are kept apart, and Duv."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpucat.colorimetry.matrices import Array

# The Planckian locus in CIE 1960 (u, v), for the 1931 observer and c2 = 1.4388e-2 m K, as Chebyshev
# series in 2000 / T - 1. They are within 3e-7 from 1000 K up; `tools/approximations.py` derives them.
# fmt: off
_U = (0.307394957037, 0.141950900159, 0.004640915086, -0.007868759359, 0.002212424386, -0.000261855195,
      -0.000143078339, 0.000133744560, -0.000067761078, 0.000024265604, -0.000004078423, -0.000002788400,
      0.000003531379, -0.000002258972, 0.000000929792, -0.000000150600, -0.000000125499, 0.000000117304)
_V = (0.333397293099, 0.040553103818, -0.025853995192, 0.006838061442, 0.000622214017, -0.001564940926,
      0.000888093098, -0.000317792808, 0.000059338596, 0.000020638840, -0.000030626992, 0.000020952137,
      -0.000010108208, 0.000003124430, 0.000000062294, -0.000000922247, 0.000000782589, -0.000000390977)
# fmt: on
_SERIES = tuple(complex(u, v) for u, v in zip(_U, _V, strict=True))  # points of the plane are u + iv
COOLEST = 1000.0
HOTTEST = 100_000.0
MOST_DUV = 0.1
_FARTHEST_REAL_LIGHT = 0.05  # in CIE 1960 uv, which is where CIE 15 stops giving a colour temperature


def _locus(kelvin: Any) -> tuple[Any, Any]:
    """The black body's point, and the unit normal there that points towards green. Arrays serve too."""
    x = 2000 / kelvin - 1
    b1 = b2 = d1 = d2 = 0j
    for term in _SERIES[:0:-1]:  # Clenshaw's recurrence, and its derivative
        d1, d2 = 2 * b1 + 2 * x * d1 - d2, d1
        b1, b2 = term + 2 * x * b1 - b2, b1
    tangent = b1 + x * d1 - d2
    return _SERIES[0] + x * b1 - b2, 1j * tangent / abs(tangent)


def _uv(x: float, y: float) -> complex:
    return complex(4 * x, 6 * y) / (12 * y - 2 * x + 3)


def _xy(uv: Any) -> tuple[Any, Any]:
    scale = 2 * uv.real - 8 * uv.imag + 4
    return 3 * uv.real / scale, 2 * uv.imag / scale


def black_body(kelvin: float, duv: float = 0.0) -> tuple[float, float]:
    """The xy of a black body, moved by `duv` towards green (or, if negative, towards magenta)."""
    if not COOLEST <= kelvin <= HOTTEST:
        raise ValueError(f"a black body must be between 1000K and 100000K, not {kelvin:g}K")
    point, normal = _locus(kelvin)
    return _xy(point + duv * normal)


def temperatures_to_xy(kelvin: ArrayLike, duv: ArrayLike = 0.0) -> Array:
    """`White.from_temperature` for many lights at once, in the form that `adapt_each` takes.

    Args:
        kelvin: the black bodies' temperatures, from 1000 to 100000.
        duv: how far each is moved towards green, up to 0.1 either way. It broadcasts with `kelvin`.

    Returns:
        Their chromaticities, with x and y on a new last axis.

    Raises:
        ValueError: if a number is out of range.

    Examples:
        >>> temperatures_to_xy([2856, 6504]).round(4).tolist()
        [[0.4475, 0.4074], [0.3135, 0.3236]]
    """
    temperatures = np.asarray(kelvin, np.float64)
    offsets = np.asarray(duv, np.float64)
    if not ((temperatures >= COOLEST) & (temperatures <= HOTTEST)).all():
        raise ValueError("a black body must be between 1000K and 100000K")
    if not (np.abs(offsets) <= MOST_DUV).all():
        raise ValueError(f"Duv is at most {MOST_DUV} either way")
    point, normal = _locus(temperatures)
    return np.stack(_xy(point + offsets * normal), axis=-1)


def daylight(kelvin: float, duv: float = 0.0) -> tuple[float, float]:
    """The xy of CIE daylight (CIE 15), moved by `duv` from the daylight locus."""
    if not 4000 <= kelvin <= 25_000:
        raise ValueError(f"daylight is defined from 4000K to 25000K, not at {kelvin:g}K")
    t = 1000 / kelvin
    if kelvin <= 7000:
        x = 0.244063 + t * (0.09911 + t * (2.9678 - 4.6070 * t))
    else:
        x = 0.237040 + t * (0.24748 + t * (1.9018 - 2.0064 * t))
    return _xy(_uv(x, -3 * x * x + 2.87 * x - 0.275) + duv * _locus(kelvin)[1])


def is_near_real_lights(x: float, y: float) -> bool:
    """Lamps and skies lie close to the black bodies."""
    if 0.26 < x < 0.5 and abs(y - (-3 * x * x + 2.87 * x - 0.275)) < 0.05:  # most do, and this test is quick
        return True
    locus = _locus(1 / np.linspace(1 / HOTTEST, 1 / COOLEST, 100))[0]
    return bool(np.abs(locus - _uv(x, y)).min() < _FARTHEST_REAL_LIGHT)


def correlated(x: float, y: float) -> tuple[float, float]:
    """The correlated colour temperature and Duv of a chromaticity; NaN beyond the ends of the locus."""
    point = _uv(x, y)

    def offset(kelvin: float) -> complex:
        """Duv in the real part; the imaginary part is positive where the point is hotter."""
        on_locus, normal = _locus(kelvin)
        return complex((point - on_locus) / normal)

    low = COOLEST
    high = HOTTEST
    if offset(low).imag < -1e-9 or offset(high).imag > 1e-9:
        return math.nan, math.nan
    for _ in range(36):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if offset(middle).imag > 0 else (low, middle)
    return low, offset(low).real
