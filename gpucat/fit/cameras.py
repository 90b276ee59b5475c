"""A camera's matrix to XYZ, from its spectral sensitivities or from a chart that it photographed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpucat.colorimetry import regression, spectra
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.models import CameraModel
from gpucat.colorimetry.spectra import VISIBLE, Spectra
from gpucat.fit import samples
from gpucat.resolve import WhiteLike
from gpucat.summary import Statistics, summarize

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
    fold, predicted = np.arange(len(rgb)) % _FOLDS, np.empty_like(xyz)
    for number in np.unique(fold):
        predicted[fold == number] = rgb[fold == number] @ matrix(fold != number).T
    return CameraFit(CameraModel(matrix(fold >= 0), white), summarize(samples.errors(xyz, predicted, white, "2000")))


def camera(
    sensitivities: Spectra, light: WhiteLike = "D65", surfaces: Spectra | None = None, observer: int = 2
) -> CameraFit:
    """From R, G and B curves. A perfect white under `light`, with its largest channel at 1, gets Y = 1."""
    if len(sensitivities) != 3:
        raise ValueError(f"a camera has three sensitivities, not {len(sensitivities)}")
    surfaces, spectrum = surfaces or spectra.evaluation_samples(), samples.light(light)[1]
    table = (sensitivities.at(VISIBLE) * spectrum.power_at(VISIBLE)).T
    if not (table.sum(axis=0) > 0).all():
        raise ValueError("a channel of this camera does not respond to this light")
    table /= table.sum(axis=0).max()
    xyz, white = spectra.tristimulus(surfaces, spectrum, observer)
    return _fit(surfaces.at(VISIBLE) @ table, xyz, table.sum(axis=0), white)


def camera_from_patches(rgb: ArrayLike, xyz: ArrayLike, neutral: int | None = None) -> CameraFit:
    """From linear RGB and measured XYZ (white at Y = 1). The row `neutral`, or the brightest, is matched exactly."""
    values, measured = samples.pairs(rgb, xyz)
    row = int(measured[:, 1].argmax()) if neutral is None else neutral
    if not 0 <= row < len(values) or not (values[row] > 0).all() or not (measured[row] > 0).all():
        raise ValueError("the neutral patch must be one of the rows, and not black")
    return _fit(values, measured, values[row], measured[row])
