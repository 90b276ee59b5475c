"""Transfer curves in float64, for non-negative values, each with the numbers of its twin in kernels/curves.h."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from gpucat.colorimetry import records
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.records import PowerCurve


class CurveError(ValueError):
    """The numbers describe no curve that the kernels can both apply and invert."""


@dataclass(frozen=True)
class Linear:
    decoder: ClassVar = records.Identity()
    encoder: ClassVar = records.Identity()

    def decode(self, x: Array) -> Array:
        return x

    def encode(self, y: Array) -> Array:
        return y


def power_curve(x: Array, curve: PowerCurve) -> Array:
    upper = curve.gain * np.maximum(curve.scale * x + curve.shift, 1e-300) ** curve.power + curve.offset
    return np.where(x > curve.knee, upper, curve.slope * x + curve.intercept)


@dataclass(frozen=True)
class Parametric:
    """ICC's most general parametric curve: (a x + b)^gamma + e above x = d, and c x + f below."""

    gamma: float
    a: float = 1.0
    b: float = 0.0
    c: float = 0.0
    d: float = 0.0
    e: float = 0.0
    f: float = 0.0

    def __post_init__(self) -> None:
        if not 0.27 <= self.gamma <= 3.8:  # as kernels/targets/simd_power.h needs, either way
            raise CurveError(f"a curve's gamma must be between 0.27 and 3.8, not {self.gamma:g}")
        finite = math.isfinite(self.a + self.b + self.c + self.d + self.e + self.f)
        if not (finite and self.a > 0 and self.c >= 0 and self.d >= 0 and self.a * self.d + self.b > -1e-9):
            raise CurveError("a curve must rise")

    @cached_property
    def decoder(self) -> PowerCurve:
        return PowerCurve(
            power=self.gamma, scale=self.a, shift=self.b, offset=self.e, knee=self.d, slope=self.c, intercept=self.f
        )

    @cached_property
    def encoder(self) -> PowerCurve:
        return PowerCurve(
            power=1 / self.gamma,
            shift=-self.e,
            gain=1 / self.a,
            offset=-self.b / self.a,
            knee=max(self.c * self.d + self.f, self.e),
            slope=1 / self.c if self.c else 0.0,
            intercept=-self.f / self.c if self.c else 0.0,
        )

    def decode(self, x: Array) -> Array:
        return power_curve(x, self.decoder)

    def encode(self, y: Array) -> Array:
        return power_curve(y, self.encoder)


_M1 = 2610 / 16384
_M2 = 2523 / 32
_C3 = 2392 / 128
_GAP = 21 / 128  # 1 - c1, which is also c2 - c3
_PQ_PEAK = 10_000 / 203


@dataclass(frozen=True)
class Pq:
    """SMPTE ST 2084, with 1 at the 203 cd/m² reference white of ITU-R BT.2408."""

    decoder: ClassVar = records.PqDecode(peak=_PQ_PEAK)
    encoder: ClassVar = records.PqEncode(per_peak=1 / _PQ_PEAK)

    def decode(self, x: Array) -> Array:
        u = -np.expm1(np.log(np.clip(x, 5e-7, 1.5)) / _M2)
        return np.asarray(_PQ_PEAK * np.maximum((_GAP - u) / (_GAP + _C3 * u), 0) ** (1 / _M1))

    def encode(self, y: Array) -> Array:
        t = (y / _PQ_PEAK) ** _M1
        return np.where(y > 0, np.exp(_M2 * np.log1p(-_GAP * (1 - t) / (1 + _C3 * t))), y)


_A = 0.17883277
_B = 1 - 4 * _A
_C = 0.5 - _A * math.log(4 * _A)
_HLG_PEAK = 12 / (math.exp((0.75 - _C) / _A) + _B)


@dataclass(frozen=True)
class Hlg:
    """ITU-R BT.2100 hybrid log-gamma to scene light, with 1 at the 75% reference white of BT.2408."""

    decoder: ClassVar = records.HlgDecode(peak=_HLG_PEAK)
    encoder: ClassVar = records.HlgEncode(per_peak=1 / _HLG_PEAK)

    def decode(self, x: Array) -> Array:
        return np.where(x > 0.5, np.exp((x - _C) / _A) + _B, 4 * x * x) * (_HLG_PEAK / 12)

    def encode(self, y: Array) -> Array:
        e = y * (12 / _HLG_PEAK)
        return np.where(e > 1, _A * np.log(np.maximum(e, 1) - _B) + _C, 0.5 * np.sqrt(e))


_CCT_GAIN = 1 / 17.52
_CCT_OFFSET = 9.72 / 17.52
_CCT_KNEE = 2**-7
_CCT_SLOPE = 10.5402377416545
_CCT_BLACK = 0.0729055341958355


