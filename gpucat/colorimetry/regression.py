"""Linear maps between two sets of colours. Samples are rows; the matrices act on column vectors."""

import numpy as np

from gpucat.colorimetry import cielab
from gpucat.colorimetry.matrices import Array


def _require_span(colors: Array) -> None:
    if np.linalg.matrix_rank(colors, rtol=1e-9) < 3:
        raise ValueError("the samples do not span three dimensions of colour, so they fix no matrix")


def _solve(source: Array, target: Array) -> Array:
    return np.asarray(np.linalg.lstsq(source, target)[0].T, dtype=np.float64)


def least_squares(source: Array, target: Array) -> Array:
    """Finlayson and Süsstrunk's equation (6)."""
    _require_span(source)
    return _solve(source, target)


def white_preserving(
    source: Array, target: Array, source_white: Array, target_white: Array, weights: Array | None = None
) -> Array:
    """The least-squares matrix among those that map white to white: their equations (7) and (8).

    `weights` holds a 3×3 for each sample, which multiplies that sample's error.
    """
    _require_span(np.vstack([source, source_white]))
    base = np.outer(target_white, source_white) / (source_white @ source_white)
    free = np.linalg.svd(source_white[None])[2][1:]  # two rows at right angles to the white
    reach = source @ free.T
    residual = target - source @ base.T
    if weights is None:
        return np.asarray(base + _solve(reach, residual) @ free)
    design = np.einsum("nij,nk->nijk", weights, reach).reshape(-1, 6)
    wanted = np.einsum("nij,nj->ni", weights, residual).reshape(-1, 1)
    return np.asarray(base + _solve(design, wanted).reshape(3, 2) @ free)


def perceptual(source: Array, target: Array, source_white: Array, target_white: Array) -> Array:
    """White-preserving regression that minimises the mean CIE94 error, to first order, not the XYZ error."""
    _, a, b = cielab.to_lab((target / target_white).T)
    chroma = np.hypot(a, b)
    hue = np.arctan2(b, a)
    metric = np.zeros((len(target), 3, 3))
    metric[:, 0, 0] = 1
    metric[:, 1, 1:] = (np.array([np.cos(hue), np.sin(hue)]) / (1 + 0.045 * chroma)).T
    metric[:, 2, 1:] = (np.array([-np.sin(hue), np.cos(hue)]) / (1 + 0.015 * chroma)).T
    metric = metric @ cielab.jacobian(target, target_white)
    matrix = white_preserving(source, target, source_white, target_white, metric)
    for _ in range(5):  # reweighting turns least squares into least mean distance
        errors = np.linalg.norm(np.einsum("nij,nj->ni", metric, source @ matrix.T - target), axis=1)
        emphasis = (errors + 0.1 * errors.mean() + 1e-9)[:, None, None] ** -0.5
        matrix = white_preserving(source, target, source_white, target_white, metric * emphasis)
    return matrix
