"""RGB spaces. Every matrix is derived from primaries and the table of whites."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from gpucat.colorimetry import curves, whites
from gpucat.colorimetry.curves import Curve
from gpucat.colorimetry.matrices import IDENTITY, Array, Triple, frozen, inverse, invertible, triple
from gpucat.colorimetry.methods import bradford
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.whites import D65, White
from gpucat.system.documents import Fields


@dataclass(frozen=True)
class Space:
    """What an image's numbers mean. Make one with `from_primaries` or `from_matrix`.

    Attributes:
        name: what to call it. It plays no part in comparisons.
        white: the colour of R = G = B; None where the values are absolute, as XYZ and a camera's RGB are.
    """

    name: str = field(compare=False)
    _rows: tuple[Triple, ...] = field(repr=False)
    white: White | None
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
        """An RGB space, by the derivation of SMPTE RP 177.

        Args:
            primaries: the xy of red, green and blue.
            white: a CIE name, a temperature, a White or (x, y).
            curve: a gamma, or "linear", "srgb", "rec709", "adobe-rgb", "prophoto", "pq", "hlg",
                "bt1886" or "acescct".
            name: what to call it.

        Raises:
            ValueError: if the primaries lie on a line, or the white or the curve is not known.

        Examples:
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
        """A space whose values are absolute, as a camera's are.

        Args:
            matrix: from linear RGB to XYZ, for column vectors.
            curve: as for `from_primaries`.
            name: what to call it.

        Raises:
            ValueError: if the matrix is singular, or the curve is not known.
        """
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
        return tuple(float(curves.decode(curve, 1.0)) for curve in self._curves)


def _rows(matrix: Array) -> tuple[Triple, ...]:
    return tuple(triple(row) for row in matrix)


def to_xyz(space: Space, absolute: bool = False) -> Array:
    """From linear RGB. Unless `absolute`, the space's white is taken to D65, as by ICC's relative intent."""
    return (space._absolute if absolute else space._relative)[0]


def from_xyz(space: Space, absolute: bool = False) -> Array:
    return (space._absolute if absolute else space._relative)[1]


def curves_of(space: Space) -> tuple[Curve, ...]:
    """Those of red, green and blue."""
    return space._curves


def with_curves(space: Space, new: tuple[Curve, ...]) -> Space:
    return replace(space, _curves=new, _profile=None)


def peaks(space: Space) -> tuple[float, ...]:
    """Each channel's linear light at the top code."""
    return space._peaks


def decode(space: Space, rgb: ArrayLike) -> Array:
    """Linear light, for colours on the last axis."""
    values = np.asarray(rgb, dtype=np.float64)
    return np.stack([curves.decode(curve, values[..., c]) for c, curve in enumerate(space._curves)], -1)


def is_linear(space: Space) -> bool:
    return space._curves == _NO_CURVES


@lru_cache(maxsize=64)
def _linear(space: Space, name: str) -> Space:
    return standard(Space(f"linear {name}", space._rows, space.white, _NO_CURVES), 1e-12)


def linear(space: Space) -> Space:
    """The same primaries with no curve."""
    return _linear(space, space.name)


def embedded_profile(space: Space) -> bytes | None:
    """The ICC profile that the space was read from."""
    return space._profile


def with_profile(space: Space, profile: bytes) -> Space:
    return replace(space, _profile=profile)


def to_json(space: Space) -> Fields:
    return {
        "name": space.name,
        "matrix": space._rows,
        "white": space.white and space.white.xyz,
        "curves": [{"kind": type(curve).__name__.lower()} | asdict(curve) for curve in space._curves],
    }


def _stored_curve(kind: str, **fields: object) -> Curve:
    return curves.KINDS[kind](**{name: tuple(v) if isinstance(v, list) else v for name, v in fields.items()})


def from_json(data: Fields) -> Space:
    red, green, blue = (_stored_curve(**entry) for entry in data["curves"])
    white = White.from_xyz(*data["white"]) if data["white"] else None
    matrix = invertible(data["matrix"], "its space")
    return Space(str(data["name"]), _rows(matrix), white, (red, green, blue))


_NO_CURVES = (curves.LINEAR,) * 3
REC709 = ((0.64, 0.33), (0.30, 0.60), (0.15, 0.06))
REC2020 = ((0.708, 0.292), (0.170, 0.797), (0.131, 0.046))
P3 = ((0.680, 0.320), (0.265, 0.690), (0.150, 0.060))
_AP1 = ((0.713, 0.293), (0.165, 0.830), (0.128, 0.044))
_DEFINITIONS = {
    "srgb": (REC709, "D65", "srgb"),
    "linear-srgb": (REC709, "D65", "linear"),
    "display-p3": (P3, "D65", "srgb"),
    "adobe-rgb": (((0.64, 0.33), (0.21, 0.71), (0.15, 0.06)), "D65", "adobe-rgb"),
    "prophoto": (((0.7347, 0.2653), (0.1596, 0.8404), (0.0366, 0.0001)), "D50", "prophoto"),
    "rec709": (REC709, "D65", "rec709"),
    "rec2020": (REC2020, "D65", "rec709"),
    "bt1886": (REC709, "D65", "bt1886"),
    "bt1886-rec2020": (REC2020, "D65", "bt1886"),
    "rec2100-pq": (REC2020, "D65", "pq"),
    "rec2100-hlg": (REC2020, "D65", "hlg"),
    "acescg": (_AP1, "ACES", "linear"),
    "acescct": (_AP1, "ACES", "acescct"),
    "aces2065-1": (((0.7347, 0.2653), (0.0, 1.0), (0.0001, -0.0770)), "ACES", "linear"),
}
NAMED = Names(
    "space",
    {name: Space.from_primaries(*definition, name=name) for name, definition in _DEFINITIONS.items()}
    | {"xyz": Space.from_matrix(IDENTITY, name="xyz")},
    {"p3": "display-p3", "prophoto-rgb": "prophoto", "linear": "linear-srgb", "bt709": "rec709"}
    | dict.fromkeys(("bt1886-2020", "bt1886-bt2020", "rec2020-bt1886"), "bt1886-rec2020"),
)
SRGB = NAMED["srgb"]
LINEAR_SRGB = NAMED["linear-srgb"]
XYZ = NAMED["xyz"]


def standard(space: Space, tolerance: float = 2e-5) -> Space:
    """`space`, with the exact primaries, and the name, of any standard space of which it is a rounding."""
    for known in NAMED.entries.values():
        gap = np.abs(to_xyz(known) - to_xyz(space)).max()
        if gap < tolerance and (known.white is None) == (space.white is None):
            if known._curves == space._curves:
                return known
            space = replace(space, _rows=known._rows, white=known.white)
    return space
