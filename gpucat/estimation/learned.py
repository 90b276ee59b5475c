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

REVISION = 2  # journals hold it; raise it with any change to the estimates
FILTERS = Path(__file__).with_name("filters.npy")
_VOTERS = slice(cues.NAMES.index("bright gray"), cues.NAMES.index("strong edge") + 1)
_FILTERS_WEIGHT = 0.6
_VOTES_WEIGHT = 0.15
_LEAST_VOTE = 1e-4
_MEDIAN_STEPS = 2
_WARMEST_MEAN = 2.1
_DEGREES = 180 / np.pi / 3**0.5  # for each unit of chroma
# How much of a finished picture's cast is corrected.
_EVEN_ODDS = 0.65  # at this logarithm of the odds of a cast against none, half of it
_STEEPNESS = 2.5
_DEAD_ZONE = 0.05  # a smaller share is none, so that most right pictures stay exactly as they are
_LEAST_LIKELIHOOD = 1e-6  # of a sum of 1, so that no one picture can rule a white out
_NEARLY_GRAY = (0.07, 0.045)  # in warmth and in tint
_HALFWAY_AREA = 0.2  # such a share of the picture draws the estimate half of the way
_CAST_WARMTH = np.where(WARMTH > 1.82, WARMTH - 3.2, WARMTH)  # a tungsten preset in daylight wraps round the grid
_LIGHTS_TINT = 0.3  # no lamp or sky is greener or more magenta
_FEW_OF_A_LIGHTS_TINT = 0.03  # a picture with no larger share of such blocks has a cast that is no light
_TINTED = (0.16, 0.24)  # and so, more and more, has one with such a mean tint,
_UNEXPLAINED = (5.5, 7.5)  # if the best light is expected to be off by this many degrees


class Verdict(IntEnum):
    CORRECTED = 0
    NO_CAST = 1
    IMPLAUSIBLE = 2
    FEW_COLORS = 3


REASONS = {
    Verdict.NO_CAST: "it shows no cast",
    Verdict.IMPLAUSIBLE: "its cast is no plausible light (--from auto:shades-of-gray takes out any cast)",
    Verdict.FEW_COLORS: "it has too few colours to tell",
}


class Evidence(NamedTuple):
    """What pictures show of their light, with a row for each."""

    likelihood: View  # of each bin's light
    look: View  # the histogram of chroma
    colorfulness: View  # from 0 to 1: whether it has enough that is lit and varied to tell
    plausibility: View  # from 0 to 1: whether its colours could lie under a light of the grid
    mean: View  # its warmth and tint
    is_beyond: View  # the grid, which wraps around, so that it would be taken for another colour

    @property
    def trust(self) -> View:
        trust: View = self.colorfulness * self.plausibility
        return trust


class Estimates(NamedTuple):
    """For each image, where the images lie."""

    rgb: View  # of shape (3, images), at any scale; NaN or 0 where there is nothing to go by
    to_xyz: Array
    errors: View | None = None  # expected, in degrees
    verdicts: View | None = None
    evidence: Evidence | None = None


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
    return _heavy_tails(_CAST_WARMTH, 0, 0.8, 2) * _heavy_tails(TINT - 0.05 * _CAST_WARMTH, 0, 0.12, 4)


class _FiltersAndPriors(NamedTuple):
    """Each but the filters has a value for every bin."""

    filters: Any  # on the host, their spectra
    scene_prior: Any
    cast_prior: Any
    balanced_prior: Any  # of what a right white balance leaves
    warmth: Any
    cast_warmth: Any
    tint: Any


@cache
def _model(device: int | None) -> _FiltersAndPriors:
    filters = np.load(FILTERS).astype(np.float32)
    priors = _scene_prior(), _cast_prior(), _bell(WARMTH, 0.025, 0.03) * _bell(TINT, 0, 0.04)
    maps = [
        np.float32(each).ravel() for each in (*(prior / prior.sum() for prior in priors), WARMTH, _CAST_WARMTH, TINT)
    ]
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
    """How well each light explains each image. Each image's sum to 1."""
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
    likelihood /= likelihood.sum(axis=1, keepdims=True)
    return likelihood


def _median(weights: View, warmths: View, tints: View) -> tuple[View, View]:
    """The warmth and tint with the least expected error, by Weiszfeld's iteration, and that error."""
    xp = arrays.namespace(weights)
    pull = weights
    for _ in range(_MEDIAN_STEPS + 1):
        total = pull.sum(axis=1, keepdims=True)
        warmth, tint = ((pull * axis).sum(axis=1, keepdims=True) / total for axis in (warmths, tints))
        distance = xp.sqrt((warmth - warmths) ** 2 + (tint - tints) ** 2 + 0.02**2)
        pull = weights / distance
    return xp.stack([warmth[:, 0], tint[:, 0]]), (weights * distance).sum(axis=1) / weights.sum(axis=1) * _DEGREES


def _drawn_to_grays(cast: View, look: View, model: _FiltersAndPriors) -> View:
    """A large surface of nearly the cast's colour, such as a wall, is probably grey."""
    xp = arrays.namespace(cast)
    warmer, greener = model.cast_warmth - cast[0][:, None], model.tint - cast[1][:, None]
    near = look * xp.exp(-0.5 * ((warmer / _NEARLY_GRAY[0]) ** 2 + (greener / _NEARLY_GRAY[1]) ** 2))
    pull = xp.stack([(near * warmer).sum(axis=1), (near * greener).sum(axis=1)])
    drawn: View = cast + pull / (near.sum(axis=1) + _HALFWAY_AREA)
    return drawn


