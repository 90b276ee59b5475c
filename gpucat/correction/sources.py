"""The ways to get a picture's white. Each is parsed once, and then asked for the white of every file."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from gpucat.arrays.types import Planes
from gpucat.batch.storage import store_for
from gpucat.batch.storage.store import StorageOptions
from gpucat.colorimetry import spaces
from gpucat.colorimetry.matrices import Triple
from gpucat.colorimetry.names import fold
from gpucat.colorimetry.resolve import WhiteLike, parse_pixel, parse_white, white_of_pixel
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.tone import CAMERA, TONE_CURVES, ToneCurve
from gpucat.colorimetry.whites import White
from gpucat.estimation.estimators import Estimator, Learned, as_estimator
from gpucat.estimation.sampling import Encoding, sampling_step
from gpucat.estimation.tracking import Sighting, sight
from gpucat.io import codecs, color, formats
from gpucat.io.frame import Frame, Source, upright
from gpucat.io.image import reporting
from gpucat.system.errors import recorded_warnings, shown
from gpucat.system.files import PathLike

_MOST_DISPLAY_LIGHT = 1.01
_CARD_SAMPLES = 16  # across its shorter side, at least


class WhiteSource:
    """`str` of one is how journals know it, and so must not change."""

    undoes_tone = False  # by default, in the formats that cameras write finished pictures in
    is_from_raw = False

    def of(self, frame: Frame, absolute: bool, tone: ToneCurve | None = None) -> White:
        raise NotImplementedError


@dataclass(frozen=True)
class Known(WhiteSource):
    white: White
    undoes_tone: bool = False
    is_from_raw: bool = False

    def of(self, frame: Frame, absolute: bool, tone: ToneCurve | None = None) -> White:
        return self.white

    def __str__(self) -> str:
        return str(self.white)


@dataclass(frozen=True)
class NeutralPixel(WhiteSource):
    """A colour that should be neutral, in each file's own space."""

    rgb: Triple
    text: str

    def of(self, frame: Frame, absolute: bool, tone: ToneCurve | None = None) -> White:
        return white_of_pixel(self.rgb, frame.default_output_space, absolute)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class AsShot(WhiteSource):
    def of(self, frame: Frame, absolute: bool, tone: ToneCurve | None = None) -> White:
        if frame.as_shot is None:
            raise ValueError("only a raw file has an as-shot white; name the light with --from")
        return frame.as_shot

    def __str__(self) -> str:
        return "as-shot"


@dataclass(frozen=True)
class Estimated(WhiteSource):
    estimator: Estimator
    text: str
    undoes_tone: bool = False

    def _seen(self, frame: Frame, absolute: bool, tone: ToneCurve | None) -> tuple[Estimator, Planes, Encoding]:
        estimator = self.estimator
        step = sampling_step(frame.height * frame.width)
        if card := estimator.rectangle:  # it is sampled less thinly than a whole picture
            step = min(step, max(min(card.width, card.height) // _CARD_SAMPLES, 1)) if frame.piece else 1
            estimator = replace(estimator, rectangle=card.reduced(step))
        elif isinstance(estimator, Learned) and not (frame.piece or frame.premultiplied):
            step = 1  # a thumbnail picks its own samples
        pixels = upright(frame.pixels(step), frame.metadata.orientation)  # a card is placed as a viewer shows it
        if frame.premultiplied:
            pixels = color.unpremultiplied(pixels)
        return estimator, (pixels[None],), Encoding(frame.space, absolute=absolute, tone=tone)

    def of(self, frame: Frame, absolute: bool, tone: ToneCurve | None = None) -> White:
        estimator, picture, encoding = self._seen(frame, absolute, tone)
        return estimator.white_of(picture, encoding)

    def sighting(self, frame: Frame, absolute: bool, tone: ToneCurve | None) -> Sighting:
        estimator, picture, encoding = self._seen(frame, absolute, tone)
        return sight(picture, encoding, estimator)

    def __str__(self) -> str:
        return self.text


class Auto(NamedTuple):
    """What `auto` alone means."""

    force: bool = False
    as_in_first_release: bool = False  # for a run that it began, whose journal knows the estimator as "auto:"

    def source(self) -> Estimated:
        if self.as_in_first_release:
            return Estimated(as_estimator("shades-of-gray"), "auto:")
        return Estimated(Learned(force=self.force), "auto, forced" if self.force else "auto", undoes_tone=True)


def parse(spec: WhiteLike, auto: Auto | None = None) -> WhiteSource:
    """Any white; or `auto`, `auto:METHOD`, `as-shot` or `rgb:R,G,B`, which need a picture."""
    auto = auto or Auto()
    form, _, argument = spec.strip().lower().partition(":") if isinstance(spec, str) else ("", "", "")
    if form == "auto" and not argument:
        return auto.source()
    if form == "auto":
        estimator = as_estimator(argument, auto.force)
        return Estimated(estimator, f"auto:{argument}" + (", forced" if estimator != as_estimator(argument) else ""))
    if fold(form) == "asshot":
        return AsShot()
    white = parse_white(spec)
    if form == "rgb":
        return NeutralPixel(parse_pixel(f"rgb:{argument}"), f"rgb:{argument}")
    return Known(white)


def tone_for(frame: Frame, asked: str | None, source: WhiteSource) -> ToneCurve | None:
    """Raw files and HDR have no such curve, whatever is asked."""
    rules = formats.rules_of(frame)
    if rules.records_white or max(spaces.peaks(frame.space)) > _MOST_DISPLAY_LIGHT:
        return None
    if asked is None:
        return CAMERA if source.undoes_tone and rules.from_cameras else None
    return TONE_CURVES[asked]


@dataclass(frozen=True)
class Reading:
    """How a picture is opened to find its white, and nothing else."""

    space: Space | None
    absolute: bool
    max_pixels: int
    tone_curve: str | None = "none"
    bits: int | None = None

    @contextmanager
    def first_frame(
        self, path: PathLike, options: StorageOptions | None = None, reserve: Callable[[int], None] = lambda size: None
    ) -> Iterator[Frame]:
        name = os.fspath(path)
        with store_for(name, options or {}).open(name) as file, reporting(shown(name)) as warn:
            frame = codecs.open_frames(Source(file, warn, self.space, self.bits), name)[0]
            height, width = frame.piece or (frame.height, frame.width)
            codecs.check_size(height, width, self.max_pixels)
            reserve(height * width * frame.channels * frame.depth.dtype.itemsize * formats.rules_of(frame).copies)
            with recorded_warnings() as notes:
                yield frame
            for note in notes:
                warn(note)

    def white_of(
        self, source: WhiteSource, path: PathLike, reserve: Callable[[int], None] = lambda size: None
    ) -> Known:
        with self.first_frame(path, None, reserve) as frame:
            white = source.of(frame, self.absolute, tone_for(frame, self.tone_curve, source))
            return Known(white, is_from_raw=formats.rules_of(frame).records_white)
