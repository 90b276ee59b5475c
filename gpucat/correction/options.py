"""From the colour options that every command and `correct` take to `Settings`, with all their checks."""

import operator
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from gpucat.colorimetry.conversion import HIGHLIGHTS, Conversion, Options, parse_exposure
from gpucat.colorimetry.matrices import number
from gpucat.colorimetry.methods import Viewing
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike, as_method, as_space, white_under
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.tone import TONE_CURVES
from gpucat.correction import shoots, sources
from gpucat.correction.deciding import correction_for
from gpucat.correction.settings import DecodeOptions, Opener, Settings, open_local
from gpucat.correction.sources import DEFAULTS, Defaults, Estimated, FixedWhite, SavedTransform, WhiteSource
from gpucat.io import codecs, color
from gpucat.io.image import image_of, reporting
from gpucat.system.errors import shown
from gpucat.system.files import PathLike
from gpucat.transform import Transform, conversion_of

if TYPE_CHECKING:
    from gpucat.fit.photograph import ChartFit

_OF_THE_WHITE = {"source", "reference", "whites", "card", "force", "smooth", "together", "tone_curve"}
_OF_THE_METHOD = {"target", "method", "degree", "luminance", "surround", "absolute"}
_DECIDED_BY_A_CHART = _OF_THE_WHITE | _OF_THE_METHOD
_DECIDED_BY_A_TRANSFORM = _DECIDED_BY_A_CHART | {"chart"}
_OF_THE_CHART = {"corners", "chart_values", "grid"}
_FLAGS = {"source": "from", "target": "to"}


def _flags(names: set[str]) -> str:
    return ", ".join(f"--{_FLAGS.get(name, name).replace('_', '-')}" for name in sorted(names))


