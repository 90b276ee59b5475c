"""CIELAB in float64 (CIE 15). Colours have their three components along the first axis."""

import numpy as np

from gpucat.colorimetry.matrices import Array

OPPONENTS = np.array([[0, 116, 0], [500, -500, 0], [0, 200, -200]], dtype=np.float64)
_TOE = 216 / 24389


def to_lab(relative_xyz: Array) -> Array:
    """From XYZ that is already divided by the white's."""
    x, y, z = np.where(relative_xyz > _TOE, np.cbrt(relative_xyz), 841 / 108 * relative_xyz + 4 / 29)
    return np.stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def from_lab(lab: Array) -> Array:
    """To XYZ divided by the white's."""
    y = (lab[0] + 16) / 116
    f = np.stack([y + lab[1] / 500, y, y - lab[2] / 200])
    return np.asarray(np.where(f > 6 / 29, f**3, (f - 4 / 29) * (108 / 841)))


def jacobian(xyz: Array, white: Array) -> Array:
    """d Lab / d XYZ, as one 3×3 for each row of `xyz`."""
    slope = np.maximum(xyz / white, _TOE) ** (-2 / 3) / 3 / white
    return np.asarray(OPPONENTS * slope[..., None, :])
