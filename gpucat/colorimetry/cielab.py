"""CIELAB in float64 (CIE 15). Colours have their three components along the first axis."""

from dataclasses import dataclass

import numpy as np

from gpucat.colorimetry import records
from gpucat.colorimetry.matrices import Array, Triple, triple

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


@dataclass(frozen=True, eq=False)
class ToLab:
    """From linear RGB. kernels/difference.h says why X - Y and Z - Y have rows of their own."""

    matrix: Array  # to XYZ divided by the white's
    keeps_gray: bool  # R = G = B is meant to be neutral, whatever the matrix's rounding

    def _beside_y(self, row: int) -> Triple:
        """X - Y or Z - Y, from R - G, G and B - G."""
        weights = self.matrix[row] - self.matrix[1]
        return triple([weights[0], 0 if self.keeps_gray else weights.sum(), weights[2]])

    @property
    def record(self) -> records.ToLab:
        return records.ToLab(tuple(self.matrix.ravel().tolist()), self._beside_y(0), self._beside_y(2))

    def __call__(self, rgb: Array) -> Array:
        lab = to_lab(self.matrix @ rgb)
        if self.keeps_gray:
            lab[1:, (rgb[0] == rgb[1]) & (rgb[1] == rgb[2])] = 0
        return lab
