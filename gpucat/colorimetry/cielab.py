"""CIELAB and the colour difference formulas in float64, as they are printed.

Colours have their three components along the first axis. The first colour is the standard.
"""

from dataclasses import dataclass

import numpy as np

from gpucat.colorimetry.matrices import Array, Triple
from gpucat.colorimetry.names import Names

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


def _components(p: Array, q: Array) -> tuple[Array, Array, Array, Array]:
    """The standard's chroma, then the squares of ΔL, ΔC and ΔH."""
    chroma = np.hypot(p[1], p[2])
    dc2 = (np.hypot(q[1], q[2]) - chroma) ** 2
    return chroma, (q[0] - p[0]) ** 2, dc2, np.maximum((q[1] - p[1]) ** 2 + (q[2] - p[2]) ** 2 - dc2, 0)


def _cos(degrees: Array) -> Array:
    return np.asarray(np.cos(np.radians(degrees)))


@dataclass(frozen=True)
class Formula:
    name: str  # of its twin in kernels/difference.h
    k: Triple = (1.0, 1.0, 1.0)  # kL, kC and kH; for CMC, l, c and 1
    constants: tuple[float, ...] = ()

    @property
    def title(self) -> str:
        weights = ":".join(f"{k:g}" for k in self.k[: 2 if self.name == "Cmc" else 3])
        return self.name.upper() + ("" if weights == "1:1:1" else f" {weights}")

    @property
    def struct(self) -> tuple[str, tuple[float, ...]]:
        return self.name, () if self.name == "Cie76" else (*(1 / k for k in self.k), *self.constants)

    def __call__(self, p: Array, q: Array) -> Array:
        return np.asarray(np.sqrt(getattr(self, f"_{self.name.lower()}")(p, q)))

    def _cie76(self, p: Array, q: Array) -> Array:
        return np.asarray(((q - p) ** 2).sum(axis=0))

    def _cie94(self, p: Array, q: Array) -> Array:
        (kl, kc, kh), (k1, k2) = self.k, self.constants
        c, dl2, dc2, dh2 = _components(p, q)
        return dl2 / kl**2 + dc2 / (kc * (1 + k1 * c)) ** 2 + dh2 / (kh * (1 + k2 * c)) ** 2

    def _cmc(self, p: Array, q: Array) -> Array:
        kl, kc, kh = self.k
        c, dl2, dc2, dh2 = _components(p, q)
        h = np.degrees(np.arctan2(p[2], p[1])) % 360
        t = np.where((h >= 164) & (h <= 345), 0.56 + 0.2 * abs(_cos(h + 168)), 0.36 + 0.4 * abs(_cos(h + 35)))
        f = np.sqrt(c**4 / (c**4 + 1900))
        sl = np.where(p[0] < 16, 0.511, 0.040975 * p[0] / (1 + 0.01765 * p[0]))
        sc = 0.0638 * c / (1 + 0.0131 * c) + 0.638
        return np.asarray(dl2 / (kl * sl) ** 2 + dc2 / (kc * sc) ** 2 + dh2 / (kh * sc * (f * t + 1 - f)) ** 2)

    def _ciede2000(self, p: Array, q: Array) -> Array:
        """Equation numbers are those of Sharma, Wu and Dalal (2005)."""
        kl, kc, kh = self.k

        def saturation(c: Array) -> Array:
            c7 = np.minimum(c, 7500) ** 7
            return np.asarray(np.sqrt(c7 / (c7 + 25.0**7)))

        stretch = 1.5 - 0.5 * saturation((np.hypot(p[1], p[2]) + np.hypot(q[1], q[2])) / 2)  # (2)-(4)
        c1, c2 = (np.hypot(stretch * lab[1], lab[2]) for lab in (p, q))  # (6)
        h1, h2 = (np.degrees(np.arctan2(lab[2], stretch * lab[1])) % 360 for lab in (p, q))  # (7)
        # (10). Hues that are exactly opposite do not wrap, whichever way the arctangents round.
        wraps = (abs(h2 - h1) > 180) & ((p[1] * q[2] != q[1] * p[2]) | (abs(h2 - h1) > 181))
        step = h2 - h1 - np.where(wraps, np.copysign(360, h2 - h1), 0)
        c, h = (c1 + c2) / 2, (h1 + step / 2) % 360  # (13), (14)
        t = 1 - 0.17 * _cos(h - 30) + 0.24 * _cos(2 * h) + 0.32 * _cos(3 * h + 6) - 0.2 * _cos(4 * h - 63)
        rt = -2 * saturation(c) * np.sin(np.radians(60 * np.exp(-(((h - 275) / 25) ** 2))))  # (16), (17), (21)
        ll = ((p[0] + q[0]) / 2 - 50) ** 2
        dl = (q[0] - p[0]) / (kl * (1 + 0.015 * ll / np.sqrt(20 + ll)))  # (18)
        dc = (c2 - c1) / (kc * (1 + 0.045 * c))  # (19)
        dh = 2 * np.sqrt(c1 * c2) * np.sin(np.radians(step / 2)) / (kh * (1 + 0.015 * c * t))  # (11), (20)
        return np.asarray(dl**2 + dc**2 + dh**2 + rt * dc * dh)  # (22)


FORMULAS = Names(
    "formula",
    {
        "76": Formula("Cie76"),
        "94": Formula("Cie94", constants=(0.045, 0.015)),
        "94-textiles": Formula("Cie94", (2.0, 1.0, 1.0), (0.048, 0.014)),
        "cmc": Formula("Cmc", (2.0, 1.0, 1.0)),
        "2000": Formula("Ciede2000"),
    },
    {"cie76": "76", "1976": "76", "cie94": "94", "1994": "94", "ciede2000": "2000", "00": "2000"},
)
