"""The numbers that cross to the kernels.

Each record has the name and the fields of a struct in kernels/, where the formula stands. The CPU extension
reads the fields by name. The CUDA source lists them in order, and a test holds that order to the struct's.
"""

from typing import Literal, NamedTuple, TypeAlias

from gpucat.colorimetry.matrices import Triple


class Identity(NamedTuple):
    pass


class PowerCurve(NamedTuple):
    """gain (scale x + shift)^power + offset above the knee, and slope x + intercept up to it."""

    power: float
    scale: float = 1.0
    shift: float = 0.0
    gain: float = 1.0
    offset: float = 0.0
    knee: float = 0.0
    slope: float = 0.0
    intercept: float = 0.0


class PqDecode(NamedTuple):
    peak: float


class PqEncode(NamedTuple):
    per_peak: float


class HlgDecode(NamedTuple):
    peak: float


class HlgEncode(NamedTuple):
    per_peak: float


class TableDecode(NamedTuple):
    table: tuple[float, ...]
    segments: int


class TableEncode(NamedTuple):
    table: tuple[float, ...]
    segments: int
    first_step: int  # of the bisection


class Rational(NamedTuple):
    """A fitted stand-in for a PowerCurve, on the CPU alone: a ratio above the knee, and slope x up to it."""

    form: Literal["decode", "encode", "encode root"]  # the last is a ratio in the square root of x, with no toe
    numerator: tuple[float, ...]  # lowest power first
    denominator: tuple[float, ...]  # without its highest term, which is 1
    knee: float
    slope: float
    peak: float  # the largest x


class Matrix(NamedTuple):
    entries: tuple[float, ...]  # nine, row by row


class BluePower(NamedTuple):
    gain: float  # the exponent 1 - p
    floor: float
    luminance: Triple  # Y from Bradford's responses


class BlueRoot(NamedTuple):
    gain: float  # the exponent 1 - p
    start: float  # the exponent 1 / p
    floor: float
    luminance: Triple
    exponent: float  # 1 - p
    floor_loss: float  # floor^(p - 1)


class Highlights(NamedTuple):
    neutral: Triple
    per_neutral: Triple
    knee: float
    per_width: float


class Gamut(NamedTuple):
    """The linear light that still rounds to a code of the output."""

    low: float
    high: float


class ToLab(NamedTuple):
    to_xyz: tuple[float, ...]  # nine entries, from RGB to XYZ divided by the white's
    x_less_y: Triple  # from R - G, G and B - G
    z_less_y: Triple


class Cie76(NamedTuple):
    pass


class Cie94(NamedTuple):
    weight: Triple  # 1 / kL, 1 / kC and 1 / kH
    k1: float
    k2: float


class Cmc(NamedTuple):
    weight: Triple


class Ciede2000(NamedTuple):
    weight: Triple


CurveRecord: TypeAlias = Identity | PowerCurve | PqDecode | PqEncode | HlgDecode | HlgEncode | TableDecode | TableEncode
ColorRecord: TypeAlias = Matrix | BluePower | BlueRoot | Highlights | ToLab
FormulaRecord: TypeAlias = Cie76 | Cie94 | Cmc | Ciede2000
Record: TypeAlias = CurveRecord | ColorRecord | FormulaRecord | Gamut | Rational
