"""The colour difference formulas in float64, as they are printed. Their twins are in kernels/difference.h.

Colours are CIELAB, with their three components along the first axis. The first colour, p, is the standard.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from gpucat.colorimetry import records
from gpucat.colorimetry.matrices import Array, Triple, triple
from gpucat.colorimetry.names import Names


def _components(p: Array, q: Array) -> tuple[Array, Array, Array, Array]:
    """The standard's chroma, then the squares of ΔL, ΔC and ΔH."""
    chroma = np.hypot(p[1], p[2])
    dl2 = (q[0] - p[0]) ** 2
    dc2 = (np.hypot(q[1], q[2]) - chroma) ** 2
    dh2 = np.maximum((q[1] - p[1]) ** 2 + (q[2] - p[2]) ** 2 - dc2, 0)
    return chroma, dl2, dc2, dh2


def _cos(degrees: Array) -> Array:
    return np.asarray(np.cos(np.radians(degrees)))


@dataclass(frozen=True)
class Formula:
    k: Triple = (1.0, 1.0, 1.0)  # kL, kC and kH; for CMC, l, c and 1
    weight_count: ClassVar[int] = 3  # how many of them a caller sets

    @property
    def title(self) -> str:
        name = type(self).__name__.upper()
        weights = ":".join(f"{k:g}" for k in self.k[: self.weight_count])
        return name if weights in ("", "1:1:1") else f"{name} {weights}"

    @property
    def _reciprocals(self) -> Triple:
        return triple(1 / k for k in self.k)

    @property
    def record(self) -> records.FormulaRecord:
        raise NotImplementedError

    def _squared(self, p: Array, q: Array) -> Array:
        raise NotImplementedError

    def __call__(self, p: Array, q: Array) -> Array:
        return np.asarray(np.sqrt(self._squared(p, q)))


class Cie76(Formula):
    weight_count = 0

    @property
    def record(self) -> records.Cie76:
        return records.Cie76()

    def _squared(self, p: Array, q: Array) -> Array:
        return np.asarray(((q - p) ** 2).sum(axis=0))


@dataclass(frozen=True)
class Cie94(Formula):
    k1: float = 0.045
    k2: float = 0.015

    @property
    def record(self) -> records.Cie94:
        return records.Cie94(self._reciprocals, self.k1, self.k2)

    def _squared(self, p: Array, q: Array) -> Array:
        kl, kc, kh = self.k
        c, dl2, dc2, dh2 = _components(p, q)
        sc = 1 + self.k1 * c
        sh = 1 + self.k2 * c
        return dl2 / kl**2 + dc2 / (kc * sc) ** 2 + dh2 / (kh * sh) ** 2


class Cmc(Formula):
    weight_count = 2

    @property
    def record(self) -> records.Cmc:
        return records.Cmc(self._reciprocals)

    def _squared(self, p: Array, q: Array) -> Array:
        kl, kc, _ = self.k
        c, dl2, dc2, dh2 = _components(p, q)
        h = np.degrees(np.arctan2(p[2], p[1])) % 360
        t = np.where((h >= 164) & (h <= 345), 0.56 + 0.2 * abs(_cos(h + 168)), 0.36 + 0.4 * abs(_cos(h + 35)))
        f = np.sqrt(c**4 / (c**4 + 1900))
        sl = np.where(p[0] < 16, 0.511, 0.040975 * p[0] / (1 + 0.01765 * p[0]))
        sc = 0.0638 * c / (1 + 0.0131 * c) + 0.638
        sh = sc * (f * t + 1 - f)
        return np.asarray(dl2 / (kl * sl) ** 2 + dc2 / (kc * sc) ** 2 + dh2 / sh**2)


def _saturation(chroma: Array) -> Array:
    """sqrt(C^7 / (C^7 + 25^7)), which is 1 to every digit long before C^7 overflows."""
    c7 = np.minimum(chroma, 7500) ** 7
    return np.asarray(np.sqrt(c7 / (c7 + 25.0**7)))


class Ciede2000(Formula):
    """Equation numbers are those of Sharma, Wu and Dalal (2005)."""

    @property
    def record(self) -> records.Ciede2000:
        return records.Ciede2000(self._reciprocals)

    def _squared(self, p: Array, q: Array) -> Array:
        kl, kc, kh = self.k
        mean_chroma = (np.hypot(p[1], p[2]) + np.hypot(q[1], q[2])) / 2  # (2), (3)
        g = 0.5 * (1 - _saturation(mean_chroma))  # (4)
        c1, c2 = (np.hypot((1 + g) * lab[1], lab[2]) for lab in (p, q))  # (5), (6)
        h1, h2 = (np.degrees(np.arctan2(lab[2], (1 + g) * lab[1])) % 360 for lab in (p, q))  # (7)

        # Hues that are exactly opposite do not wrap, whichever way the arctangents round.
        opposite = (p[1] * q[2] == q[1] * p[2]) & (abs(h2 - h1) <= 181)
        wraps = (abs(h2 - h1) > 180) & ~opposite
        hue_step = h2 - h1 - np.where(wraps, np.copysign(360, h2 - h1), 0)  # (10)
        delta_h = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(hue_step / 2))  # (11)

        lightness = (p[0] + q[0]) / 2  # (12)
        c = (c1 + c2) / 2  # (13)
        h = (h1 + hue_step / 2) % 360  # (14)
        t = 1 - 0.17 * _cos(h - 30) + 0.24 * _cos(2 * h) + 0.32 * _cos(3 * h + 6) - 0.2 * _cos(4 * h - 63)  # (15)
        theta = 30 * np.exp(-(((h - 275) / 25) ** 2))  # (16)
        sl = 1 + 0.015 * (lightness - 50) ** 2 / np.sqrt(20 + (lightness - 50) ** 2)  # (18)
        sc = 1 + 0.045 * c  # (19)
        sh = 1 + 0.015 * c * t  # (20)
        rt = -2 * _saturation(c) * np.sin(np.radians(2 * theta))  # (17), (21)

        dl = (q[0] - p[0]) / (kl * sl)
        dc = (c2 - c1) / (kc * sc)
        dh = delta_h / (kh * sh)
        return np.asarray(dl**2 + dc**2 + dh**2 + rt * dc * dh)  # (22)


FORMULAS: Names[Formula] = Names(
    "formula",
    {
        "76": Cie76(),
        "94": Cie94(),
        "94-textiles": Cie94((2.0, 1.0, 1.0), k1=0.048, k2=0.014),
        "cmc": Cmc((2.0, 1.0, 1.0)),
        "2000": Ciede2000(),
    },
    {"cie76": "76", "1976": "76", "cie94": "94", "1994": "94", "ciede2000": "2000", "00": "2000"},
)


def as_formula(spec: str | int, weights: Sequence[float] | None = None) -> Formula:
    """The formula for "2000", or for "cmc:1:1" and the like, which carry their own weights."""
    name, *written = str(spec).split(":")
    formula = FORMULAS[name]
    if weights is None and not written:
        return formula
    values = [float(value) for value in (written if weights is None else weights)]
    if len(values) != formula.weight_count or not all(0 < value < math.inf for value in values):
        raise ValueError(f"formula {name} takes {formula.weight_count or 'no'} positive weights")
    return replace(formula, k=triple([*values, 1, 1, 1][:3]))
