"""The published chromatic adaptation transforms, each reduced to an `Adaptation`: a few numbers."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from gpucat.colorimetry.matrices import IDENTITY, Array, frozen, inverse
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.whites import White

# XYZ to sensor responses.
# fmt: off
BRADFORD = frozen([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])
HUNT_POINTER_ESTEVEZ = frozen([[0.40024, 0.70760, -0.08081], [-0.22630, 1.16532, 0.04570], [0, 0, 0.91822]])
SHARP = frozen([[1.2694, -0.0988, -0.1706], [-0.8364, 1.8006, 0.0357], [0.0297, -0.0315, 1.0018]])
CMCCAT2000 = frozen([[0.7982, 0.3389, -0.1371], [-0.5918, 1.5512, 0.0406], [0.0008, 0.0239, 0.9753]])
CAT02 = frozen([[0.7328, 0.4296, -0.1624], [-0.7036, 1.6975, 0.0061], [0.0030, 0.0136, 0.9834]])
CAT16 = frozen([[0.401288, 0.650173, -0.051461], [-0.250268, 1.204414, 0.045854],
                [-0.002079, 0.048952, 0.953127]])
# fmt: on
_FROM_BRADFORD = frozen(inverse(BRADFORD))
_LUMINANCE = tuple(_FROM_BRADFORD[1].tolist())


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
    def struct(self) -> tuple[str, tuple[float, ...]]:
        p, floor = self.p, self.floor
        if self.inverted:
            return "BlueRoot", (1 - p, 1 / p, floor, *_LUMINANCE, 1 - p, floor ** (p - 1))
        return "BluePower", (1 - p, floor, *_LUMINANCE)

    def __call__(self, cones: Array) -> Array:
        """`cones` holds R, G and B along its first axis."""
        red, green, blue = cones
        p, floor, size = self.p, self.floor, np.maximum(np.abs(blue), 1e-290)
        rest, k = _LUMINANCE[0] * red + _LUMINANCE[1] * green, np.copysign(_LUMINANCE[2], blue)
        if not self.inverted:
            return np.stack([red, green, blue * np.clip(rest / size + k, floor, 1e18) ** (1 - p)])
        z = np.clip(rest / size, (floor - k) * floor ** (p - 1), 1e18)
        w = np.maximum(np.maximum(z, 1e-9) ** (1 / p) + k, floor)
        for _ in range(7):
            term = z * w ** (1 - p)
            w = np.maximum(w - w * (w - k - term) / (w - (1 - p) * term), floor)
        return np.stack([red, green, blue * w ** (p - 1)])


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


@dataclass(frozen=True)
class Viewing:
    """How far the eye adapts: by `degree`, and by a method's own formula if a luminance is given."""

    degree: float = 1.0
    luminance: tuple[float, float] | None = None  # of the two adapting fields, in cd/m²
    surround: str = "average"


SURROUNDS = Names("surround", {"average": 0, "dim": 1, "dark": 2})


class Method(Protocol):
    def _adaptation(self, source: White, target: White, viewing: Viewing) -> Adaptation: ...


def _cmccat97_degree(first: float, second: float, surround: int) -> float:
    f = (1.0, 0.9, 0.9)[surround]
    return float(f - f / (1 + 2 * first**0.25 + first**2 / 300))


def _cmccat2000_degree(first: float, second: float, surround: int) -> float:
    f, total = (1.0, 0.8, 0.8)[surround], first + second
    return min(max(f * (0.08 * math.log10(total / 2) + 0.76 - 0.45 * (first - second) / total), 0), 1)


def _ciecam_degree(first: float, second: float, surround: int) -> float:
    return (1.0, 0.9, 0.8)[surround] * (1 - math.exp((-first - 42) / 92) / 3.6)


def refuse_luminance(viewing: Viewing) -> None:
    if viewing.luminance:
        raise ValueError("luminance applies to cmccat97, cmccat2000, cat02 and cat16; other methods take degree")


@dataclass(frozen=True, eq=False)
class VonKries:
    """Independent gains on three sensors, with or without Lam's power on the blue one."""

    sensors: Array
    nonlinear: bool = False
    degree: Callable[[float, float, int], float] | None = None

    @cached_property
    def _to_xyz(self) -> Array:
        return inverse(self.sensors)

    def _adaptation(self, source: White, target: White, viewing: Viewing) -> Adaptation:
        start, end = self.sensors @ source.xyz, self.sensors @ target.xyz
        if not min((start * end).tolist()) > 1e-12:
            raise ValueError(f"cannot adapt from {source} to {target}: one is too saturated for this method")
        end = start + viewing.degree * (end - start)
        d = 1.0
        if self.degree is None:
            refuse_luminance(viewing)
        elif viewing.luminance:
            d = self.degree(*viewing.luminance, SURROUNDS[viewing.surround])
        if not self.nonlinear:
            return Adaptation(self._to_xyz * (d * end / start + 1 - d) @ self.sensors)
        p = float((start[2] / end[2]) ** 0.0834)
        gains = d * end / start ** (1, 1, p) + 1 - d
        return Adaptation(self._to_xyz * gains, BlueTerm(p), self.sensors)


PUBLISHED: dict[str, Method] = {
    "bradford": VonKries(BRADFORD),
    "bradford-nonlinear": VonKries(BRADFORD, nonlinear=True),
    "von-kries": VonKries(HUNT_POINTER_ESTEVEZ),
    "xyz-scaling": VonKries(IDENTITY),
    "sharp": VonKries(SHARP),
    "cat02": VonKries(CAT02, degree=_ciecam_degree),
    "cat16": VonKries(CAT16, degree=_ciecam_degree),
    "cmccat97": VonKries(BRADFORD, nonlinear=True, degree=_cmccat97_degree),
    "cmccat2000": VonKries(CMCCAT2000, degree=_cmccat2000_degree),
}


def bradford(source: White, target: White) -> Array:
    """The linear Bradford matrix, XYZ to XYZ."""
    return PUBLISHED["bradford"]._adaptation(source, target, Viewing()).after
