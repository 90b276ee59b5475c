"""Curves as fitted rational functions, which a CPU evaluates several times faster than a power.

They serve integer output, whose rounding leaves room for the fit's error. A tone curve and the curve beside it are
fitted as one. Each fit is checked in float32 against its bound. Curves that no fit suits keep their formulas.
"""

import json
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from gpucat.backends.plan import Step
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.records import PowerCurve, Rational

SHIPPED = Path(__file__).with_name("rational.json")  # written by tools/approximations.py
_REWEIGHTINGS = 40
# The most by which Intel's and AMD's manuals let an estimate of a square root be off. On Arm, the root is exact.
ROUGH_ROOT_ERROR = 1.5 * 2**-12

Curves: TypeAlias = tuple[Step, ...]  # applied in turn


class FitForm(NamedTuple):
    """A struct of kernels/cpu/rational.h, which has these degrees."""

    degrees: tuple[int, int]
    roots: int = 0  # how many times the square root is taken of the ratio's argument
    rough: bool = False  # by the processor's estimate
    toe_terms: int = 0  # it suits a curve with a toe, which this many terms stand for
    finish: Callable[[Array, Array, Rational], Array] = lambda x, ratio, fit: ratio
    ratio_for: Callable[[Array, Array, float], Array] = lambda x, y, slope: y  # the inverse of that


def _single(x: Array) -> Array:
    return x.astype(np.float32).astype(np.float64)


def _horner(terms: tuple[float, ...], x: Array) -> Array:
    """In float32, with each product and sum rounded once, as a fused multiply-add does."""
    total = np.zeros_like(x)
    for term in _single(np.array(terms[::-1])):
        total = _single(total * x + term)
    return total


def _toe_below_knee(x: Array, ratio: Array, fit: Rational) -> Array:
    return np.where(x > fit.knee, ratio, x * _horner(fit.toe, np.sqrt(x)))


def _lesser_with_toe(x: Array, ratio: Array, fit: Rational) -> Array:
    return np.minimum(ratio, fit.toe[0] * x)


FORMS = {
    "Decode": FitForm((5, 3), toe_terms=1, finish=_toe_below_knee),
    "Encode": FitForm((6, 6), toe_terms=1, finish=_lesser_with_toe),
    "RootEncode": FitForm((6, 6), roots=1),
    "TonedEncode": FitForm((6, 5), toe_terms=5, finish=_toe_below_knee),
    "PolynomialDecode": FitForm(
        (5, 0),
        toe_terms=1,
        finish=lambda x, ratio, fit: fit.toe[0] * x + ratio,
        ratio_for=lambda x, y, slope: y - slope * x,
    ),
    "SquareDecode": FitForm((3, 3), finish=lambda x, ratio, fit: x * x * ratio, ratio_for=lambda x, y, slope: y / x**2),
    "TonedDecode": FitForm((4, 4), finish=lambda x, ratio, fit: x * ratio, ratio_for=lambda x, y, slope: y / x),
    "ShortEncode": FitForm((3, 3), toe_terms=1, finish=_lesser_with_toe),
    "ShortTonedEncode": FitForm((3, 3), toe_terms=2, finish=_toe_below_knee),
    "RoughRootEncode": FitForm((4, 3), roots=1, rough=True),
    "FourthPowerDecode": FitForm(
        (5, 4), roots=1, finish=lambda x, ratio, fit: ratio**4, ratio_for=lambda x, y, slope: y**0.25
    ),
    "FourthRootEncode": FitForm((4, 4), roots=2),
}


class FitRequirements(NamedTuple):
    """What a fit is for."""

    encodes: bool
    top: int  # the largest code
    bound: float  # on the error, in codes
    forms: tuple[str, ...]  # the quickest first
    darkest: float = 0.1  # the least code that is fitted; less is taken as this
    takes_codes: bool = False  # and not a signal from 0 to 1