@dataclass(frozen=True, kw_only=True)
class ColorOptions:
    """As the caller gave them. `convert` describes each."""

    source: WhiteLike | None = None
    target: WhiteLike | None = None
    method: MethodLike | None = None
    transform: Transform | PathLike | None = None
    reference: PathLike | None = None
    whites: PathLike | None = None
    card: str | tuple[int | str, ...] | None = None
    chart: PathLike | None = None
    corners: ArrayLike | None = None
    chart_values: PathLike | None = None
    grid: tuple[int, int] | None = None
    together: bool = False
    force: bool = False
    smooth: float | None = None
    tone_curve: str | None = None
    space: SpaceLike | None = None
    output_space: SpaceLike | None = None
    bits: int | None = None
    max_pixels: int = codecs.MAX_PIXELS
    highlights: str | None = None
    degree: float = 1.0
    exposure: float | str = 0.0
    luminance: float | tuple[float, float] | None = None
    surround: str = "average"
    absolute: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> Self:
        """Those of a function's arguments that are colour options."""
        return cls(**{each.name: arguments[each.name] for each in fields(cls) if each.name in arguments})

    def given(self) -> set[str]:
        """The names of those that are not at their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(self))
        return {
            each.name for each, value in values if value is not None and (each.default is None or value != each.default)
        }

    def files(self) -> list[PathLike]:
        """Whatever they name that may be a file to read."""
        values = (getattr(self, each.name) for each in fields(self))
        named: list[PathLike] = [value for value in values if isinstance(value, str | os.PathLike)]
        return [*named, *self.reference_folder]

    @cached_property
    def reference_folder(self) -> list[str]:
        """Its pictures, if the reference is one."""
        return shoots.pictures_in(os.fspath(self.reference)) if self.reference and Path(self.reference).is_dir() else []

    @property
    def card_text(self) -> str | None:
        if self.card is None or isinstance(self.card, str):
            return self.card
        return ",".join(map(str, self.card))

    @property
    def stops(self) -> float:
        return 0.0 if self.exposure in ("auto", "chart") else parse_exposure(self.exposure)  # type: ignore[arg-type]

    @cached_property
    def decoding(self) -> DecodeOptions:
        if operator.index(self.max_pixels) < 1:
            raise ValueError(f"max_pixels must be at least 1, not {self.max_pixels}")
        if self.bits is not None and self.bits not in range(9, 17):
            raise ValueError(f"bits must be from 9 to 16, not {self.bits!r}")
        return DecodeOptions(color.override(self.space), self.bits, self.max_pixels)

    @cached_property
    def chart_fit(self) -> "ChartFit":
        from gpucat.fit import photographed_chart

        assert self.chart is not None
        path = os.fspath(self.chart)
        with reporting(path) as warn, self.decoding.picture(path, open_local, warn) as picture:
            image = image_of(picture.frame, path)
        return photographed_chart(
            image, self.corners, self.chart_values, grid=self.grid, set_brightness=self.exposure == "chart"
        )


def _check_conflicts(options: ColorOptions) -> None:
    given = options.given()
    if "transform" in given:
        conflicts = given & _DECIDED_BY_A_TRANSFORM | ({"exposure"} if options.stops else set())
        if conflicts:
            raise ValueError(
                f"a saved transform has its own whites, method and options, so give it or {_flags(conflicts)}, not both"
            )
    if "chart" in given and (conflicts := given & _DECIDED_BY_A_CHART):
        raise ValueError(f"a chart gives the whole correction, so it goes without {_flags(conflicts)}")
    if "chart" not in given and (orphans := given & _OF_THE_CHART):
        raise ValueError(f"{_flags(orphans)} can only go with a picture of the chart (--chart)")
    if "chart" not in given and options.exposure == "chart":
        raise ValueError("an exposure of 'chart' needs a picture of the chart (--chart)")
    if "card" in given and "source" in given and str(options.source).lower() != "auto":
        raise ValueError("a grey card gives the white; give it or --from, not both")


def _saved(options: ColorOptions) -> Conversion | None:
    if options.chart is not None:
        return replace(conversion_of(options.chart_fit.transform), exposure=options.stops)
    if options.transform is None:
        return None
    if isinstance(options.transform, Transform):
        return conversion_of(options.transform)
    return conversion_of(Transform.load(options.transform))


def _source(options: ColorOptions, defaults: Defaults) -> WhiteSource | None:
    spec = options.source
    if options.card is not None:
        spec = f"auto:card:{options.card_text}"
    elif spec is None and (options.reference is not None or options.together):
        spec = "auto"
    return None if spec is None else sources.parse(spec, options.force, defaults)


def _check_source(options: ColorOptions, source: WhiteSource | None) -> None:
    is_estimated = isinstance(source, Estimated)
    if options.reference is not None and isinstance(source, FixedWhite):
        raise ValueError("a reference picture gives the white; with it, the source is auto, auto:METHOD or as-shot")
    if options.smooth is not None:
        number(options.smooth, "smooth", 0, 1e9)
        if not is_estimated or options.given() & {"whites", "reference"}:
            raise ValueError("smoothing follows each file's own estimate, so it needs --from auto and no other white")
    if options.together and (not is_estimated or options.given() & {"whites", "reference", "smooth"}):
        raise ValueError("--together pools the files' own estimates, so it needs --from auto and no other white")
    if options.force and not (is_estimated or options.whites or options.reference):
        raise ValueError("only an automatic white can be forced, so --force needs --from auto")


def _adapting(options: ColorOptions, space: Space) -> Options:
    absolute = bool(options.absolute)
    tone = TONE_CURVES[options.tone_curve or "none"]
    target = white_under("D65" if options.target is None else options.target, space, absolute, tone)
    method = as_method("bradford" if options.method is None else options.method)
    viewing = Viewing.parse(options.degree, options.luminance, options.surround)
    return Options(target, *method, viewing, options.stops, absolute)


def _measured_on_reference(options: ColorOptions, settings: Settings, open_file: Opener) -> FixedWhite:
    path = os.fspath(options.reference or "")
    if Path(path).is_dir() and not isinstance(settings.source, Estimated):
        raise ValueError(f"{path}: the white of a folder is estimated, so the source is auto or auto:METHOD")
    if white := shoots.clip_white(path, settings, open_file):
        return white
    if Path(path).is_dir():
        if not (white := shoots.white_of_files(options.reference_folder, settings, open_file)):
            raise ValueError(f"{shown(path)}: it holds no picture from which a white can be estimated")
        return white
    with reporting(shown(path)) as warn, settings.decoding.picture(path, open_file, warn) as picture:
        correction = correction_for(picture, replace(settings, brightens=False))
        for note in correction.notes:
            warn(note)
    return correction.for_other_pictures()


def settings_for(options: ColorOptions, open_file: Opener = open_local, defaults: Defaults = DEFAULTS) -> Settings:
    """Any files that the options name are read here and once, as workers may not see them."""
    _check_conflicts(options)
    decoding = options.decoding
    output_space = None if options.output_space is None else as_space(options.output_space)
    source = _source(options, defaults)
    _check_source(options, source)
    if saved := _saved(options):
        source = SavedTransform.of(saved)
        if saved.space != SRGB:
            decoding = replace(decoding, untagged_space=saved.space)
        if output_space is None and saved.output_space != saved.space:
            output_space = saved.output_space
    settings = Settings(
        source=source,
        adapting=_adapting(options, output_space or decoding.space or SRGB),
        decoding=decoding,
        defaults=defaults,
        output_space=output_space,
        tone_curve=None if options.tone_curve is None else TONE_CURVES.canonical(options.tone_curve),
        highlights=None if options.highlights is None else HIGHLIGHTS.canonical(options.highlights),
        brightens=options.exposure == "auto",
        smooth=options.smooth,
    )
    if options.reference is not None:
        settings = replace(settings, source=_measured_on_reference(options, settings, open_file))
    settings.sample_conversion()
    return settings
