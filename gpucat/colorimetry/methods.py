"""The published chromatic adaptation transforms, each reduced to an `Adaptation`: a few numbers."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from gpucat.colorimetry.adaptation import BRADFORD, Adaptation, BlueTerm
from gpucat.colorimetry.matrices import IDENTITY, Array, frozen, inverse, number
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.whites import White

# XYZ to sensor responses.
# fmt: off
HUNT_POINTER_ESTEVEZ = frozen([[0.40024, 0.70760, -0.08081], [-0.22630, 1.16532, 0.04570], [0, 0, 0.91822]])
SHARP = frozen([[1.2694, -0.0988, -0.1706], [-0.8364, 1.8006, 0.0357], [0.0297, -0.0315, 1.0018]])
CMCCAT2000 = frozen([[0.7982, 0.3389, -0.1371], [-0.5918, 1.5512, 0.0406], [0.0008, 0.0239, 0.9753]])
CAT02 = frozen([[0.7328, 0.4296, -0.1624], [-0.7036, 1.6975, 0.0061], [0.0030, 0.0136, 0.9834]])
CAT16 = frozen([[0.401288, 0.650173, -0.051461], [-0.250268, 1.204414, 0.045854],
                [-0.002079, 0.048952, 0.953127]])
# fmt: on


SURROUNDS = Names("surround", dict.fromkeys(("average", "dim", "dark")))


@dataclass(frozen=True)
class Viewing:
    """How far the eye adapts: by `degree`, and by a method's own formula if a luminance is given."""

    degree: float = 1.0
    luminance: tuple[float, float] | None = None  # of the two adapting fields, in cd/m²
    surround: str = "average"

    @classmethod
    def parse(cls, degree: float, luminance: float | Sequence[float] | None, surround: str) -> Self:
        surround = SURROUNDS.canonical(surround)
        degree = number(degree, "degree", 0, 1)
        if luminance is None:
            if surround != "average":
                raise ValueError("surround has an effect only together with luminance")
            return cls(degree)
        first, second = (number(field, "luminance", 1e-6, 1e9) for field in np.broadcast_to(luminance, 2).tolist())
        return cls(degree, (first, second), surround)


class Method(Protocol):
    def adaptation(self, source: White, target: White, viewing: Viewing) -> Adaptation: ...


# Each gives the degree of adaptation D, from the luminances of the two adapting fields and the surround.
DegreeFormula = Callable[[float, float, str], float]


def _cmccat97_degree(first: float, second: float, surround: str) -> float:
    f = 1.0 if surround == "average" else 0.9
    return float(f - f / (1 + 2 * first**0.25 + first**2 / 300))


def _cmccat2000_degree(first: float, second: float, surround: str) -> float:
    f = 1.0 if surround == "average" else 0.8
    total = first + second
    degree = f * (0.08 * math.log10(total / 2) + 0.76 - 0.45 * (first - second) / total)
    return min(max(degree, 0), 1)


def _ciecam_degree(first: float, second: float, surround: str) -> float:
    f = {"average": 1.0, "dim": 0.9, "dark": 0.8}[surround]
    return f * (1 - math.exp((-first - 42) / 92) / 3.6)


def refuse_luminance(viewing: Viewing) -> None:
    if viewing.luminance:
        raise ValueError("luminance applies to cmccat97, cmccat2000, cat02 and cat16; other methods take degree")


@dataclass(frozen=True, eq=False)
class VonKries:
    """Independent gains on three sensors, with or without Lam's power on the blue one."""

    sensors: Array
    nonlinear: bool = False
    degree_formula: DegreeFormula | None = None

    @cached_property
    def to_xyz(self) -> Array:
        return inverse(self.sensors)

    def degree(self, viewing: Viewing) -> float:
        """The method's own D."""
        if self.degree_formula and viewing.luminance:
            return self.degree_formula(*viewing.luminance, viewing.surround)
        refuse_luminance(viewing)
        return 1.0

    def adaptation(self, source: White, target: White, viewing: Viewing) -> Adaptation:
        # Three numbers are quicker as floats than as an array, and a camera loop has a new white for each frame.
        start, end = self.sensors.dot(source.xyz).tolist(), self.sensors.dot(target.xyz).tolist()
        if not all(first * last > 1e-12 for first, last in zip(start, end, strict=True)):
            raise ValueError(f"cannot adapt from {source} to {target}: one is too saturated for this method")
        end = [first + viewing.degree * (last - first) for first, last in zip(start, end, strict=True)]
        d = self.degree(viewing)
        gains = [d * last / first + 1 - d for first, last in zip(start, end, strict=True)]
        if not self.nonlinear:
            return Adaptation((self.to_xyz * gains).dot(self.sensors))
        p = float(np.power(start[2] / end[2], 0.0834))  # Finlayson and Süsstrunk's (2)
        gains[2] = d * end[2] / np.power(start[2], p) + 1 - d
        return Adaptation(self.to_xyz * gains, BlueTerm(p), self.sensors)


PUBLISHED: dict[str, Method] = {
    "bradford": VonKries(BRADFORD),
    "bradford-nonlinear": VonKries(BRADFORD, nonlinear=True),
    "von-kries": VonKries(HUNT_POINTER_ESTEVEZ),
    "xyz-scaling": VonKries(IDENTITY),
    "sharp": VonKries(SHARP),
    "cat02": VonKries(CAT02, degree_formula=_ciecam_degree),
    "cat16": VonKries(CAT16, degree_formula=_ciecam_degree),
    "cmccat97": VonKries(BRADFORD, nonlinear=True, degree_formula=_cmccat97_degree),
    "cmccat2000": VonKries(CMCCAT2000, degree_formula=_cmccat2000_degree),
}


def bradford(source: White, target: White) -> Array:
    """The linear Bradford matrix, XYZ to XYZ."""
    return PUBLISHED["bradford"].adaptation(source, target, Viewing()).after