# The share of samples that round the wrong way is the mean error in codes.
USES = {
    "decode 16": FitRequirements(False, 65535, 0.1, ("Decode",), 1, takes_codes=True),
    "encode 8": FitRequirements(True, 255, 0.0004, ("Encode", "RootEncode", "TonedEncode"), 0.25),
    "encode 16": FitRequirements(True, 65535, 0.1, ("Encode", "RootEncode"), 0.25),
    # Each pair stays under half a code, so that Y′CbCr is within one once it is rounded.
    "decode video 8": FitRequirements(False, 255, 0.2, ("PolynomialDecode", "SquareDecode", "TonedDecode")),
    "encode video 8": FitRequirements(True, 255, 0.2, ("ShortEncode", "ShortTonedEncode", "RoughRootEncode")),
    "decode video 10": FitRequirements(False, 1023, 0.01, ("FourthPowerDecode",)),
    "encode video 10": FitRequirements(True, 1023, 0.1, ("FourthRootEncode",)),
}
_TOE_ALLOWANCE = 10  # a bent toe holds a thirtieth of the codes, so it may be this many times further off
# Where channels cancel, the encoder magnifies an error in light. So this much counts as a code, at least.
_LEAST_LIGHT_WITH_A_TOE = 2.5e-4
_LEAST_LIGHT_WITH_A_TONE_CURVE = 5e-5
_LEAST_LIGHT = 1e-5


def _minimax(x: Array, y: Array, weight: Array, degrees: tuple[int, int]) -> tuple[Array, Array]:
    """P and Q, as `Rational` has them: least squares on P - y Q, reweighted by Lawson's rule."""
    upper, lower = (np.vander(x, degree + 1, increasing=True) for degree in degrees)
    emphasis = q_values = np.ones_like(x)
    for step in range(_REWEIGHTINGS):
        rows = weight * np.sqrt(emphasis) / np.abs(q_values)
        system = np.hstack([upper, -y[:, None] * lower[:, :-1]]) * rows[:, None]
        norms = np.linalg.norm(system, axis=0)
        solution = np.linalg.lstsq(system / norms, y * lower[:, -1] * rows, rcond=1e-15)[0] / norms
        p, q = np.split(solution, [degrees[0] + 1])
        q_values = lower @ np.append(q, 1)
        if step > _REWEIGHTINGS // 4:  # by then Q has settled
            error = np.abs(upper @ p / q_values - y) * weight + 1e-30
            emphasis = emphasis * error / (emphasis * error).mean() + 1e-12
    return p, q


class _Wanted:
    """The function to fit, over the values that matter."""

    def __init__(self, curves: Curves, use: FitRequirements) -> None:
        self._curves = curves
        self._use = use
        self._scale = use.top if use.takes_codes else 1
        self.peak = float(self._scale) if not use.encodes else self._where_it_gives(1.0)
        self.knee = self._knee()
        darkest = use.darkest / use.top
        self.least = self._where_it_gives(darkest) if use.encodes else darkest * self._scale

    def __call__(self, x: Array, count: int | None = None) -> Array:
        """After all the curves, or after the first `count`."""
        x = x / self._scale
        for step in self._curves[:count]:
            x = step.function(x)
        return x

    def _where_it_gives(self, value: float, count: int | None = None) -> float:
        low, high = 1e-30, 1e6
        for _ in range(64):
            middle = (low * high) ** 0.5
            low, high = (middle, high) if self(np.array([middle]), count)[0] < value else (low, middle)
        return high

    def _knee(self) -> float:
        """Where a straight toe ends; 0 if there is none."""
        for count, step in enumerate(self._curves):
            if isinstance(step.record, PowerCurve) and step.record.slope and step.record.knee:
                return self._where_it_gives(step.record.knee, count) * (1 + 1e-9)
        return 0.0

    def codes_per_unit(self, x: Array) -> Array:
        """How many codes an error of 1 in the result is worth."""
        if self._use.encodes:
            return np.full_like(x, self._use.top)
        rise = (self(x) - self(x * (1 - 1e-7))) / (x * 1e-7)
        if self._use.takes_codes:
            return np.asarray(1 / rise)
        if self._use.top > 255:  # light beyond white is held to a share of itself
            return np.asarray(np.maximum(self._use.top / rise, 1e3 / np.maximum(self(x), 1e-2)))
        least_light = _LEAST_LIGHT_WITH_A_TONE_CURVE if len(self._curves) > 1 else _LEAST_LIGHT
        return np.asarray(np.maximum(self._use.top / rise, 1 / (_LEAST_LIGHT_WITH_A_TOE if self.knee else least_light)))


