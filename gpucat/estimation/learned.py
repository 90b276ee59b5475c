"""The learned estimator. It scores every possible light by filters over the histograms of `cues`.

The filters were trained by tools/train_white_model.py on Cube+ (Banić, Koščević and Lončarić). That set has one
camera and few indoor scenes, so their score is joined with one that is not learned: the cues' own votes.
"""

from enum import IntEnum
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from gpucat import arrays
from gpucat.arrays.types import View
from gpucat.colorimetry import spaces
from gpucat.colorimetry.matrices import Array, inverse
from gpucat.colorimetry.temperature import temperatures_to_xy
from gpucat.estimation import cues
from gpucat.estimation.cues import TINT, WARMTH
from gpucat.estimation.sampling import Encoding
from gpucat.system import devices

REVISION = 1  # journals hold it; raise it with any change to the estimates
FILTERS = Path(__file__).with_name("filters.npy")
_VOTERS = slice(cues.NAMES.index("bright gray"), cues.NAMES.index("strong edge") + 1)
_FILTERS_WEIGHT = 0.6
_VOTES_WEIGHT = 0.15
_LEAST_VOTE = 1e-4
_MEDIAN_STEPS = 2
_WARMEST_MEAN = 2.1
_DEGREES = 180 / np.pi / 3**0.5  # for each unit of chroma
# When a finished picture is left alone.
_EVEN_ODDS_ERROR = 3.0  # degrees. The less sure an estimate is, the better the odds of some cast against none must be
_ODDS_FOR_A_DEGREE = 0.8  # as a logarithm
_LEAST_LIT_SHARE = 0.3
_LEAST_VARIETY = 0.035  # the mean distance of its blocks' chroma from their mean
_MOST_TINT = 0.22
_MOST_ERROR = 7.0  # degrees; no one light explains such a picture
_WARMTHS = (-0.85, 1.6)


class Verdict(IntEnum):
    CORRECTED = 0
    NO_CAST = 1
    IMPLAUSIBLE = 2
    FEW_COLORS = 3


REASONS = {
    Verdict.NO_CAST: "no cast explains it better",
    Verdict.IMPLAUSIBLE: "the estimate is no plausible light",
    Verdict.FEW_COLORS: "it has too few colours to tell",
}


class Estimates(NamedTuple):
    """For each image, where the images lie."""

    rgb: View  # of shape (3, images), at any scale; NaN or 0 where there is nothing to go by
    to_xyz: Array
    errors: View | None = None  # expected, in degrees
    verdicts: View | None = None


def _bell(values: Array, middle: float, width: float) -> Array:
    return np.asarray(np.exp(-0.5 * ((values - middle) / width) ** 2))


def _heavy_tails(values: Array, middle: float, width: float, power: float) -> Array:
    return np.asarray((1 + ((values - middle) / width) ** 2) ** -power)


def _scene_prior() -> Array:
    """A scene's light lies near the black bodies, and is daylight more often than not."""
    x, y = temperatures_to_xy(np.geomspace(20_000, 1400, 50)).T
    locus = cues.chroma(cues.TO_CAMERA @ np.array([x, y, 1 - x - y]))
    daylight = _bell(WARMTH, 0.15, 0.15)
    lamps = 0.12 * _heavy_tails(WARMTH, 0.57, 0.68, 2) / (1 + np.exp(-18 * (WARMTH + 0.34)))
    return np.asarray((daylight + lamps + 1e-9) * _heavy_tails(TINT - np.interp(WARMTH, *locus), 0.017, 0.09, 4))


def _cast_prior() -> Array:
    """What a wrong white balance leaves is as often blue as yellow, and seldom green or magenta."""
    return _heavy_tails(WARMTH, 0.1, 0.8, 2) * _heavy_tails(TINT, 0, 0.12, 4)


class _FiltersAndPriors(NamedTuple):
    """Each but the filters has a value for every bin."""

    filters: Any  # on the host, their spectra
    scene_prior: Any
    cast_prior: Any
    balanced_prior: Any  # of what a right white balance leaves
    warmth: Any
    tint: Any


@cache
def _model(device: int | None) -> _FiltersAndPriors:
    filters = np.load(FILTERS).astype(np.float32)
    priors = _scene_prior(), _cast_prior(), _bell(WARMTH, 0.02, 0.09) * _bell(TINT, 0, 0.03)
    maps = [np.float32(each).ravel() for each in (*(prior / prior.sum() for prior in priors), WARMTH, TINT)]
    if device is None:
        return _FiltersAndPriors(np.fft.rfft2(filters), *maps)
    return _FiltersAndPriors(*(devices.cupy().asarray(each, blocking=True) for each in (filters, *maps)))


def _binomial(size: int) -> Array:
    """The matrix that blurs by [1 4 6 4 1] / 16, which is about a bin, around a circle."""
    return np.asarray(
        sum(weight / 16 * np.roll(np.eye(size), shift, 0) for shift, weight in enumerate((1, 4, 6, 4, 1), -2))
    )


_BLURS = [_binomial(size).astype(np.float32) for size in cues.BINS]


