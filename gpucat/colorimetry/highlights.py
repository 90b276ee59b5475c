"""Keeping blown highlights neutral: the float64 twin of `Highlights` in kernels/adapt.h."""

from dataclasses import dataclass

import numpy as np

from gpucat.colorimetry import records
from gpucat.colorimetry.matrices import Array, triple

KNEE = 0.8  # of the clipping level, in linear light: code 231 of 255 in sRGB


@dataclass(frozen=True, eq=False)
class Highlights:
    neutral: Array  # the linear source colour that comes out neutral, with its largest channel at 1
    knee: float
    per_width: float

    @property
    def record(self) -> records.Highlights:
        return records.Highlights(triple(self.neutral), triple(1 / self.neutral), self.knee, self.per_width)

    def __call__(self, rgb: Array) -> Array:
        """`rgb` has shape (3, pixels)."""
        neutral = self.neutral[:, None]
        t = np.clip((rgb - self.knee) * self.per_width, 0, 1)
        levels = rgb / neutral
        fade = t * t
        green = levels[1] + fade[1] * (levels.max(axis=0) - levels[1])
        rise = np.maximum(green * neutral - rgb, 0)
        return np.asarray(rgb + np.stack([fade[0] * rise[0], rise[1], fade[2] * rise[2]]))
