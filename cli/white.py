"""gpucat white"""

import io
import math
from csv import writer as csv_writer
from pathlib import Path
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
        "expected_error": found.expected_error,
        "left_alone": found.left_alone,
    }


def _print(found: list[tuple[str, "gpucat.White"]]) -> None:
    rows = [(name, _spelled(each), *_temperature(each.cct, each.duv), each.expected_error) for name, each in found]
    columns = 5 if any(each.expected_error for _, each in found) else 4
    output.table(("input", "white", "CCT", "Duv", "error °")[:columns], [row[:columns] for row in rows], 1, left=2)
    for name, each in found:
        if each.left_alone:
            print(output.safe(f"{name} is left alone, as {each.left_alone}; --force gives the estimate."))


def _write_table(path: Path, found: list[tuple[str, "gpucat.White"]]) -> None:
    """A name that a spreadsheet would take for a formula gets ./ before it, which names the same file."""
    from gpucat.system.files import replacing

    rows = [
        (name if output.spreadsheet_text(name)[0] == name[0] else f"./{name}", _spelled(each)) for name, each in found
    ]
    text = io.StringIO()
    csv_writer(text, lineterminator="\n").writerows([("file", "white"), *rows])
    if str(path) == "-":
        print(text.getvalue(), end="")
    else:
        with replacing(path) as file:
            file.write(text.getvalue().encode("utf-8-sig", "replace"))


def white(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help="Pictures, folders or patterns; or any white, to see its figures."),
    ],
    method: Annotated[
        str | None,
        option(
            metavar="NAME",
            help="learned, shades-of-gray, gray-world, white-patch, gray-edge or as-shot. "
            "A norm or a percentile may follow, as in white-patch:98.",
            default="learned",
        ),
    ] = None,
    card: shared.Card = None,
    force: shared.Force = False,
    tone_curve: Annotated[
        str,
        option(metavar="NAME", help="camera, for a white that `convert --tone-curve camera` will use.", default=True),
    ] = "none",
    space: shared.Override = None,
    absolute: shared.Absolute = False,
    observer: shared.Observer = 2,
    max_pixels: shared.MaxPixels = shared.MAX_PIXELS,
    jobs: shared.Jobs = None,
    csv: Annotated[
        Path | None, option(metavar="FILE", help="Write the table that --whites reads; - is stdout.")
    ] = None,
    json: shared.Json = False,
) -> None:
    """Estimate the light that pictures show, in a form that --from accepts."""
    from gpucat.batch.survey import Survey
    from gpucat.colorimetry.tone import TONE_CURVES
    from gpucat.correction import sources as white_sources
    from gpucat.io import color

    if card and method:
        raise ValueError("give --card or --method, not both")
    if card:
        method = f"card:{card}"
    source = white_sources.parse(
        "as-shot" if method == "as-shot" else f"auto:{method or ''}", white_sources.Auto(force)
    )
    if json and str(csv) == "-":
        raise ValueError("--json and --csv - would both print to standard output")
    shared.refuse_overwriting([csv], list(inputs))
    survey = Survey(
        source, white_sources.Reading(color.override(space), absolute, max_pixels, TONE_CURVES.canonical(tone_curve))
    )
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
    if csv:
        _write_table(csv, found)
    if json:
        output.print_json({"whites": [_fields(name, each) for name, each in found]})
    elif found and str(csv) != "-":
        _print(found)
    raise typer.Exit(not found or len(found) < len(subjects))
