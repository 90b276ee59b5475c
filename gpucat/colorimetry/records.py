"""The numbers that cross to the kernels.

Each record has the name and the fields of a struct in kernels/, where the formula stands. The CPU extension
reads the fields by name. The CUDA source lists them in order, and a test holds that order to the struct's.
"""

from typing import NamedTuple, TypeAlias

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


class Tone(NamedTuple):
    contrast: float
    shoulder: float


class Untone(NamedTuple):
    per_contrast: float
    shoulder: float


class LogDecode(NamedTuple):
    """2^(scale x + shift) above the knee, and slope x + intercept up to it."""

    scale: float
    shift: float
    knee: float
    slope: float
    intercept: float


class LogEncode(NamedTuple):
    """gain log2(x) + offset above the knee, and slope x + intercept up to it."""

    gain: float
    offset: float
    knee: float
    slope: float
    intercept: float


class TableDecode(NamedTuple):
    table: tuple[float, ...]
    segments: int


class TableEncode(NamedTuple):
    table: tuple[float, ...]
    segments: int
    first_step: int  # of the bisection


class Rational(NamedTuple):
    """A fitted stand-in for one curve or two, on the CPU alone. backends/rational.py lists the forms."""

    form: str
    numerator: tuple[float, ...]  # lowest power first
    denominator: tuple[float, ...]  # without its highest term, which is 1
    knee: float  # the least x of the ratio
    peak: float  # and the largest
    toe: tuple[float, ...]  # below the knee, the result is x times this polynomial in the square root of x


class Matrix(NamedTuple):
    entries: tuple[float, ...]  # nine, row by row


class EachMatrix(NamedTuple):
    """Stands for the Matrix of the image in hand, where each image has its own. It has no struct."""


class Gains(NamedTuple):
    """What makes a von Kries matrix from two chromaticities, on a GPU. Each array is a 3×3, row by row."""

    unadapted: tuple[float, ...]  # the matrix for equal whites
    sensors: tuple[float, ...]  # from XYZ
    before: tuple[float, ...]  # from the input's light to the sensors
    after: tuple[float, ...]  # from the sensors to the output's light
    degree: float


class Affine(NamedTuple):
    entries: tuple[float, ...]
    offset: Triple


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
    most_rise: float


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


_Decoder: TypeAlias = PqDecode | HlgDecode | LogDecode | TableDecode | Untone
_Encoder: TypeAlias = PqEncode | HlgEncode | LogEncode | TableEncode | Tone
CurveRecord: TypeAlias = Identity | PowerCurve | _Decoder | _Encoder
ColorRecord: TypeAlias = Matrix | BluePower | BlueRoot | Highlights | ToLab
FormulaRecord: TypeAlias = Cie76 | Cie94 | Cmc | Ciede2000
Record: TypeAlias = CurveRecord | ColorRecord | FormulaRecord | Gamut | Gains | Affine
