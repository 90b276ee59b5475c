"""Matrices from pairs of colours: Finlayson and Süsstrunk (2000), and regression over reflectances."""

from itertools import permutations

import numpy as np
from numpy.typing import ArrayLike

from gpucat.colorimetry import regression
from gpucat.colorimetry.fitted import Spectral
from gpucat.colorimetry.matrices import Array, inverse
from gpucat.colorimetry.methods import SHARP
from gpucat.colorimetry.models import MatrixModel, SensorModel
from gpucat.colorimetry.resolve import WhiteLike
from gpucat.colorimetry.spectra import Spectra
from gpucat.fit import samples


def least_squares(source_xyz: ArrayLike, target_xyz: ArrayLike) -> Array:
    """The 3×3 with the least squared error in XYZ: Finlayson and Süsstrunk's (6). It need not take white to white.

    Args:
        source_xyz: colours under one light, one a row.
        target_xyz: those that correspond to them under another.

    Raises:
        ValueError: if the colours differ in number, or do not span three dimensions.
    """
    return regression.least_squares(*samples.pairs(source_xyz, target_xyz))


def white_preserving(
    source_xyz: ArrayLike, target_xyz: ArrayLike, source_white: WhiteLike, target_white: WhiteLike
) -> Array:
    """The least-squares 3×3 among those that take one white exactly to the other: Finlayson and Süsstrunk's (7).

    Args:
        source_xyz: colours under one light, one a row.
        target_xyz: those that correspond to them under another.
        source_white: the first light: an (X, Y, Z) at the colours' scale, or any other white if theirs is Y = 1.
        target_white: the second light, likewise.

    Raises:
        ValueError: if the colours differ in number, or do not span three dimensions.
    """
    source, target = samples.pairs(source_xyz, target_xyz)
    whites = samples.white_of(source_white, source), samples.white_of(target_white, target)
    return regression.white_preserving(source, target, *whites)


def sharpen_data(
    source_xyz: ArrayLike, target_xyz: ArrayLike, source_white: WhiteLike, target_white: WhiteLike
) -> SensorModel:
    """The sensors in which the white-preserving matrix is diagonal: Finlayson and Süsstrunk's (9).

    Args:
        source_xyz: colours under one light, one a row.
        target_xyz: those that correspond to them under another.
        source_white: the first light: an (X, Y, Z) at the colours' scale, or any other white if theirs is Y = 1.
        target_white: the second light, likewise.

    Returns:
        The matrix's left eigenvectors, ordered R, G, B. Each gives 1 for the equal-energy white, as Bradford's do.

    Raises:
        ValueError: if the colours fix no matrix, or its eigenvalues are complex or equal.
    """
    values, vectors = np.linalg.eig(white_preserving(source_xyz, target_xyz, source_white, target_white))
    if np.abs(values.imag).max() > 1e-9 * np.abs(values).max():
        raise ValueError(
            "the fitted matrix has complex eigenvalues, so no real sensors make it diagonal; use the matrix itself"
        )
    if np.diff(np.sort(values.real)).min() < 1e-7 * np.abs(values).max():
        raise ValueError(
            "the fitted matrix has equal eigenvalues, which fix no sensors; the two lights must differ more"
        )
    sensors = inverse(vectors.real)
    likeness = np.abs(sensors / np.linalg.norm(sensors, axis=1)[:, None] @ inverse(SHARP))
    order = max(permutations(range(3)), key=lambda rows: likeness[rows, range(3)].prod())
    sensors = sensors[list(order)]
    return SensorModel(sensors / sensors.sum(axis=1)[:, None])


def spectral(
    source: WhiteLike, target: WhiteLike = "D65", surfaces: Spectra | None = None, observer: int = 2
) -> MatrixModel:
    """The matrix of `method="spectral"`: white-preserving regression over reflectances, weighted for CIE94.

    Args:
        source: a light whose spectrum is known.
        target: another.
        surfaces: the reflectances to fit on. By default they are the 99 of CIE 224.
        observer: 2 or 10, in degrees.

    Raises:
        ValueError: if a light has no known spectrum.
    """
    start = samples.light(source, observer)[0]
    end = samples.light(target, observer)[0]
    return MatrixModel(Spectral(surfaces, observer).between(start, end), np.array(start.xyz), np.array(end.xyz))