def _fit(name: str, target: _Wanted) -> Rational:
    form = FORMS[name]
    knee = target.knee if form.toe_terms else target.least
    toe: tuple[float, ...] = ()
    if form.toe_terms:
        low = np.linspace(0, 1, 201)[1:] ** 2 * knee * (1 - 1e-6)
        terms = _minimax(np.sqrt(low), target(low) / low, low, (form.toe_terms - 1, 0))[0]
        toe = tuple(terms.tolist())
    x = np.geomspace(knee, target.peak, 400)
    x = np.sort(np.append(x, np.linspace(knee, target.peak, 100)))
    y = target(x)
    slope = toe[0] if toe else 0.0
    wanted = form.ratio_for(x, y, slope)
    effect = y * 1e-6 / (form.ratio_for(x, y * (1 + 1e-6), slope) - wanted)
    p, q = _minimax(x ** (0.5**form.roots), wanted, target.codes_per_unit(x) * effect, form.degrees)
    if not (form.toe_terms or name.endswith("Encode")):  # such a decoder serves down to black
        knee = 0.0
    return Rational(name, tuple(p.tolist()), tuple(q.tolist()), knee, target.peak, toe)


def error_of(fit: Rational, curves: Curves, use: FitRequirements) -> float:
    """The largest, in codes, on any processor."""
    form = FORMS[fit.form]
    target = _Wanted(curves, use)
    x = _single(np.geomspace(target.least, target.peak, 50_000))
    argument = np.maximum(x, fit.knee) ** (0.5**form.roots)
    poles = np.roots((1, *fit.denominator[::-1]))
    is_within = (fit.knee ** (0.5**form.roots) <= poles.real) & (poles.real <= argument[-1])
    if (is_within & (np.abs(poles.imag) < 0.01 * poles.real)).any():
        return np.inf  # it could lie between the samples
    weight = target.codes_per_unit(x)
    if fit.form == "TonedEncode":
        weight[x <= fit.knee] /= _TOE_ALLOWANCE
    errors = []
    for share in (1 - ROUGH_ROOT_ERROR, 1 + ROUGH_ROOT_ERROR) if form.rough else (1,):
        t = _single(argument * share)
        ratio = _single(_horner(fit.numerator, t) / _horner((*fit.denominator, 1), t))
        errors.append((np.abs(form.finish(x, ratio, fit) - target(x)) * weight).max())
    return float(np.max(errors))


def derive(curves: Curves, use: FitRequirements) -> Rational | None:
    with np.errstate(all="ignore"):
        target = _Wanted(curves, use)
        if abs(target(np.zeros(1))[0]) > 1e-6 or not target.knee < 0.5 * target.peak:
            return None
        for name in use.forms:
            if FORMS[name].toe_terms and not target.knee:
                continue
            try:
                fit = _fit(name, target)
                if error_of(fit, curves, use) <= use.bound:
                    return fit
            except np.linalg.LinAlgError:
                continue
    return None


def scaled(fit: Rational, factor: float) -> Rational:
    """An encoder, with its result multiplied."""
    numerator, toe = (tuple(factor * term for term in terms) for terms in (fit.numerator, fit.toe))
    return fit._replace(numerator=numerator, toe=toe)


def key_of(curves: Curves, use: str) -> str:
    numbers = (" ".join(f"{number + 0.0:.9g}" for number in step.record) for step in curves)  # type: ignore[operator]
    return f"{use}: {', '.join(numbers)}"


@cache
def _shipped() -> dict[str, Rational | None]:
    def fit(
        form: str, numerator: list[float], denominator: list[float], knee: float, peak: float, toe: list[float]
    ) -> Rational:
        return Rational(form, tuple(numerator), tuple(denominator), knee, peak, tuple(toe))

    return {key: row and fit(*row) for key, row in json.loads(SHIPPED.read_bytes()).items()}


@lru_cache(maxsize=64)
def fitted(curves: Curves, use: str) -> Rational | None:
    """Those of the named spaces are shipped, so that start-up pays nothing. Another takes some milliseconds."""
    key = key_of(curves, use)
    return _shipped()[key] if key in _shipped() else derive(curves, USES[use])
