"""Checks on the samples that callers pass, and the error of a prediction."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gpucat.colorimetry import cielab
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.methods import Viewing
from gpucat.colorimetry.spectra import Spectra
from gpucat.colorimetry.whites import White
from gpucat.difference import as_formula
from gpucat.resolve import MethodLike, WhiteLike, as_method, parse_white


def colors(values: ArrayLike, what: str, least: int = 1) -> Array:
    rows = np.asarray(values, dtype=np.float64)
    if rows.ndim != 2 or rows.shape[1] != 3 or len(rows) < least:
        raise ValueError(f"{what} must be {least} or more rows of three numbers, not of shape {rows.shape}")
    if not np.isfinite(rows).all():
        raise ValueError(f"row {np.isfinite(rows).all(axis=1).argmin() + 1} of {what} is not finite")
    return rows


def pairs(source: ArrayLike, target: ArrayLike) -> tuple[Array, Array]:
    first, second = colors(source, "the source colours", 3), colors(target, "the target colours", 3)
    if len(first) != len(second):
        raise ValueError(f"there are {len(first)} source colours, but {len(second)} target colours")
    return first, second


def white_of(white: Any, samples: Array) -> Array:
    """An (X, Y, Z) as it is. A white given any other way has Y = 1."""
    parsed = parse_white(white)
    return np.asarray(white, np.float64) if np.shape(white) == samples.shape[1:] else np.array(parsed.xyz)


def light(spec: WhiteLike, observer: int = 2) -> tuple[White, Spectra]:
    white = parse_white(spec, observer=observer)
    return white, white._spectrum()


def predict(method: MethodLike, xyz: Array, source: White, target: White) -> Array:
    return as_method(method)[1]._adaptation(source, target, Viewing())(xyz)


def errors(observed: Array, predicted: Array, white: Array, formula: str) -> Array:
    """For XYZ on the last axis. The observed colour is the standard."""
    standard, sample = (cielab.to_lab(np.moveaxis(xyz / white, -1, 0)) for xyz in (observed, predicted))
    return as_formula(formula)(standard, sample)
