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
    def most_rise(self) -> float:
        """The share by which a channel may rise: twice what a blown white needs. So no cast means no change."""
        return 2 * (1 / float(self.neutral.min()) - 1)

    @property
    def record(self) -> records.Highlights:
        neutral = triple(self.neutral)
        return records.Highlights(neutral, triple(1 / self.neutral), self.knee, self.per_width, self.most_rise)

    def _restored(self, channel: Array, gray: Array) -> Array:
        fade = np.clip((channel - self.knee) * self.per_width, 0, 1) ** 2
        rise = np.minimum(fade * (gray - channel), self.most_rise * channel)
        return np.asarray(channel + np.maximum(rise, 0))

    def __call__(self, rgb: Array) -> Array:
        """`rgb` has shape (3, pixels)."""
        level = (rgb / self.neutral[:, None]).max(axis=0)
        green = self._restored(rgb[1], level * self.neutral[1])
        reached = green / self.neutral[1]
        red, blue = (self._restored(rgb[channel], reached * self.neutral[channel]) for channel in (0, 2))
        return np.stack([red, green, blue])
