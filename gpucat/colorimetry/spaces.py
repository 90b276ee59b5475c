"""RGB spaces. Every matrix is derived from primaries and the table of whites."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from gpucat.colorimetry import curves, whites
from gpucat.colorimetry.curves import Curve
from gpucat.colorimetry.matrices import IDENTITY, Array, Triple, frozen, inverse, invertible, triple
from gpucat.colorimetry.methods import bradford
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.whites import D65, White


@dataclass(frozen=True)
class Space:
    """What an image's numbers mean. Make one with `from_primaries` or `from_matrix`."""

    name: str = field(compare=False)
    _rows: tuple[Triple, ...] = field(repr=False)
    white: White | None  # None where the values are absolute, as XYZ is
    _curves: tuple[Curve, ...] = field(repr=False)
    _profile: bytes | None = field(default=None, compare=False, repr=False)  # the ICC profile it came from

    @classmethod
    def from_primaries(
        cls,
        primaries: ArrayLike,
        white: str | White | tuple[float, float] = "D65",
        curve: str | float = "linear",
        *,
        name: str = "custom",
    ) -> Self:
        """From the xy of red, green and blue, a white, and a curve's name or a gamma.

        >>> Space.from_primaries([(0.64, 0.33), (0.29, 0.60), (0.15, 0.06)], "D65", 2.8).name
        'custom'
        """
        xy = np.asarray(primaries, dtype=np.float64)
        if xy.shape != (3, 2):
            raise ValueError("primaries are three (x, y) pairs: red, green and blue")
        if isinstance(white, str):
            white = whites.from_temperature(white) or whites.NAMED[white]
        elif not isinstance(white, White):
            white = White.from_xy(*white)
        columns = invertible([*xy.T, 1 - xy.sum(axis=1)], "the matrix of these primaries")
        matrix = invertible(columns * np.linalg.solve(columns, white.xyz), "the matrix of these primaries")
        return cls(name, _rows(matrix), white, (curves.as_curve(curve),) * 3)

    @classmethod
    def from_matrix(cls, matrix: ArrayLike, curve: str | float = "linear", *, name: str = "custom") -> Self:
        """From a 3×3 that takes linear RGB columns to absolute XYZ, as a camera's matrix does."""
        return cls(name, _rows(invertible(matrix, "a space's matrix")), None, (curves.as_curve(curve),) * 3)

    @cached_property
    def matrix(self) -> Array:
        """Linear RGB to XYZ, for column vectors, under the space's own white."""
        return frozen(self._rows)

    @cached_property
    def _relative(self) -> tuple[Array, Array]:
        if self.white is None or self.white == D65:
            return self._absolute
        matrix = bradford(self.white, D65) @ self.matrix
        return matrix, inverse(matrix)

    @cached_property
    def _absolute(self) -> tuple[Array, Array]:
        return self.matrix, inverse(self.matrix)

    @cached_property
    def _peaks(self) -> tuple[float, ...]:
        """Each channel's linear light at the top code."""
        return tuple(float(curves.decode(curve, 1.0)) for curve in self._curves)

    def _to_xyz(self, absolute: bool = False) -> Array:
        """Unless `absolute`, the space's white is taken to D65, as by ICC's relative intent."""
        return (self._absolute if absolute else self._relative)[0]

    def _from_xyz(self, absolute: bool = False) -> Array:
        return (self._absolute if absolute else self._relative)[1]

    def _decode(self, rgb: ArrayLike) -> Array:
        values = np.asarray(rgb, dtype=np.float64)
        return np.stack([curves.decode(curve, values[..., c]) for c, curve in enumerate(self._curves)], -1)

    @cached_property
    def _is_linear(self) -> bool:
        return self._curves == (curves.LINEAR,) * 3

    @cached_property
    def _linear(self) -> "Space":
        """The same primaries with no curve."""
        return standard(Space(f"linear {self.name}", self._rows, self.white, (curves.LINEAR,) * 3), 1e-12)

    def _to_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "matrix": self._rows,
            "white": self.white and self.white.xyz,
            "curves": [
                {"kind": type(curve).__name__.lower()} | {k: getattr(curve, k) for k in curve.__match_args__}
                for curve in self._curves
            ],
        }

    @classmethod
    def _from_json(cls, data: dict[str, Any]) -> Self:
        def curve(kind: str, **fields: Any) -> Curve:
            return curves.KINDS[kind](**{k: tuple(v) if isinstance(v, list) else v for k, v in fields.items()})

        red, green, blue = (curve(**entry) for entry in data["curves"])
        white = data["white"] and White.from_xyz(*data["white"])
        return cls(str(data["name"]), _rows(invertible(data["matrix"], "its space")), white, (red, green, blue))


def _rows(matrix: Array) -> tuple[Triple, ...]:
    return tuple(triple(row) for row in matrix)


REC709 = ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06))
REC2020 = ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))
P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_DEFINITIONS = {
    "srgb": (REC709, "D65", "srgb"),
    "linear-srgb": (REC709, "D65", "linear"),
    "display-p3": (P3, "D65", "srgb"),
    "adobe-rgb": (((0.64, 0.33), (0.21, 0.71), (0.15, 0.06)), "D65", "adobe-rgb"),
    "prophoto": (((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001)), "D50", "prophoto"),
    "rec709": (REC709, "D65", "rec709"),
    "rec2020": (REC2020, "D65", "rec709"),
    "rec2100-pq": (REC2020, "D65", "pq"),
    "rec2100-hlg": (REC2020, "D65", "hlg"),
    "acescg": (((0.713, 0.293), (0.165, 0.830), (0.128, 0.044)), "ACES", "linear"),
    "aces2065-1": (((0.7347, 0.2653), (0.0, 1.0), (0.0001, -0.0770)), "ACES", "linear"),
}
NAMED = Names(
    "space",
    {name: Space.from_primaries(*definition, name=name) for name, definition in _DEFINITIONS.items()}
    | {"xyz": Space.from_matrix(IDENTITY, name="xyz")},
    {"p3": "display-p3", "prophoto-rgb": "prophoto", "linear": "linear-srgb", "bt709": "rec709"},
)
SRGB, LINEAR_SRGB, XYZ = NAMED["srgb"], NAMED["linear-srgb"], NAMED["xyz"]


def standard(space: Space, tolerance: float = 2e-5) -> Space:
    """`space`, with the exact primaries, and the name, of any standard space of which it is a rounding."""
    for known in NAMED.entries.values():
        gap = np.abs(known._to_xyz() - space._to_xyz()).max()
        if gap < tolerance and (known.white is None) == (space.white is None):
            if known._curves == space._curves:
                return known
            space = replace(space, _rows=known._rows, white=known.white)
    return space
