"""Trains the learned estimator's filters, and writes gpucat/estimation/filters.npy.

    python tools/train_white_model.py cube.npz

The file holds Cube+ (Banić, Koščević and Lončarić; CC BY 4.0) as `images` (N, 32, 32, 3) of linear camera RGB with
the chart masked to 0, each one's `light` (N, 3), and `camera_to_xyz`. The loss is convex and the filters start at
zero, so nothing is drawn at random and every run gives the same filters.
"""

import sys
from typing import Any

import numpy as np
from scipy import fft, optimize

from gpucat import Space
from gpucat.estimation import cues, learned
from gpucat.estimation.sampling import Encoding
from gpucat.estimation.thumbnails import thumbnails

DECAY = 1e-3
STEPS = 50
LAMPLIGHT = 0.45  # the warmth from which a light is taken for a lamp
LAMPLIGHT_WEIGHT = 4  # as the set has few


def gaussian(bins: float) -> Any:
    """Its spectrum."""
    squares = fft.fftfreq(cues.BINS[0])[:, None] ** 2 + fft.rfftfreq(cues.BINS[1]) ** 2
    return np.float32(np.exp(-2 * (np.pi * bins) ** 2 * squares))


def train(histograms: Any, lights: Any) -> Any:
    """By the cross-entropy of each scene's light. The set's own prior is given, so the filters need not learn it."""
    spectra = fft.rfft2(np.sqrt(histograms))
    targets = cues.histograms(lights[..., None], np.ones((1, lights.shape[1], 1), np.float32))[:, 0]
    weights = np.where(lights[0] > LAMPLIGHT, LAMPLIGHT_WEIGHT, 1).astype(np.float32)[:, None, None]
    weights /= weights.sum()
    prior = np.log(np.maximum(fft.irfft2(fft.rfft2((targets * weights).sum(axis=0)) * gaussian(1.2)), 0) + 2e-5)
    smoothing = gaussian(0.8) + 4 * gaussian(3)  # the filters are blurred parameters

    def filter_spectra(parameters: Any) -> Any:
        return fft.rfft2(np.float32(parameters).reshape(-1, *cues.BINS)) * smoothing

    def loss_and_slope(parameters: Any) -> tuple[float, Any]:
        score = fft.irfft2(np.einsum("ncij,cij->nij", spectra, filter_spectra(parameters))) + prior
        score -= score.max(axis=(1, 2), keepdims=True)
        score -= np.log(np.exp(score).sum(axis=(1, 2), keepdims=True))
        residual = fft.rfft2((np.exp(score) - targets) * weights)
        slope = fft.irfft2(np.einsum("nij,ncij->cij", residual.conj(), spectra).conj() * smoothing)
        loss = -(weights * targets * score).sum() + DECAY / 2 * parameters @ parameters
        return float(loss), slope.ravel() + DECAY * parameters

    start = np.zeros(histograms[0].size)
    best = optimize.minimize(loss_and_slope, start, jac=True, method="L-BFGS-B", options={"maxiter": STEPS})
    return fft.irfft2(filter_spectra(best.x))


def main(path: str) -> None:
    data = np.load(path)
    to_camera = cues.TO_CAMERA @ data["camera_to_xyz"]
    with np.errstate(all="ignore"):
        small = thumbnails((data["images"],), Encoding(Space.from_matrix(data["camera_to_xyz"])))
    histograms = cues.of_thumbnails(cues.through(to_camera, small))
    lights = cues.chroma((to_camera @ data["light"].T).astype(np.float32))
    np.save(learned.FILTERS, train(histograms, lights).astype(np.float16))


if __name__ == "__main__":
    main(sys.argv[1])