@dataclass(frozen=True)
class AcesCct:
    """The Academy's S-2016-001. Its toe runs on below zero, so it alone is not mirrored."""

    encoder: ClassVar = records.LogEncode(_CCT_GAIN, _CCT_OFFSET, _CCT_KNEE, _CCT_SLOPE, _CCT_BLACK)
    decoder: ClassVar = records.LogDecode(
        scale=1 / _CCT_GAIN,
        shift=-_CCT_OFFSET / _CCT_GAIN,
        knee=_CCT_SLOPE * _CCT_KNEE + _CCT_BLACK,
        slope=1 / _CCT_SLOPE,
        intercept=-_CCT_BLACK / _CCT_SLOPE,
    )

    def decode(self, x: Array) -> Array:
        upper = np.exp2(np.minimum((x - _CCT_OFFSET) / _CCT_GAIN, 1023))
        return np.where(x > self.decoder.knee, upper, (x - _CCT_BLACK) / _CCT_SLOPE)

    def encode(self, y: Array) -> Array:
        upper = _CCT_GAIN * np.log2(np.maximum(y, _CCT_KNEE)) + _CCT_OFFSET
        return np.where(y > _CCT_KNEE, upper, _CCT_SLOPE * y + _CCT_BLACK)


@dataclass(frozen=True, repr=False)
class Table:
    """Evenly spaced samples joined by straight lines. The last line runs on past 1."""

    samples: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.samples) < 2 or not (np.diff(self._array) >= 0).all() or not np.ptp(self._array) > 0:
            raise CurveError("a curve must rise")

    def __repr__(self) -> str:
        return f"Table({len(self.samples)} samples)"

    @cached_property
    def _array(self) -> Array:
        return np.array(self.samples, dtype=np.float64)

    @cached_property
    def decoder(self) -> records.TableDecode:
        return records.TableDecode(self.samples, segments=len(self.samples) - 1)

    @cached_property
    def encoder(self) -> records.TableEncode:
        segments = len(self.samples) - 1
        return records.TableEncode(self.samples, segments, first_step=1 << (segments.bit_length() - 1))

    def decode(self, x: Array) -> Array:
        segments = len(self.samples) - 1
        index = np.fmin(x * segments, segments - 1).astype(np.intp)
        low = self._array[index]
        high = self._array[index + 1]
        return np.asarray(low + (x * segments - index) * (high - low))

    def encode(self, y: Array) -> Array:
        segments = len(self.samples) - 1
        index = np.clip(np.searchsorted(self._array, y) - 1, 0, segments - 1)
        low = self._array[index]
        high = self._array[index + 1]
        along = (y - low) / np.where(high > low, high - low, np.inf)
        return np.asarray((index + np.maximum(along, 0)) / segments)


Curve: TypeAlias = Linear | Parametric | Pq | Hlg | AcesCct | Table
KINDS: dict[str, Callable[..., Curve]] = {kind.__name__.lower(): kind for kind in get_args(Curve)}


def decode(curve: Curve, values: ArrayLike) -> Array:
    """Linear light from encoded values of either sign."""
    x = np.asarray(values, dtype=np.float64)
    return curve.decode(x) if isinstance(curve, AcesCct) else np.copysign(curve.decode(np.abs(x)), x)


def encode(curve: Curve, values: Array) -> Array:
    return curve.encode(values) if isinstance(curve, AcesCct) else np.copysign(curve.encode(np.abs(values)), values)


def _with_toe(gamma: float, offset: float, slope: float, knee: float) -> Parametric:
    return Parametric(gamma, 1 / (1 + offset), offset / (1 + offset), 1 / slope, knee)


LINEAR = Linear()
SRGB = _with_toe(2.4, 0.055, 12.92, 0.04045)
# BT.709 and BT.2020 round these constants, which leaves a step in the curve; ITU-T H.273 does not.
REC709 = _with_toe(1 / 0.45, 0.099296826809442, 4.5, 4.5 * 0.018053968510807)
NAMED: Names[Curve] = Names(
    "curve",
    {
        "linear": LINEAR,
        "srgb": SRGB,
        "rec709": REC709,
        "adobe-rgb": Parametric(563 / 256),
        "prophoto": _with_toe(1.8, 0, 16, 1 / 32),
        "pq": Pq(),
        "hlg": Hlg(),
        "bt1886": Parametric(2.4),  # with a black of 0
        "acescct": AcesCct(),
    },
)


def as_curve(curve: str | float) -> Curve:
    """From a name or a gamma."""
    if isinstance(curve, str):
        return NAMED[curve]
    return LINEAR if curve == 1 else Parametric(float(curve))
