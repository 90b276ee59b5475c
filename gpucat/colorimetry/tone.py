"""A camera's tone curve: the float64 twin of `Tone` and `Untone` in kernels/curves.h."""

from dataclasses import dataclass

import numpy as np

from gpucat.colorimetry import records
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.names import Names


@dataclass(frozen=True)
class ToneCurve:
    """(1 + s) x^c / (1 + s x^c) on linear light from 0 to 1, for a contrast c and a shoulder s."""

    contrast: float
    shoulder: float

    @property
    def encoder(self) -> records.Tone:
        return records.Tone(self.contrast, self.shoulder)

    @property
    def decoder(self) -> records.Untone:
        return records.Untone(1 / self.contrast, self.shoulder)

    def encode(self, x: Array) -> Array:
        steeper = np.clip(x, 0, 1) ** self.contrast
        return np.where(x < 1, (1 + self.shoulder) * steeper / (1 + self.shoulder * steeper), x)

    def decode(self, y: Array) -> Array:
        held = np.clip(y, 0, 1)
        return np.where(y < 1, (held / (1 + self.shoulder * (1 - held))) ** (1 / self.contrast), y)


CAMERA = ToneCurve(1.35, 5.0)  # it takes 0.18 to 0.40, and 0.5 to 0.79
TONE_CURVES: Names[ToneCurve | None] = Names("tone curve", {"none": None, "camera": CAMERA})
