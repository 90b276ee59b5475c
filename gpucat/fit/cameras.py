"""A camera's matrix to XYZ, from its spectral sensitivities or from a chart that it photographed."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpucat.colorimetry import regression, spectra
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.models import CameraModel
from gpucat.colorimetry.resolve import WhiteLike
from gpucat.colorimetry.spectra import VISIBLE, Spectra
from gpucat.colorimetry.summary import Statistics, summarize
from gpucat.fit import samples

_FOLDS = 10


@dataclass(frozen=True, eq=False)
class CameraFit:
    """`model` works as a space. `held_out` is CIEDE2000 on samples left out of the fit, a tenth at a time."""

    model: CameraModel
    held_out: Statistics


def _fit(rgb: Array, xyz: Array, neutral_rgb: Array, neutral_xyz: Array) -> CameraFit:
    white = neutral_xyz / neutral_xyz[1]

    def matrix(rows: NDArray[np.bool_]) -> Array:
        return regression.perceptual(rgb[rows], xyz[rows], neutral_rgb / neutral_xyz[1], white)

    if len(rgb) < 6:
        raise ValueError("a camera fit needs at least 6 samples")
    fold = np.arange(len(rgb)) % _FOLDS
    predicted = np.empty_like(xyz)
    for number in np.unique(fold):
        predicted[fold == number] = rgb[fold == number] @ matrix(fold != number).T
    return CameraFit(CameraModel(matrix(fold >= 0), white), summarize(samples.errors(xyz, predicted, white, "2000")))


def camera(
    sensitivities: Spectra, light: WhiteLike = "D65", surfaces: Spectra | None = None, observer: int = 2
) -> CameraFit:
    """A camera's white-preserving matrix to XYZ, from its spectral sensitivities.

    Args:
        sensitivities: its R, G and B curves.
        light: one whose spectrum is known. A perfect white under it, with its largest channel at 1, gets Y = 1.
        surfaces: the reflectances to fit on. By default they are the 99 of CIE 224.
        observer: 2 or 10, in degrees.

    Returns:
        The model, and its error on samples that were left out of the fit.

    Raises:
        ValueError: if there are not three curves, or one does not respond to the light.
    """
    if len(sensitivities) != 3:
        raise ValueError(f"a camera has three sensitivities, not {len(sensitivities)}")
    surfaces = surfaces or spectra.evaluation_samples()
    spectrum = samples.light(light)[1]
    table = (sensitivities.at(VISIBLE) * spectrum.power_at(VISIBLE)).T
    if not (table.sum(axis=0) > 0).all():
        raise ValueError("a channel of this camera does not respond to this light")
    table /= table.sum(axis=0).max()
    xyz, white = spectra.tristimulus(surfaces, spectrum, observer)
    found = _fit(surfaces.at(VISIBLE) @ table, xyz, table.sum(axis=0), white)
    return replace(found, model=replace(found.model, sensitivities=sensitivities.at(VISIBLE)))


def camera_from_patches(rgb: ArrayLike, xyz: ArrayLike, neutral: int | None = None) -> CameraFit:
    """A camera's white-preserving matrix to XYZ, from a chart that it photographed.

    Args:
        rgb: the patches' linear RGB, one a row.
        xyz: their measured XYZ, with white at Y = 1.
        neutral: the row, from 0, that is matched exactly. By default it is the brightest.

    Returns:
        The model, and its error on samples that were left out of the fit.

    Raises:
        ValueError: if there are fewer than 6 patches, or the neutral one is black.
    """
    values, measured = samples.pairs(rgb, xyz)
    row = int(measured[:, 1].argmax()) if neutral is None else neutral
    if not 0 <= row < len(values) or not (values[row] > 0).all() or not (measured[row] > 0).all():
        raise ValueError("the neutral patch must be one of the rows, and not black")
    return _fit(values, measured, values[row], measured[row])


def in_rgb_order(sensitivities: Spectra) -> Spectra:
    """By their names, if those are R, G and B, or red, green and blue."""
    letters = [re.sub(r"(ed|reen|lue)$", "", name.lower()) for name in sensitivities.names]
    if sorted(letters) != sorted("rgb"):
        return sensitivities
    return sensitivities[[letters.index(letter) for letter in "rgb"]]
