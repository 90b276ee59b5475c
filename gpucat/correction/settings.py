"""From the arguments of `convert` to a recipe, with all their checks."""

import operator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from gpucat.batch.convert.recipe import Recipe
from gpucat.colorimetry.conversion import HIGHLIGHTS, Conversion, Options, parse_exposure
from gpucat.colorimetry.matrices import number
from gpucat.colorimetry.methods import Viewing
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike, as_method, parse_white
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.tone import TONE_CURVES
from gpucat.correction import sources as white_sources
from gpucat.correction.sources import Auto, Estimated, Known, Reading, WhiteSource
from gpucat.io import color
from gpucat.io.output import Output
from gpucat.system.files import PathLike
from gpucat.transform import Transform, conversion_of

if TYPE_CHECKING:
    from gpucat.fit.photograph import ChartFit


@dataclass(frozen=True, kw_only=True)
class ColorArguments:
    """Those that decide the colours, as the caller gave them. `convert` describes each."""

    source: WhiteLike | None = None
    target: WhiteLike | None = None
    method: MethodLike | None = None
    transform: Transform | PathLike | None = None
    reference: PathLike | None = None
    whites: PathLike | None = None
    card: str | None = None
    chart: PathLike | None = None
    corners: ArrayLike | None = None
    force: bool = False
    smooth: float | None = None
    tone_curve: str | None = None
    space: SpaceLike | None = None
    bits: int | None = None
    highlights: str | None = None
    degree: float = 1.0
    exposure: float | str = 0.0
    luminance: float | tuple[float, float] | None = None
    surround: str = "average"
    absolute: bool = False

    @cached_property
    def chart_fit(self) -> "ChartFit | None":
        if self.chart is None:
            return None
        from gpucat.fit import photographed_chart

        return photographed_chart(self.chart, self.corners, space=self.space, set_brightness=self.exposure == "chart")

    @property
    def stops(self) -> float:
        return 0.0 if self.exposure in ("auto", "chart") else parse_exposure(self.exposure)  # type: ignore[arg-type]


def _color_options(given: ColorArguments, space: Space) -> Options:
    """Any files that they name are read here and once: workers may not see those files."""
    absolute = bool(given.absolute)
    target = parse_white("D65" if given.target is None else given.target, space=space, absolute=absolute)
    method = as_method("bradford" if given.method is None else given.method)
    viewing = Viewing.parse(given.degree, given.luminance, given.surround)
    return Options(target, *method, viewing, given.stops, absolute)


def _saved(given: ColorArguments) -> Conversion | None:
    """That of a saved transform, or of a chart."""
    if given.chart is None and (given.corners is not None or given.exposure == "chart"):
        raise ValueError("corners, and an exposure of 'chart', need a picture of the chart (--chart)")
    if given.transform is None and given.chart is None:
        return None
    whites = (given.source, given.target, given.method, given.reference, given.whites, given.card, given.tone_curve)
    options = (given.degree, given.surround, bool(given.absolute), given.force)
    is_overridden = any(each is not None for each in (*whites, given.luminance)) or options != (
        1,
        "average",
        False,
        False,
    )
    if given.transform is None:
        if is_overridden:
            raise ValueError("a chart gives the whole correction, so it goes without whites, a method or their options")
        assert given.chart_fit
        return replace(conversion_of(given.chart_fit.transform), exposure=given.stops)
    if is_overridden or given.stops or given.chart is not None:
        raise ValueError("a saved transform has its own whites, method and options; give it or them, not both")
    return conversion_of(given.transform if isinstance(given.transform, Transform) else Transform.load(given.transform))


def _source(given: ColorArguments, reading: Reading, auto: Auto) -> WhiteSource | None:
    spec = given.source
    if given.card is not None:
        if spec not in (None, "auto"):
            raise ValueError("a grey card gives the white; give it or --from, not both")
        spec = f"auto:card:{given.card}"
    if given.reference is None:
        return None if spec is None else white_sources.parse(spec, auto)
    source = white_sources.parse("auto" if spec is None else spec, auto._replace(force=True))
    if isinstance(source, Known):
        raise ValueError("a reference picture gives the white; with it, the source is auto, auto:METHOD or as-shot")
    return replace(reading, tone_curve=reading.tone_curve or "none").white_of(source, given.reference)


def _check_estimate_options(given: ColorArguments, source: WhiteSource | None) -> None:
    if given.smooth is not None:
        number(given.smooth, "smooth", 0, 1e9)
        if not isinstance(source, Estimated) or given.whites is not None:
            raise ValueError("smoothing follows each file's own estimate, so it needs --from auto and no other white")
    if given.force and not (isinstance(source, Estimated) or given.whites or given.reference):
        raise ValueError("only an automatic white can be forced, so --force needs --from auto")


def recipe_for(given: ColorArguments, output: Output, max_pixels: int, auto: Auto) -> Recipe:
    if operator.index(max_pixels) < 1:
        raise ValueError(f"max_pixels must be at least 1, not {max_pixels}")
    if given.bits is not None and given.bits not in range(9, 17):
        raise ValueError(f"bits must be from 9 to 16, not {given.bits!r}")
    space = color.override(given.space)
    highlights = None if given.highlights is None else HIGHLIGHTS.canonical(given.highlights)
    tone_curve = None if given.tone_curve is None else TONE_CURVES.canonical(given.tone_curve)
    reading = Reading(space, bool(given.absolute), max_pixels, tone_curve, given.bits)
    if saved := _saved(given):
        is_from_raw = saved.method_name == "chart" and saved.highlights == "neutral"
        source: WhiteSource | None = Known(saved.source, is_from_raw=is_from_raw)
        highlights = highlights or saved.highlights
        if not output.space and saved.output_space != saved.space:
            output = replace(output, space=saved.output_space)
    else:
        source = _source(given, reading, auto)
    _check_estimate_options(given, source)
    options = _color_options(given, output.space or space or SRGB)
    recipe = Recipe(source, options, saved, highlights, reading, output, brightens=given.exposure == "auto")
    recipe.validate()
    return recipe
