"""Curves as fitted rational functions, which a CPU evaluates several times faster than a power.

They serve integer output, whose rounding leaves room for the fit's error. Each fit is checked in float32
against its bound, and a curve that no fit suits keeps the general power.
"""

import json
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpucat.colorimetry.curves import power_curve
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.records import PowerCurve, Rational

SHIPPED = Path(__file__).with_name("rational.json")  # written by tools/approximations.py
_REWEIGHTINGS = 40


class FitRequirements(NamedTuple):
    """What a fit is for, with degrees that kernels/cpu/rational.h has a loop for."""

    encodes: bool
    top: int  # the largest code
    degrees: tuple[int, int]
    bound: float  # on the error, in codes
    video: bool = False  # for a pure gamma, between signals from 0 to 1


# The share of samples that round the wrong way is the mean error in codes.
USES = {
    "decode 16": FitRequirements(False, 65535, (5, 3), bound=0.1),
    "encode 8": FitRequirements(True, 255, (6, 6), bound=0.0004),
    "encode 16": FitRequirements(True, 65535, (6, 6), bound=0.1),
    # Together these stay under half a code, so 8-bit Y′CbCr comes back exactly under equal whites.
    "decode video": FitRequirements(False, 255, (3, 3), bound=0.15, video=True),
    "encode video": FitRequirements(True, 255, (4, 3), bound=0.05, video=True),
}
_VIDEO_LIGHT = 1e-5  # counts as a code at least: where channels cancel, the encoder magnifies an error in light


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


def _single(x: Array) -> Array:
    return x.astype(np.float32).astype(np.float64)


def _horner(terms: tuple[float, ...], x: Array) -> Array:
    """In float32, with each product and sum rounded once, as a fused multiply-add does."""
    total = np.zeros_like(x)
    for term in _single(np.array(terms[::-1])):
        total = _single(total * x + term)
    return total


def _ratio(fit: Rational, x: Array) -> Array:
    x = _single(np.sqrt(x) if fit.form == "encode root" else x)
    ratio = _single(_horner(fit.numerator, x) / _horner((*fit.denominator, 1), x))
    return _single(_single(x * x) * ratio) if fit.form == "decode square" else ratio


def _as_used(curve: PowerCurve, use: FitRequirements) -> PowerCurve:
    """A decoder takes codes, so their scale is folded in."""
    if use.encodes or use.video:
        return curve
    return curve._replace(scale=curve.scale / use.top, knee=curve.knee * use.top, slope=curve.slope / use.top)


def _inputs(curve: PowerCurve, use: FitRequirements, count: int) -> Array:
    """From the knee, or from the least value that matters, to the top code."""
    if not use.encodes and use.video:
        return np.geomspace(0.1 / use.top, 1, count)
    if not use.encodes:
        return np.geomspace(max(curve.knee * (1 + 1e-9), 1), use.top, count)
    signal = np.array([(0.1 if use.video else 0.25) / use.top, 1])
    darkest, brightest = (((signal - curve.offset) / curve.gain) ** (1 / curve.power) - curve.shift) / curve.scale
    return np.geomspace(max(curve.knee * (1 + 1e-9), darkest), brightest, count)


def _codes_per_unit(curve: PowerCurve, use: FitRequirements, x: Array) -> Array:
    """How many codes an error of 1 in the curve's result is worth."""
    if use.encodes:
        return np.full_like(x, use.top)
    rise = curve.gain * curve.power * curve.scale * (curve.scale * x + curve.shift) ** (curve.power - 1)
    return np.asarray(np.maximum(use.top / rise, 1 / _VIDEO_LIGHT) if use.video else 1 / rise)


def error_of(fit: Rational, curve: PowerCurve, use: FitRequirements) -> float:
    """The largest, in codes."""
    curve = _as_used(curve, use)
    x = _inputs(curve, use, 50_000)
    low, high = np.sqrt(x[[0, -1]]) if fit.form == "encode root" else x[[0, -1]]
    poles = np.roots((1, *fit.denominator[::-1]))
    if ((low <= poles.real) & (poles.real <= high) & (np.abs(poles.imag) < 0.01 * poles.real)).any():
        return np.inf  # it could lie between the samples
    found = _ratio(fit, x)
    if fit.form == "encode":  # the kernel takes the lesser of the ratio and the toe, on both sides of the knee
        x = np.append(x, np.linspace(0, fit.knee, 100))
        found = np.minimum(_ratio(fit, np.maximum(x, fit.knee)), fit.slope * x)
    return float((np.abs(found - power_curve(x, curve)) * _codes_per_unit(curve, use, x)).max())


def _fit(curve: PowerCurve, use: FitRequirements) -> Rational:
    x = _inputs(curve, use, 400)
    y = power_curve(x, curve)
    weight = _codes_per_unit(curve, use, x)
    darkest, peak = x[[0, -1]].tolist()
    if use.video and not use.encodes:
        p, q = _minimax(x, y / x**2, weight * x**2, use.degrees)
        return Rational("decode square", tuple(p.tolist()), tuple(q.tolist()), 0, 0, peak)
    if use.encodes and curve.slope == 0:
        p, q = _minimax(np.sqrt(x), y, weight, use.degrees)
        return Rational("encode root", tuple(p.tolist()), tuple(q.tolist()), darkest, 0, peak)
    p, q = _minimax(x, y, weight, use.degrees)
    return Rational(
        "encode" if use.encodes else "decode", tuple(p.tolist()), tuple(q.tolist()), curve.knee, curve.slope, peak
    )


def derive(curve: PowerCurve, use: FitRequirements) -> Rational | None:
    black = power_curve(np.zeros(1), curve)[0]
    if black != 0 or not 0 <= curve.knee < 0.5 or (use.video and curve != PowerCurve(curve.power)):
        return None
    with np.errstate(all="ignore"):
        try:
            fit = _fit(_as_used(curve, use), use)
            return fit if error_of(fit, curve, use) <= use.bound else None
        except np.linalg.LinAlgError:
            return None


def scaled(fit: Rational, factor: float) -> Rational:
    """With its result multiplied."""
    return fit._replace(numerator=tuple(factor * term for term in fit.numerator), slope=factor * fit.slope)


def key_of(curve: PowerCurve, use: str) -> str:
    return f"{use}: " + " ".join(f"{number + 0.0:.9g}" for number in curve)


@cache
def _shipped() -> dict[str, Rational | None]:
    table = json.loads(SHIPPED.read_bytes())
    return {key: row and Rational(row[0], tuple(row[1]), tuple(row[2]), *row[3:]) for key, row in table.items()}


@lru_cache(maxsize=64)
def fitted(curve: PowerCurve, use: str) -> Rational | None:
    """Those of the named spaces are shipped, so that start-up pays nothing. Another takes some milliseconds."""
    key = key_of(curve, use)
    return _shipped()[key] if key in _shipped() else derive(curve, USES[use])
