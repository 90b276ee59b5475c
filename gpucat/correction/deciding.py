"""`correction_for`: the one place where a picture's white, tone curve, highlights and exposure are decided."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from gpucat.backends.runner import Call, Runner
from gpucat.colorimetry.conversion import Conversion
from gpucat.colorimetry.kinds import Kind
from gpucat.colorimetry.spaces import LINEAR_SRGB, Space
from gpucat.colorimetry.tone import TONE_CURVES, ToneCurve
from gpucat.colorimetry.whites import D65, White
from gpucat.correction.pictures import Picture
from gpucat.correction.settings import Settings
from gpucat.correction.sources import AsShot, Estimated, FixedWhite, SavedTransform, WhiteSource
from gpucat.estimation.sampling import Encoding
from gpucat.system.errors import recorded_warnings

_BRIGHTEST_SHARE = 1  # percent of pixels that an automatic exposure lets clip
_MOST_AUTO_STOPS = 5
_FROM_RAW = "its white is a raw file's, but a camera has balanced this picture already, so it is corrected twice"
_FOR_RAW = (
    "its white was measured on a picture that had been balanced already, so it leaves the light's cast in a raw file; "
    "measure on a raw file"
)


@dataclass(frozen=True)
class Correction:
    """All that was decided for a picture."""

    white: White  # with the reason, if the picture is left alone
    adaptation: Conversion  # from that white, in no particular space
    tone: ToneCurve | None = None
    highlights: str = "clip"
    stops: float = 0.0  # of exposure, beyond the adaptation's
    measured_on: Kind | None = None
    camera_space: Space | None = None  # a raw file's under this white, where that depends on the light
    notes: tuple[str, ...] = ()  # warnings

    def conversion(self, space: Space, output_space: Space) -> Conversion:
        return replace(
            self.adaptation,
            space=space,
            output_space=output_space,
            tone=self.tone,
            highlights=self.highlights,
            exposure=self.adaptation.exposure + self.stops,
            measured_on=self.measured_on,
        )

    @property
    def changes_nothing(self) -> bool:
        adaptation = self.adaptation
        keeps_white = adaptation.source == adaptation.target or not adaptation.viewing.degree
        return keeps_white and adaptation.exposure + self.stops == 0

    def for_other_pictures(self) -> FixedWhite:
        return FixedWhite(self.white, self.measured_on, self.stops, tone=self.tone, highlights=self.highlights)


@lru_cache(maxsize=64)
def runner_for(correction: Correction, space: Space, output_space: Space) -> Runner:
    return Runner(correction.conversion(space, output_space))


def encoding_for(picture: Picture, settings: Settings, source: WhiteSource) -> Encoding:
    """What the picture's samples are taken to mean. Only a finished picture bears a tone curve."""
    if picture.kind is not Kind.FINISHED:
        tone = None
    elif settings.tone_curve:
        tone = TONE_CURVES[settings.tone_curve]
    else:
        tone = source.tone
    return picture.encoding(settings.absolute, tone)


def _highlights(picture: Picture, settings: Settings, source: WhiteSource) -> str:
    if settings.highlights:
        return settings.highlights
    if source.highlights is None:
        return "neutral" if picture.kind is Kind.RAW else "clip"
    if source.measures_on(picture) and picture.runs_past_white():
        return "clip"
    return source.highlights


def _white(picture: Picture, source: WhiteSource, encoding: Encoding) -> tuple[White, list[str]]:
    """With the warnings that a card gives."""
    if not (isinstance(source, Estimated) and source.estimator.rectangle):
        return source.white_of(picture, encoding), []
    with recorded_warnings() as notes:
        white = source.white_of(picture, encoding)
    return white, notes


def _mismatch(measured_on: Kind | None, kind: Kind) -> list[str]:
    if measured_on is Kind.RAW and kind is not Kind.RAW:
        return [_FROM_RAW]
    if measured_on not in (None, Kind.RAW) and kind is Kind.RAW:
        return [_FOR_RAW]
    return []


def _needed_stops(picture: Picture, adaptation: Conversion, space: Space) -> float:
    """Those that bring the brightest pixels up to white."""
    to_light = Runner(replace(adaptation, space=space, output_space=LINEAR_SRGB, tone=None))
    light = to_light.run(picture.thinned(), None, Call(dtype=np.dtype(np.float32)))[0]
    level = np.percentile(np.asarray(light).max(axis=2), 100 - _BRIGHTEST_SHARE)
    return round(min(max(-math.log2(max(level, 1e-9)), 0), _MOST_AUTO_STOPS), 2)


def correction_for(picture: Picture, settings: Settings, own: WhiteSource | None = None) -> Correction:
    """`own` is this picture's source where it has its own, as from a table or from smoothing."""
    if picture.kind is Kind.DATA:
        return Correction(D65, settings.conversion_from(D65))
    source = (own or settings.source or AsShot()).for_picture(picture)
    encoding = encoding_for(picture, settings, source)
    white, notes = _white(picture, source, encoding)
    adaptation = settings.conversion_from(white)
    measured_on = source.measures_on(picture)
    # A saved matrix acts on XYZ as the camera's as-shot matrix gives it.
    camera_space = None if isinstance(source, SavedTransform) else picture.camera.space_under(white)
    stops = source.stops if isinstance(source, FixedWhite) else 0.0
    if settings.brightens and picture.kind is Kind.RAW:
        stops += _needed_stops(picture, adaptation, camera_space or picture.space)
    highlights = _highlights(picture, settings, source)
    notes += _mismatch(measured_on, picture.kind)
    return Correction(white, adaptation, encoding.tone, highlights, stops, measured_on, camera_space, tuple(notes))