def _blurred(planes: View) -> View:
    if not arrays.on_device(planes):
        return np.asarray(_BLURS[0] @ planes @ _BLURS[1])
    for _ in range(2):
        wrapped = arrays.namespace(planes).concatenate([planes[..., -2:, :], planes, planes[..., :2, :]], axis=-2)
        for _ in range(4):
            wrapped = wrapped[..., 1:, :] + wrapped[..., :-1, :]
        planes = wrapped.swapaxes(-1, -2)
    return planes / 256


def _likelihood(histograms: View, model: _FiltersAndPriors) -> View:
    """How well each light explains each image, at any scale."""
    xp = arrays.namespace(histograms)
    roots = xp.sqrt(histograms)
    if arrays.on_device(histograms):
        from gpucat.backends.cuda import statistics

        filtered = statistics.convolved(roots, model.filters)
    else:
        filtered = np.fft.irfft2((np.fft.rfft2(roots) * model.filters).sum(axis=1))
    votes = xp.log(_blurred(histograms[:, _VOTERS]) + _LEAST_VOTE).sum(axis=1)
    score = (_FILTERS_WEIGHT * filtered + _VOTES_WEIGHT * votes).reshape(len(histograms), -1)
    likelihood: View = xp.exp(score - score.max(axis=1, keepdims=True))
    return likelihood


def _median(weights: View, model: _FiltersAndPriors) -> tuple[View, View, View]:
    """The warmth and tint with the least expected error, by Weiszfeld's iteration, and that error."""
    xp = arrays.namespace(weights)
    pull = weights
    for _ in range(_MEDIAN_STEPS + 1):
        total = pull.sum(axis=1, keepdims=True)
        warmth, tint = ((pull * axis).sum(axis=1, keepdims=True) / total for axis in (model.warmth, model.tint))
        distance = xp.sqrt((warmth - model.warmth) ** 2 + (tint - model.tint) ** 2 + 0.02**2)
        pull = weights / distance
    return warmth[:, 0], tint[:, 0], (weights * distance).sum(axis=1) / weights.sum(axis=1) * _DEGREES


def _has_few_colors(rgb: View) -> View:
    xp = arrays.namespace(rgb)
    lit = (rgb.min(axis=0) > cues.darkest_lit(rgb)[:, None, None]).astype(np.float32)
    count = lit.sum(axis=(1, 2))
    points = cues.chroma(rgb) * lit
    offsets = points - (points.sum(axis=(2, 3)) / count)[..., None, None]
    variety = (xp.sqrt((offsets * offsets).sum(axis=0)) * lit).sum(axis=(1, 2)) / count
    few: View = ~((variety > _LEAST_VARIETY) & (count > _LEAST_LIT_SHARE * lit[0].size))
    return few


def _verdicts(rgb: View, likelihood: View, median: tuple[View, View, View], model: _FiltersAndPriors) -> View:
    xp = arrays.namespace(rgb)
    warmth, tint, errors = median
    cast, balanced = ((likelihood * prior).sum(axis=1) for prior in (model.cast_prior, model.balanced_prior))
    implausible = (abs(tint) > _MOST_TINT) | (warmth < _WARMTHS[0]) | (warmth > _WARMTHS[1]) | (errors > _MOST_ERROR)
    least_odds = xp.exp(_ODDS_FOR_A_DEGREE * (errors - _EVEN_ODDS_ERROR))
    verdicts = xp.where(cast < least_odds * balanced, int(Verdict.NO_CAST), int(Verdict.CORRECTED))
    verdicts = xp.where(implausible, int(Verdict.IMPLAUSIBLE), verdicts)
    final: View = xp.where(_has_few_colors(rgb), int(Verdict.FEW_COLORS), verdicts)
    return final


def estimate(thumbnails: View, encoding: Encoding, force: bool) -> Estimates:
    """Without `force`, a finished picture may be left alone."""
    xp = arrays.namespace(thumbnails)
    model = _model(arrays.gpu_number(thumbnails) if arrays.on_device(thumbnails) else None)
    to_camera = cues.TO_CAMERA @ spaces.to_xyz(encoding.space)
    rgb = cues.through(to_camera, thumbnails)
    likelihood = _likelihood(cues.of_thumbnails(rgb), model)
    warmth, tint, errors = _median(
        likelihood * (model.cast_prior if encoding.is_finished else model.scene_prior), model
    )
    # The grid wraps around, so a picture that lies beyond it would be taken for another colour.
    mean_warmth, mean_tint = cues.chroma(rgb.sum(axis=(2, 3)))
    is_beyond = mean_warmth > _WARMEST_MEAN
    warmth, tint = xp.where(is_beyond, mean_warmth, warmth), xp.where(is_beyond, mean_tint, tint)
    light = xp.exp(xp.stack([float(by_warmth) * warmth + float(by_tint) * tint for by_warmth, by_tint in cues.AXES.T]))
    to_xyz = spaces.to_xyz(encoding.space, encoding.absolute) @ inverse(to_camera)
    if encoding.is_finished and not force:
        return Estimates(light, to_xyz, errors, _verdicts(rgb, likelihood, (warmth, tint, errors), model))
    return Estimates(light * (rgb.max(axis=(0, 2, 3)) > 0), to_xyz, errors)
