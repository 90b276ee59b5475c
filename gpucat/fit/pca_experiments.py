"""Funt and Jiang's three experiments, which set their model beside the diagonal ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from gpucat.colorimetry.adaptation import BRADFORD
from gpucat.colorimetry.fitted import Pca
from gpucat.colorimetry.matrices import Array, inverse
from gpucat.colorimetry.spectra import Spectra
from gpucat.fit import samples
from gpucat.fit.pca import CONES, Scenes, train_on

_TRIES_ON_ALL_DATA = 10
_TRIES_ON_HELD_OUT_DATA = 50
_WORST_CONDITION = 1e3
_DARKEST = 1e-3  # a cone signal counts as no less than this share of the white, in a relative error


@dataclass(frozen=True)
class PcaErrors:
    """A model's mean errors over all pairs of lights, all surfaces and all splits.

    Attributes:
        absolute: of the cone signals, with the luminance of the target's white at 1.
        relative: of the cone signals, as a share of the true ones.
        delta_e: in CIE76.
        absolute_by_channel: `absolute` for L, M and S.
        relative_by_channel: `relative` for L, M and S.
        delta_e_spread: the standard deviation of `delta_e` from split to split.
        sharpenings: for the model "sharpened", the absolute error with each sharpening pair that was tried.
    """

    absolute: float
    relative: float
    delta_e: float
    absolute_by_channel: tuple[float, ...] = ()
    relative_by_channel: tuple[float, ...] = ()
    delta_e_spread: float = 0.0
    sharpenings: tuple[float, ...] = ()


def _diagonal(sensors: Array, scenes: Scenes) -> Array:
    """[a, b] is the von Kries matrix from light a to light b."""
    whites = scenes.whites @ sensors.T
    gains = whites[None, :] / whites[:, None]
    return np.asarray(inverse(sensors) * gains[:, :, None, :] @ sensors)


def _absolute_error(test: Scenes, matrices: Array) -> float:
    true = test.xyz @ CONES.T
    to_cones = (CONES @ matrices).swapaxes(2, 3)
    by_pair = np.array([np.abs(xyz @ to_cones[a] - true).mean(axis=(1, 2)) for a, xyz in enumerate(test.xyz)])
    return float((by_pair / test.whites[:, 1])[~np.eye(len(by_pair), dtype=bool)].mean())


def _errors(test: Scenes, matrices: Array) -> PcaErrors:
    absolute, relative, delta_e = [], [], []
    for source, xyz in enumerate(test.xyz):
        others = np.arange(len(test.whites)) != source
        true = test.xyz[others]
        whites = test.whites[others, None]
        luminance = whites[..., 1:2]
        guess = xyz @ matrices[source, others].swapaxes(1, 2)
        miss = np.abs((guess - true) @ CONES.T)
        absolute.append((miss / luminance).mean(axis=(0, 1)))
        relative.append((miss / np.maximum(true @ CONES.T, _DARKEST * luminance)).mean(axis=(0, 1)))
        delta_e.append(samples.errors(true, guess, whites, "76").mean())
    return _summed_up(absolute, relative, delta_e)


def _summed_up(
    absolute: Sequence[Sequence[float]], relative: Sequence[Sequence[float]], delta_e: Sequence[float]
) -> PcaErrors:
    return PcaErrors(
        absolute=float(np.mean(absolute)),
        relative=float(np.mean(relative)),
        delta_e=float(np.mean(delta_e)),
        absolute_by_channel=tuple(np.mean(absolute, axis=0).tolist()),
        relative_by_channel=tuple(np.mean(relative, axis=0).tolist()),
    )


def _sharpenings(train: Scenes, rng: np.random.Generator) -> Iterator[Array]:
    """The sensors that diagonalise the matrix between two lights, for the pairs that have any, in random order."""
    different = ~np.eye(len(train.whites), dtype=bool)
    for matrix in rng.permutation(train.matrices()[different]):
        vectors = np.linalg.eig(matrix)[1]
        if np.isrealobj(vectors) and np.linalg.cond(vectors) < _WORST_CONDITION:
            yield inverse(vectors)


def _experiment(train: Scenes, test: Scenes, tries: int, rng: np.random.Generator) -> dict[str, PcaErrors]:
    """As in the paper, the sharpening has the benefit of the doubt: it is the one that does best on the test data."""
    candidates = list(islice(_sharpenings(train, rng), tries)) or [CONES]
    tried = tuple(_absolute_error(test, _diagonal(sensors, test)) for sensors in candidates)
    model = Pca(train_on(train))

    def guarded(source: Array, target: Array) -> Array:
        return np.asarray(model.guarded(source / source[1], target / target[1])[0] * target[1] / source[1])

    predictions = {
        "diagonal": _diagonal(CONES, test),
        "bradford": _diagonal(BRADFORD, test),
        "sharpened": _diagonal(candidates[np.nanargmin(tried)], test),
        "pca": np.array([[model.published(source, target) for target in test.whites] for source in test.whites]),
        "pca, guarded": np.array([[guarded(source, target) for target in test.whites] for source in test.whites]),
        "full linear": test.matrices(),
    }
    errors = {name: _errors(test, matrices) for name, matrices in predictions.items()}
    errors["sharpened"] = replace(errors["sharpened"], sharpenings=tried)
    return errors


def _over_splits(runs: Sequence[PcaErrors]) -> PcaErrors:
    delta_e = [run.delta_e for run in runs]
    mean = _summed_up([run.absolute_by_channel for run in runs], [run.relative_by_channel for run in runs], delta_e)
    sharpenings = tuple(error for run in runs for error in run.sharpenings)
    return replace(mean, delta_e_spread=float(np.std(delta_e)), sharpenings=sharpenings)


def evaluate_pca(
    lights: Spectra, surfaces: Spectra, seed: int = 0, observer: int = 2, *, splits: int = 1
) -> dict[str, dict[str, PcaErrors]]:
    """Funt and Jiang's three experiments, in which two sevenths of the lights and half of the surfaces are held out.

    Args:
        lights: 14 or more spectra.
        surfaces: 6 or more reflectances.
        seed: chooses what is held out, and the pairs of lights that are tried for sharpening.
        observer: 2 or 10, in degrees.
        splits: how often to choose anew what is held out. One split can reverse the ranking.

    Returns:
        By experiment and model, the mean errors. "pca" is the paper's formula, which knows the lights' energy.
        "pca, guarded" is what `Transform` runs.

    Raises:
        ValueError: if there are too few lights, surfaces or splits.
    """
    if len(lights) < 14 or len(surfaces) < 6 or splits < 1:
        raise ValueError("the experiments need at least 14 lights, 6 surfaces and 1 split")
    rng = np.random.default_rng(seed)
    new_lights: list[dict[str, PcaErrors]] = []
    new_scenes: list[dict[str, PcaErrors]] = []
    for _ in range(splits):
        seen, unseen = np.split(rng.permutation(len(lights)), [len(lights) * 5 // 7])
        known, unknown = np.array_split(rng.permutation(len(surfaces)), 2)
        for runs, trained, tested in (
            (new_lights, surfaces, surfaces),
            (new_scenes, surfaces[known], surfaces[unknown]),
        ):
            train = Scenes(lights[seen], trained, observer)
            test = Scenes(lights[unseen], tested, observer)
            runs.append(_experiment(train, test, _TRIES_ON_HELD_OUT_DATA, rng))
    everything = Scenes(lights, surfaces, observer)
    experiments = {
        "all data": [_experiment(everything, everything, _TRIES_ON_ALL_DATA, rng)],
        "held-out lights": new_lights,
        "held-out lights and surfaces": new_scenes,
    }
    return {
        name: {model: _over_splits([run[model] for run in runs]) for model in runs[0]}
        for name, runs in experiments.items()
    }