def _ramp(values: View, zero: float, one: float) -> View:
    """It is 0 for NaN."""
    xp = arrays.namespace(values)
    shares = (values - zero) / (one - zero)
    ramp: View = xp.where(shares > 0, xp.minimum(shares, 1), 0)
    return ramp


def _evidence(rgb: View, model: _FiltersAndPriors, is_finished: bool) -> Evidence:
    xp = arrays.namespace(rgb)
    histograms = cues.of_thumbnails(rgb)
    lit = (rgb.min(axis=0) > cues.darkest_lit(rgb)[:, None, None]).astype(np.float32)
    count = lit.sum(axis=(1, 2))
    points = cues.chroma(rgb) * lit
    offsets = points - (points.sum(axis=(2, 3)) / count)[..., None, None]
    variety = (xp.sqrt((offsets * offsets).sum(axis=0)) * lit).sum(axis=(1, 2)) / count
    colorfulness = _ramp(variety, 0.02, 0.05) * _ramp(count / lit[0].size, 0.15, 0.35)
    mean = cues.chroma(rgb.sum(axis=(2, 3)))
    plausibility = _ramp(mean[0], _WARMEST_MEAN, _WARMEST_MEAN - 0.5)
    is_beyond = mean[0] > _WARMEST_MEAN
    if is_finished:
        of_a_lights_tint = (_ramp(abs(points[1]), _LIGHTS_TINT + 0.05, _LIGHTS_TINT) * lit).sum(axis=(1, 2)) / count
        plausibility *= _ramp(of_a_lights_tint, _FEW_OF_A_LIGHTS_TINT, 4 * _FEW_OF_A_LIGHTS_TINT)
        is_beyond |= of_a_lights_tint <= _FEW_OF_A_LIGHTS_TINT
    else:
        colorfulness = plausibility = xp.ones_like(count)
    look = histograms[:, 0].reshape(len(count), -1)
    return Evidence(_likelihood(histograms, model), look, colorfulness, plausibility, mean.T, is_beyond)


def _share_to_correct(likelihood: View, model: _FiltersAndPriors) -> View:
    """It grows smoothly with the odds of a cast against none."""
    cast, balanced = ((likelihood * prior).sum(axis=1) for prior in (model.cast_prior, model.balanced_prior))
    return _ramp(1 / (1 + (float(np.exp(_EVEN_ODDS)) * balanced / cast) ** _STEEPNESS), _DEAD_ZONE, 1)


def _model_beside(array: View) -> _FiltersAndPriors:
    return _model(arrays.gpu_number(array) if arrays.on_device(array) else None)


def from_evidence(evidence: Evidence, to_xyz: Array, is_finished: bool, force: bool) -> Estimates:
    """Without `force`, only a share of a finished picture's cast is corrected, which may be none."""
    xp = arrays.namespace(evidence.likelihood)
    model = _model_beside(evidence.likelihood)
    verdicts = None
    if is_finished:
        cast, errors = _median(evidence.likelihood * model.cast_prior, model.cast_warmth, model.tint)
        cast = _drawn_to_grays(cast, evidence.look, model)
        is_no_light = _ramp(errors, *_UNEXPLAINED) * _ramp(abs(evidence.mean[:, 1]), *_TINTED)
        plausibility = xp.minimum(evidence.plausibility, 1 - is_no_light)
        evidence = evidence._replace(plausibility=plausibility, is_beyond=evidence.is_beyond | (is_no_light > 0.5))
    else:
        cast, errors = _median(evidence.likelihood * model.scene_prior, model.warmth, model.tint)
    if is_finished and not force:
        share = _share_to_correct(evidence.likelihood, model) * evidence.trust
        cast = cast * share
        verdicts = xp.where(share > 0, int(Verdict.CORRECTED), int(Verdict.NO_CAST))
        verdicts = xp.where(evidence.plausibility > 0, verdicts, int(Verdict.IMPLAUSIBLE))
        verdicts = xp.where((share > 0) | (evidence.colorfulness > 0.5), verdicts, int(Verdict.FEW_COLORS))
    else:
        cast = xp.where(evidence.is_beyond, evidence.mean.T, cast)
    light = xp.exp(xp.stack([float(warm) * cast[0] + float(green) * cast[1] for warm, green in cues.AXES.T]))
    return Estimates(light, to_xyz, errors, verdicts, evidence)


def estimate(thumbnails: View, encoding: Encoding, force: bool) -> Estimates:
    to_camera = cues.TO_CAMERA @ spaces.to_xyz(encoding.space)
    rgb = cues.through(to_camera, thumbnails)
    evidence = _evidence(rgb, _model_beside(rgb), encoding.is_finished)
    if encoding.is_finished:
        evidence = evidence._replace(likelihood=evidence.likelihood + _LEAST_LIKELIHOOD)
    to_xyz = spaces.to_xyz(encoding.space, encoding.absolute) @ inverse(to_camera)
    found = from_evidence(evidence, to_xyz, encoding.is_finished, force)
    return found._replace(rgb=found.rgb * (rgb.max(axis=(0, 2, 3)) > 0))
