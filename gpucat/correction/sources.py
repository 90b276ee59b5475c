"""The ways to get a picture's white. Each is parsed once, and then asked for the white of every picture."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from gpucat.colorimetry import spaces
from gpucat.colorimetry.conversion import Conversion
from gpucat.colorimetry.kinds import Kind
from gpucat.colorimetry.matrices import Triple
from gpucat.colorimetry.names import fold
from gpucat.colorimetry.resolve import WhiteLike, parse_pixel, parse_white, white_of_pixel
from gpucat.colorimetry.tone import CAMERA, ToneCurve
from gpucat.colorimetry.whites import White
from gpucat.correction.pictures import Picture
from gpucat.estimation import learned
from gpucat.estimation.estimators import Estimator, Learned, as_estimator
from gpucat.estimation.sampling import Encoding


@dataclass(frozen=True, kw_only=True)
class WhiteSource:
    """A white, with the tone curve and the highlights that go with it unless a flag says otherwise.

    `str` of one is how journals know it.
    """

    tone: ToneCurve | None = None
    highlights: str | None = None  # None is clipped, but neutral in raw files

    def for_picture(self, picture: Picture) -> "WhiteSource":
        return self

    def white_of(self, picture: Picture, encoding: Encoding) -> White:
        raise NotImplementedError

    def measures_on(self, picture: Picture) -> Kind | None:
        """The kind of picture that this picture's white comes from; None for a white that was named."""
        return None


@dataclass(frozen=True)
class FixedWhite(WhiteSource):
    """One that was named, or measured on another picture."""

    white: White
    measured_on: Kind | None = None
    stops: float = 0.0  # of exposure, added to the settings'

    def white_of(self, picture: Picture, encoding: Encoding) -> White:
        return self.white

    def measures_on(self, picture: Picture) -> Kind | None:
        return self.measured_on

    def __str__(self) -> str:
        if self == FixedWhite(self.white):
            return str(self.white.xyz)
        return "xy:{:.7f},{:.7f}".format(*self.white.xy) + f" {self.tone} {self.highlights} {self.stops}"


@dataclass(frozen=True, kw_only=True)
class SavedTransform(FixedWhite):
    """A transform's file, or a chart's fit. It has its own matrix, target and exposure."""

    conversion: Conversion

    @classmethod
    def of(cls, saved: Conversion) -> "SavedTransform":
        return cls(saved.source, saved.measured_on, tone=saved.tone, highlights=saved.highlights, conversion=saved)


@dataclass(frozen=True)
class NeutralPixel(WhiteSource):
    """A colour that should be neutral, in each picture's own space."""

    rgb: Triple
    text: str

    def white_of(self, picture: Picture, encoding: Encoding) -> White:
        return white_of_pixel(self.rgb, picture.shown_space, encoding.absolute, encoding.tone)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class AsShot(WhiteSource):
    def white_of(self, picture: Picture, encoding: Encoding) -> White:
        if picture.as_shot is None:
            raise ValueError("only a raw file has an as-shot white; name the light with --from")
        return picture.as_shot

    def measures_on(self, picture: Picture) -> Kind:
        return Kind.RAW

    def __str__(self) -> str:
        return "as-shot"


@dataclass(frozen=True)
class Estimated(WhiteSource):
    """By an estimator, or from a grey card."""

    estimator: Estimator
    text: str

    def white_of(self, picture: Picture, encoding: Encoding) -> White:
        estimator, samples = picture.samples_for(self.estimator)
        return recalibrated(estimator.white_of(samples, encoding), picture)

    def measures_on(self, picture: Picture) -> Kind:
        return picture.kind

    def __str__(self) -> str:
        if isinstance(self.estimator, Learned):
            return f"{self.text}, revision {learned.REVISION}"
        return self.text


def recalibrated(white: White, picture: Picture) -> White:
    """A white that was measured through a camera's as-shot matrix, as the matrix for that white itself gives it."""
    if picture.kind is not Kind.RAW:
        return white
    exact = picture.camera.white_seen_as(spaces.from_xyz(picture.space) @ white.xyz)
    return replace(white, xyz=exact.xyz) if exact else white


class Defaults(NamedTuple):
    """What goes with a measured white. A run that an earlier release began keeps that release's."""

    revision: int
    auto: Estimated  # what `auto` alone means
    highlights: str | None


DEFAULTS = Defaults(3, Estimated(Learned(), "auto", tone=CAMERA), "neutral")


def _estimated(method: str, force: bool, defaults: Defaults) -> Estimated:
    source = Estimated(as_estimator(method), f"auto:{method}") if method else defaults.auto
    if force and source.estimator == Learned():
        source = replace(source, estimator=Learned(force=True), text=f"{source.text}, forced")
    return replace(source, highlights=defaults.highlights)


def parse(spec: WhiteLike, force: bool = False, defaults: Defaults = DEFAULTS) -> WhiteSource:
    """Any white; or `auto`, `auto:METHOD`, `as-shot` or `rgb:R,G,B`, which need a picture."""
    if not isinstance(spec, str):
        return FixedWhite(parse_white(spec))
    form, _, argument = spec.strip().lower().partition(":")
    if form == "auto":
        return _estimated(argument, force, defaults)
    if fold(form) == "asshot":
        return AsShot()
    white = parse_white(spec)
    if form == "rgb":
        return NeutralPixel(parse_pixel(f"rgb:{argument}"), f"rgb:{argument}")
    return FixedWhite(white)
