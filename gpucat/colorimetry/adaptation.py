"""`Adaptation`: the few numbers to which every method reduces a change of light."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from gpucat.colorimetry import records
from gpucat.colorimetry.matrices import IDENTITY, Array, frozen, inverse, triple

BRADFORD = frozen([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
_LUMINANCE = triple(inverse(BRADFORD)[1])
_TINY = 1e-290
_CEILING = 1e18  # of Y / |B|
_NEWTON_STEPS = 7


@dataclass(frozen=True)
class BlueTerm:
    """Lam's B' = Y (B / Y)^p on Bradford responses, or its inverse. kernels/adapt.h explains the form."""

    p: float
    inverted: bool = False

    @property
    def floor(self) -> float:
        """The least Y / |B|. Lam's formula holds above it: over all of Rec. 2020, and every surface."""
        return max(1 / 64, 2 * _LUMINANCE[2] * abs(1 - self.p) / self.p)

    @property
    def record(self) -> records.BluePower | records.BlueRoot:
        if not self.inverted:
            return records.BluePower(gain=1 - self.p, floor=self.floor, luminance=_LUMINANCE)
        return records.BlueRoot(
            gain=1 - self.p,
            start=1 / self.p,
            floor=self.floor,
            luminance=_LUMINANCE,
            exponent=1 - self.p,
            floor_loss=self.floor ** (self.p - 1),
        )

    def _root(self, z: Array, k: Array) -> Array:
        """The w = Y / |B| before adaptation, which solves w - k = z w^(1 - p)."""
        p = self.p
        z = np.clip(z, (self.floor - k) * self.floor ** (p - 1), _CEILING)
        w = np.maximum(np.maximum(z, 1e-9) ** (1 / p) + k, self.floor)
        for _ in range(_NEWTON_STEPS):
            term = z * w ** (1 - p)
            w = np.maximum(w - w * (w - k - term) / (w - (1 - p) * term), self.floor)
        return np.asarray(w)

    def __call__(self, cones: Array) -> Array:
        """`cones` holds R, G and B along its first axis."""
        red, green, blue = cones
        z = (_LUMINANCE[0] * red + _LUMINANCE[1] * green) / np.maximum(np.abs(blue), _TINY)
        k = np.copysign(_LUMINANCE[2], blue)  # so that Y / |B| is z + k
        if self.inverted:
            return np.stack([red, green, blue * self._root(z, k) ** (self.p - 1)])
        return np.stack([red, green, blue * np.clip(z + k, self.floor, _CEILING) ** (1 - self.p)])


@dataclass(frozen=True, eq=False)
class Adaptation:
    """XYZ to XYZ: `after @ before`, with an optional blue term between the two."""

    after: Array
    blue: BlueTerm | None = None
    before: Array = field(default_factory=lambda: IDENTITY)

    def inverse(self) -> Self:
        if self.blue is None:
            return type(self)(inverse(self.after))
        return type(self)(inverse(self.before), BlueTerm(self.blue.p, not self.blue.inverted), inverse(self.after))

    def __call__(self, xyz: Array) -> Array:
        """For samples in rows."""
        middle = self.before @ xyz.T
        return (self.after @ (self.blue(middle) if self.blue else middle)).T
