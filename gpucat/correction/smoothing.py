"""Following the light from picture to picture, in a clip or a time-lapse."""

from typing import NamedTuple

from gpucat.colorimetry.kinds import Kind
from gpucat.colorimetry.whites import D65
from gpucat.correction.deciding import encoding_for
from gpucat.correction.pictures import Picture
from gpucat.correction.settings import Settings
from gpucat.correction.sources import Estimated, FixedWhite, recalibrated
from gpucat.estimation.sampling import Encoding
from gpucat.estimation.tracking import Sighting, Smoother, sight


class Observation(NamedTuple):
    """What one picture shows of its light."""

    kind: Kind
    encoding: Encoding
    sighting: Sighting


def observe(picture: Picture, settings: Settings) -> Observation:
    source = settings.source
    assert isinstance(source, Estimated)
    encoding = encoding_for(picture, settings, source)
    estimator, samples = picture.samples_for(source.estimator)
    sighting = sight(samples, encoding, estimator)
    if sighting.white:
        sighting = sighting._replace(white=recalibrated(sighting.white, picture))
    return Observation(picture.kind, encoding, sighting)


class LightFollower:
    """Each kind of picture is followed apart, as a raw file's white says nothing of its JPEG's."""

    def __init__(self, settings: Settings, time_constant: float) -> None:
        assert settings.source
        self._highlights = settings.source.highlights
        self._smoothers = {kind: Smoother(time_constant, D65) for kind in Kind}

    def follow(self, observation: Observation) -> FixedWhite:
        white = self._smoothers[observation.kind].follow(observation.sighting)
        return FixedWhite(white, observation.kind, tone=observation.encoding.tone, highlights=self._highlights)
