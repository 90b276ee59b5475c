"""From the arguments of `convert` to a recipe, with all their checks."""

import operator
from dataclasses import dataclass, replace

from gpucat.batch import white_sources
from gpucat.batch.recipe import Recipe
from gpucat.batch.white_sources import Known, WhiteSource
from gpucat.colorimetry.conversion import HIGHLIGHTS, Conversion, Options, parse_exposure
from gpucat.colorimetry.methods import Viewing
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike, as_method, as_space, parse_white
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.io.output import Output
from gpucat.system.files import PathLike
from gpucat.transform import Transform, conversion_of


@dataclass(frozen=True, kw_only=True)
class ColorArguments:
    """Those that decide the colours, as the caller gave them. `convert` describes each."""

    source: WhiteLike | None = None
    target: WhiteLike | None = None
    method: MethodLike | None = None
    transform: Transform | PathLike | None = None
    reference: PathLike | None = None
    whites: PathLike | None = None
    space: SpaceLike | None = None
    highlights: str | None = None
    degree: float = 1.0
    exposure: float = 0.0
    luminance: float | tuple[float, float] | None = None
    surround: str = "average"
    absolute: bool = False


def _color_options(given: ColorArguments, space: Space) -> Options:
    """Any files that they name are read here and once: workers may not see those files."""
    absolute = bool(given.absolute)
    target = parse_white("D65" if given.target is None else given.target, space=space, absolute=absolute)
    method = as_method("bradford" if given.method is None else given.method)
    viewing = Viewing.parse(given.degree, given.luminance, given.surround)
    return Options(target, *method, viewing, parse_exposure(given.exposure), absolute)


def _saved(given: ColorArguments) -> Conversion | None:
    if given.transform is None:
        return None
    whites_given = (given.source, given.target, given.method, given.reference, given.whites)
    options = (given.degree, given.exposure, given.surround, bool(given.absolute))
    if any(each is not None for each in (*whites_given, given.luminance)) or options != (1, 0, "average", False):
        raise ValueError("a saved transform has its own whites, method and options; give it or them, not both")
    return conversion_of(given.transform if isinstance(given.transform, Transform) else Transform.load(given.transform))


def _source(given: ColorArguments, space: Space | None, max_pixels: int) -> WhiteSource | None:
    source = None if given.source is None else white_sources.parse(given.source)
    if given.reference is None:
        return source
    if isinstance(source, Known):
        raise ValueError("a reference picture gives the white; with it, the source is auto, auto:METHOD or as-shot")
    source = source or white_sources.parse("auto")
    return Known(source.of_file(given.reference, space, given.absolute, max_pixels))


def recipe_for(given: ColorArguments, output: Output, max_pixels: int) -> Recipe:
    if operator.index(max_pixels) < 1:
        raise ValueError(f"max_pixels must be at least 1, not {max_pixels}")
    space = None if given.space is None else as_space(given.space)
    highlights = None if given.highlights is None else HIGHLIGHTS.canonical(given.highlights)
    if saved := _saved(given):
        source: WhiteSource | None = Known(saved.source)
        highlights = highlights or saved.highlights
        if not output.space and saved.output_space != saved.space:
            output = replace(output, space=saved.output_space)
    else:
        source = _source(given, space, max_pixels)
    options = _color_options(given, output.space or space or SRGB)
    recipe = Recipe(source, options, saved, highlights, space, output, max_pixels)
    recipe.validate()
    return recipe
