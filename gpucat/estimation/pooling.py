"""One white from many pictures in one light."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.whites import White
from gpucat.estimation import cues, learned
from gpucat.estimation.estimators import white_from
from gpucat.estimation.learned import Evidence
from gpucat.estimation.sampling import Encoding
from gpucat.estimation.tracking import Sighting

_LIKENESS_POWER = 4
_MOST_VOTES = 8  # a larger shoot weighs as this many pictures, as their errors are not independent
_FAR = 0.25  # in chroma, which is about 8 degrees
_UNLIKELY = 0.01  # the likelihood of the shoot's white against that of a picture's own


class Consensus(NamedTuple):
    white: White
    disagree: list[bool]  # for each picture


def _votes(looks: Array, trust: Array) -> Array:
    """Pictures that look alike err alike, so they share one vote."""
    roots = np.sqrt(looks)
    likeness = (roots @ roots.T) ** _LIKENESS_POWER
    votes = trust / np.maximum(likeness @ trust, 1)
    return np.asarray(votes * min(1, _MOST_VOTES / votes.sum()))


def _median(values: Array, votes: Array) -> float:
    order = np.argsort(values)
    below = np.cumsum(votes[order]) - votes[order] / 2
    return float(np.interp(votes.sum() / 2, below, values[order]))


def _chroma(white: White) -> Array:
    return np.asarray(cues.chroma(cues.TO_CAMERA @ white.xyz))


def _joined(each: Evidence) -> Evidence:
    """The evidence of one picture that showed all that these do."""
    best = int(each.trust.argmax())
    trust = each.trust / each.trust[best] if each.trust[best] > 0 else np.ones(len(each.trust))
    votes = _votes(each.look, trust)
    score = votes @ np.log(each.likelihood)
    return Evidence(*(values[best : best + 1] for values in each))._replace(
        likelihood=np.exp(score - score.max())[None],
        mean=np.array([[_median(values, votes) for values in each.mean.T]]),
        is_beyond=np.array([votes @ each.is_beyond > votes.sum() / 2]),
    )


def _disagrees(sighting: Sighting, white: White) -> bool:
    assert sighting.white
    shared = _chroma(white)
    if sighting.trust < 0.5 or np.linalg.norm(_chroma(sighting.white) - shared) < _FAR:
        return False
    if (evidence := sighting.estimates.evidence) is None:
        return True
    at = np.ravel_multi_index(np.rint(shared / cues.BIN_WIDTHS + cues.NEUTRAL_BINS).astype(int), cues.BINS, "wrap")
    return bool(evidence.likelihood[0, at] < _UNLIKELY * evidence.likelihood.max())


def consensus(sightings: Sequence[Sighting], encoding: Encoding, force: bool) -> Consensus:
    """Each sighting has a white. Finished pictures pool their evidence; others vote with their whites."""
    first = sightings[0].estimates
    rows = [each.estimates.evidence for each in sightings if each.estimates.evidence]
    evidence = Evidence(*map(np.concatenate, zip(*rows, strict=True))) if rows else None
    if evidence and encoding.is_finished:
        white = white_from(learned.from_evidence(_joined(evidence), first.to_xyz, True, force), encoding)
    else:
        votes = _votes(evidence.look, evidence.trust) if evidence else np.ones(len(sightings))
        xy = np.array([each.white.xy for each in sightings if each.white])
        white = White.from_xy(*(_median(values, votes) for values in xy.T))
    return Consensus(white, [_disagrees(each, white) for each in sightings])
