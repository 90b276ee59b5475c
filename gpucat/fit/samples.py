"""Checks on the samples that callers pass, and the error of a prediction."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from gpucat.colorimetry import cielab
from gpucat.colorimetry.formulas import as_formula
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.methods import Viewing
from gpucat.colorimetry.resolve import MethodLike, WhiteLike, as_method, parse_white
from gpucat.colorimetry.spectra import Spectra
from gpucat.colorimetry.whites import White, spectrum_of
from gpucat.io.measurements.spectra import read_spectra


def colors(values: ArrayLike, what: str, least: int = 1) -> Array:
    rows = np.asarray(values, dtype=np.float64)
    if rows.ndim != 2 or rows.shape[1] != 3 or len(rows) < least:
        raise ValueError(f"{what} must be {least} or more rows of three numbers, not of shape {rows.shape}")
    if not np.isfinite(rows).all():
        raise ValueError(f"row {np.isfinite(rows).all(axis=1).argmin() + 1} of {what} is not finite")
    return rows


def pairs(source: ArrayLike, target: ArrayLike) -> tuple[Array, Array]:
    first = colors(source, "the source colours", 3)
    second = colors(target, "the target colours", 3)
    if len(first) != len(second):
        raise ValueError(f"there are {len(first)} source colours, but {len(second)} target colours")
    return first, second


def white_of(white: WhiteLike, samples: Array) -> Array:
    """An (X, Y, Z) as it is. A white given any other way has Y = 1."""
    parsed = parse_white(white)
    return np.asarray(white, np.float64) if np.asarray(white).shape == samples.shape[1:] else np.array(parsed.xyz)


def light(spec: WhiteLike, observer: int = 2) -> tuple[White, Spectra]:
    white = parse_white(spec, observer=observer)
    return white, spectrum_of(white)


def predict(method: MethodLike, xyz: Array, source: White, target: White) -> Array:
    return as_method(method)[1].adaptation(source, target, Viewing())(xyz)


def errors(observed: Array, predicted: Array, white: Array, formula: str) -> Array:
    """For XYZ on the last axis. The observed colour is the standard."""
    standard, sample = (cielab.to_lab(np.moveaxis(xyz / white, -1, 0)) for xyz in (observed, predicted))
    return as_formula(formula)(standard, sample)


def each_light(names: Sequence[str]) -> list[WhiteLike]:
    """The lights that users name. A file stands for every spectrum in it."""
    lights: list[WhiteLike] = []
    for name in names:
        if Path(name).is_file():
            table = read_spectra(name, "light")
            lights += [table[row] for row in range(len(table))]
        else:
            lights.append(name)
    return lights
