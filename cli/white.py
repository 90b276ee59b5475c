"""gpucat white"""

import math
from typing import Annotated

import typer

import gpucat

from . import options as shared
from . import output
from .options import option
from .progress import progress_bar


def _temperature(cct: float, duv: float) -> tuple[str, str]:
    return ("-", "-") if math.isnan(cct) else (f"{cct:.0f}K", f"{duv:+.4f}")


def _spelled(found: "gpucat.White") -> str:
    return "xy:{:.5f},{:.5f}".format(*found.xy)


def _fields(name: str, found: "gpucat.White") -> dict[str, object]:
    return {
        "input": name,
        "white": _spelled(found),
        "xy": found.xy,
        "xyz": found.xyz,
        "cct": found.cct,
        "duv": found.duv,
    }


def white(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help="Pictures, folders or patterns; or any white, to see its figures."),
    ],
    method: Annotated[
        str | None,
        option(
            metavar="NAME",
            help="shades-of-gray, gray-world, white-patch, gray-edge or as-shot. "
            "A norm or a percentile may follow, as in white-patch:98.",
            default="shades-of-gray",
        ),
    ] = None,
    card: Annotated[
        str | None,
        option(
            "--card",
            "--rectangle",
            metavar="X,Y,W,H",
            help="Take the mean of this rectangle over a grey card, in the upright picture.",
        ),
    ] = None,
    space: shared.Override = None,
    absolute: shared.Absolute = False,
    observer: shared.Observer = 2,
    max_pixels: shared.MaxPixels = shared.MAX_PIXELS,
    jobs: shared.Jobs = None,
    json: shared.Json = False,
) -> None:
    """Estimate the light that pictures show, in a form that --from accepts."""
    from gpucat.batch import white_sources
    from gpucat.batch.survey import Survey
    from gpucat.colorimetry.resolve import as_space

    if card and method:
        raise ValueError("give --card or --method, not both")
    if card:
        method = f"card:{card}"
    source = white_sources.parse("as-shot" if method == "as-shot" else f"auto:{method or ''}")
    survey = Survey(source, None if space is None else as_space(space), absolute, max_pixels)
    subjects = list(survey.subjects(inputs, observer))
    found = []
    with progress_bar() as advance:
        for finding in survey.findings(subjects, jobs):
            for warning in finding.warnings:
                output.note(f"warning: {warning}")
            if finding.white:
                found.append((finding.name, finding.white))
            else:
                output.note(f"error: {finding.error}")
            advance(len(subjects))
    if json:
        output.print_json({"whites": [_fields(name, each) for name, each in found]})
    elif found:
        rows = [(name, _spelled(each), *_temperature(each.cct, each.duv)) for name, each in found]
        output.table(("input", "white", "CCT", "Duv"), rows, left=2)
    raise typer.Exit(not found or len(found) < len(subjects))
