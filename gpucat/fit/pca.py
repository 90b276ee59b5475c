"""Funt and Jiang's three-parameter model of a change of light, and their experiments."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gpucat.colorimetry import spectra, whites
from gpucat.colorimetry.adaptation import BRADFORD
from gpucat.colorimetry.fitted import Pca
from gpucat.colorimetry.matrices import Array, inverse
from gpucat.colorimetry.methods import HUNT_POINTER_ESTEVEZ
from gpucat.colorimetry.models import PcaModel
from gpucat.colorimetry.spectra import VISIBLE, Spectra
from gpucat.fit import samples

_CONES = HUNT_POINTER_ESTEVEZ
_SHARPENING_TRIES = 50
_MOST_PAIRS = 1500


def standard_lights() -> Spectra:
    """What the shipped model is trained on: the CIE's lamps, and black bodies and daylights with tints.

    Lights on the locus alone would leave the model blind to green and magenta.
    """

    def power(names: Iterable[str]) -> Array:
        return np.concatenate([spectra.illuminant(name).power_at(VISIBLE) for name in names])

    bodies = power(f"{1e6 / mired:.0f}K" for mired in range(50, 551, 25))
    smooth = np.r_[bodies, power(f"daylight:{1e6 / mired:.0f}K" for mired in range(60, 251, 10))]
    lamps = power(name for name in whites.NAMED.entries if name.startswith(("FL", "LED", "HP")))
    green = 1 + 0.25 * np.exp(-(((VISIBLE - 540) / 60) ** 2))
    return Spectra(VISIBLE, np.r_[smooth, smooth * green, smooth / green, lamps])


class _Scenes:
    """Surfaces under lights of unit energy."""

    def __init__(self, lights: Spectra, surfaces: Spectra, observer: int) -> None:
        power = lights.power_at(VISIBLE)
        if len(lights) < 4 or len(surfaces) < 3 or not (power.sum(axis=1) > 0).all():
            raise ValueError("the model needs at least 4 lights, each with visible power, and 3 surfaces")
        tables = (power / power.sum(axis=1)[:, None])[:, :, None] * spectra.observer(observer).at(VISIBLE).T
        self.whites = tables.sum(axis=1)
        self.xyz = surfaces.at(VISIBLE) @ tables  # light, surface, channel

    def matrices(self) -> Array:
        """[a, b] is the least-squares matrix from light a to light b."""
        return np.asarray(np.einsum("ajn,bni->abij", np.linalg.pinv(self.xyz), self.xyz, optimize=True))


def _train(scenes: _Scenes) -> PcaModel:
    different = ~np.eye(len(scenes.whites), dtype=bool)
    rows = (_CONES @ scenes.matrices()[different] @ inverse(_CONES)).reshape(-1, 9)
    mean = rows.mean(axis=0)
    variance, axes = np.linalg.eigh((rows - mean).T @ (rows - mean))
    if not variance[-3] > 1e-12 * max(variance[-1], 1):
        raise ValueError("the lights are too alike to span three components")
    basis = axes.T[:-4:-1] * np.sign(axes.T[:-4:-1].sum(axis=1))[:, None]
    in_xyz = inverse(_CONES) @ np.concatenate([mean[None], basis]).reshape(4, 3, 3) @ _CONES
    efficacy = np.linalg.lstsq(scenes.whites, np.ones(len(scenes.whites)))[0]
    return PcaModel(
        in_xyz[0], in_xyz[1:], variance[::-1].clip(0) / variance.sum(), efficacy, scenes.whites.mean(axis=0)
    )


def train_pca(lights: Spectra | None = None, surfaces: Spectra | None = None, observer: int = 2) -> PcaModel:
    """Funt and Jiang's model: three principal components of the matrices between all pairs of lights, in cone space.

    With no arguments this is the shipped `pca` method.

    Args:
        lights: four or more spectra. By default they are black bodies, daylights and the CIE's lamps.
        surfaces: reflectances. By default they are the 99 of CIE 224.
        observer: 2 or 10, in degrees.

    Raises:
        ValueError: if the lights are too few, or too alike.
    """
    return _train(_Scenes(lights or standard_lights(), surfaces or spectra.evaluation_samples(), observer))


@dataclass(frozen=True)
class PcaErrors:
    """Mean errors: of the cone signals, absolute (with the source white's luminance at 1) and relative; and ΔE*ab."""

    absolute: float
    relative: float
    delta_e: float


def _diagonal(sensors: Array, source: Array, target: Array) -> Array:
    return np.asarray(inverse(sensors) * ((target @ sensors.T) / (source @ sensors.T))[:, None, :] @ sensors)


def _errors(test: _Scenes, first: Array, second: Array, matrices: Array) -> PcaErrors:
    sums = np.zeros(3)
    for a, b, matrix in zip(first, second, matrices, strict=True):
        true = test.xyz[b]
        guess = test.xyz[a] @ matrix.T
        miss = np.abs((guess - true) @ _CONES.T)
        relative = (miss / np.maximum(true @ _CONES.T, 1e-3 * test.whites[b, 1])).mean()
        sums += miss.mean() / test.whites[b, 1], relative, samples.errors(true, guess, test.whites[b], "76").mean()
    return PcaErrors(*(sums / len(first)).tolist())


def _best_sharpening(train: _Scenes, rng: np.random.Generator) -> Array:
    """Of the sensors that diagonalise some random pairs' matrices, those that do best on the training data."""
    matrices = train.matrices()
    count = len(train.whites)
    first, second = rng.integers(count, size=(2, 100))
    candidates = [_CONES]
    for a, b in (rng.choice(count, 2, replace=False) for _ in range(_SHARPENING_TRIES)):
        vectors = np.linalg.eig(matrices[a, b])[1]
        if np.isrealobj(vectors) and np.linalg.cond(vectors) < 1e3:
            candidates.append(inverse(vectors))
    ends = train.whites[first], train.whites[second]
    return min(candidates, key=lambda sensors: _errors(train, first, second, _diagonal(sensors, *ends)).delta_e)


def _experiment(train: _Scenes, test: _Scenes, rng: np.random.Generator) -> dict[str, PcaErrors]:
    first, second = rng.permutation(np.argwhere(~np.eye(len(test.whites), dtype=bool)))[:_MOST_PAIRS].T
    source = test.whites[first]
    target = test.whites[second]
    model = Pca(_train(train))
    pairs = list(zip(source, target, strict=True))
    predictions = {
        "diagonal": _diagonal(_CONES, source, target),
        "bradford": _diagonal(BRADFORD, source, target),
        "sharpened": _diagonal(_best_sharpening(train, rng), source, target),
        "pca": np.array([model.published(s, t) for s, t in pairs]),
        "pca, guarded": np.array([model.guarded(s / s[1], t / t[1])[0] * t[1] / s[1] for s, t in pairs]),
        "full linear": test.matrices()[first, second],
    }
    return {name: _errors(test, first, second, matrices) for name, matrices in predictions.items()}


def evaluate_pca(
    lights: Spectra, surfaces: Spectra, seed: int = 0, observer: int = 2
) -> dict[str, dict[str, PcaErrors]]:
    """Funt and Jiang's three experiments, in which two sevenths of the lights and half of the surfaces are held out.

    Args:
        lights: 14 or more spectra.
        surfaces: 6 or more reflectances.
        seed: chooses what is held out.
        observer: 2 or 10, in degrees.

    Returns:
        By experiment and model, the mean errors. "pca" is the paper's formula, which knows the lights' energy.
        "pca, guarded" is what `Transform` runs.

    Raises:
        ValueError: if there are too few lights or surfaces.
    """
    if len(lights) < 14 or len(surfaces) < 6:
        raise ValueError("the experiments need at least 14 lights and 6 surfaces")
    rng = np.random.default_rng(seed)
    seen, unseen = np.split(rng.permutation(len(lights)), [len(lights) * 5 // 7])
    known, unknown = np.array_split(rng.permutation(len(surfaces)), 2)
    splits = {
        "all data": ((lights, surfaces), (lights, surfaces)),
        "held-out lights": ((lights[seen], surfaces), (lights[unseen], surfaces)),
        "held-out lights and surfaces": ((lights[seen], surfaces[known]), (lights[unseen], surfaces[unknown])),
    }
    return {
        name: _experiment(_Scenes(*train, observer), _Scenes(*test, observer), rng)
        for name, (train, test) in splits.items()
    }
