"""The ways to get a picture's white. Each is parsed once, and then asked for the white of every file."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from gpucat.colorimetry.matrices import Triple
from gpucat.colorimetry.names import fold
from gpucat.colorimetry.resolve import WhiteLike, parse_pixel, parse_white, white_of_pixel
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import White
from gpucat.estimation.estimators import Estimator, as_estimator
from gpucat.estimation.sampling import Encoding, sampling_step
from gpucat.io import codecs, color, formats
from gpucat.io.frame import Frame, Source, at_once, upright
from gpucat.io.image import reporting
from gpucat.system.files import PathLike

_CARD_SAMPLES = 16  # across its shorter side, at least


class WhiteSource:
    """`str` of one is how journals know it, and so must not change."""

    def of(self, frame: Frame, absolute: bool) -> White:
        raise NotImplementedError

    def prepared(self, frame: Frame) -> Frame:
        """The frame to ask `of`, and then to convert."""
        return frame

    def of_file(
        self,
        path: PathLike,
        space: Space | None,
        absolute: bool,
        max_pixels: int,
        reserve: Callable[[int], None] = lambda size: None,
    ) -> White:
        with Path(path).open("rb") as file, reporting(path) as warn:
            frame = codecs.open_frames(Source(file, warn, space), os.fspath(path))[0]
            height, width = frame.piece or (frame.height, frame.width)
            codecs.check_size(height, width, max_pixels)
            reserve(height * width * frame.channels * frame.depth.dtype.itemsize * formats.rules_of(frame).copies)
            return self.of(frame, absolute)


@dataclass(frozen=True)
class Known(WhiteSource):
    white: White

    def of(self, frame: Frame, absolute: bool) -> White:
        return self.white

    def __str__(self) -> str:
        return str(self.white)


@dataclass(frozen=True)
class NeutralPixel(WhiteSource):
    """A colour that should be neutral, in each file's own space."""

    rgb: Triple
    text: str

    def of(self, frame: Frame, absolute: bool) -> White:
        return white_of_pixel(self.rgb, frame.default_output_space, absolute)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class AsShot(WhiteSource):
    def of(self, frame: Frame, absolute: bool) -> White:
        if frame.as_shot is None:
            raise ValueError("only a raw file has an as-shot white; name the light with --from")
        return frame.as_shot

    def __str__(self) -> str:
        return "as-shot"


@dataclass(frozen=True)
class Estimated(WhiteSource):
    estimator: Estimator
    text: str

    def prepared(self, frame: Frame) -> Frame:
        """An estimate reads the pixels before the conversion does. A frame that is decoded whole keeps them."""
        if frame.piece:
            return frame
        pixels = frame.pixels()
        return replace(frame, decode=at_once(lambda: pixels))

    def of(self, frame: Frame, absolute: bool) -> White:
        estimator = self.estimator
        step = sampling_step(frame.height * frame.width)
        if card := estimator.rectangle:  # it is sampled less thinly than a whole picture
            step = min(step, max(min(card.width, card.height) // _CARD_SAMPLES, 1)) if frame.piece else 1
            estimator = replace(estimator, rectangle=card.reduced(step))
        pixels = upright(frame.pixels(step), frame.metadata.orientation)  # a card is placed as a viewer shows it
        if frame.premultiplied:
            pixels = color.unpremultiplied(pixels)
        return estimator.white_of((pixels[None],), Encoding(frame.space, absolute=absolute))

    def __str__(self) -> str:
        return self.text


def parse(spec: WhiteLike) -> WhiteSource:
    """Any white; or `auto`, `auto:METHOD`, `as-shot` or `rgb:R,G,B`, which need a picture."""
    form, _, argument = spec.strip().lower().partition(":") if isinstance(spec, str) else ("", "", "")
    if form == "auto":
        return Estimated(as_estimator(argument or None), f"auto:{argument}")
    if fold(form) == "asshot":
        return AsShot()
    white = parse_white(spec)
    if form == "rgb":
        return NeutralPixel(parse_pixel(f"rgb:{argument}"), f"rgb:{argument}")
    return Known(white)
