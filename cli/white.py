"""gpucat white"""

import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gpucat

from . import options as shared
from . import output
from .options import option
from .progress import progress_bar
from .summary import disagreement

if TYPE_CHECKING:
    from gpucat.batch.survey import SurveyInput
    from gpucat.correction.deciding import Correction


def _temperature(cct: float, duv: float) -> tuple[str, str]:
    return ("-", "-") if math.isnan(cct) else (f"{cct:.0f}K", f"{duv:+.4f}")


def _spelled(found: "gpucat.White") -> str:
    return "xy:{:.5f},{:.5f}".format(*found.xy)


def _flags(correction: "Correction") -> str:
    """Those that give the correction by hand, beside --from."""
    return f"--tone-curve {'camera' if correction.tone else 'none'} --highlights {correction.highlights}"


def _fields(name: str, correction: "Correction") -> dict[str, object]:
    found = correction.white
    return {
        "input": name,
        "white": _spelled(found),
        "xy": found.xy,
        "xyz": found.xyz,
        "cct": found.cct,
        "duv": found.duv,
        "expected_error": found.expected_error,
        "left_alone": found.left_alone,
        "tone_curve": "camera" if correction.tone else "none",
        "highlights": correction.highlights,
        "measured_on": correction.measured_on,
        "flags": f"--from {_spelled(found)} {_flags(correction)}",
    }


def _print_flags(found: list[tuple[str, "Correction"]]) -> None:
    alike = defaultdict(list)
    for name, correction in found:
        if correction.measured_on and not correction.white.left_alone:
            alike[_flags(correction)].append((name, _spelled(correction.white)))
    for flags, files in alike.items():
        whites = {white for _, white in files}
        white = whites.pop() if len(whites) == 1 else "WHITE"
        which = f", for {files[0][0]} and files of its kind" if len(alike) > 1 else ""
        output.say(output.safe(f"By hand{which}: --from {white} {flags}"))


def _print(found: list[tuple[str, "Correction"]]) -> None:
    whites = [(name, correction.white) for name, correction in found]
    rows = [(name, _spelled(each), *_temperature(each.cct, each.duv), each.expected_error) for name, each in whites]
    columns = 5 if any(each.expected_error for _, each in whites) else 4
    output.table(("input", "white", "CCT", "Duv", "error °")[:columns], [row[:columns] for row in rows], 1, left=2)
    for name, each in whites:
        if each.left_alone:
            output.say(output.safe(f"{name} is left alone, as {each.left_alone}; --force gives the estimate."))
    _print_flags(found)


def _write_table(path: Path, found: list[tuple["SurveyInput", "Correction"]]) -> None:
    from gpucat.correction.tables import table_text
    from gpucat.system import guard

    text = table_text(((given.name, given.folder, correction) for given, correction in found), path.parent)
    if str(path) == "-":
        print(text, end="")
    else:
        guard.write_text(path, text, "utf-8-sig")


def white(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help="Pictures, folders or patterns; or any white, to see its figures."),
    ],
    source: Annotated[
        str | None,
        option(
            "--from",
            metavar="WHITE",
            help="auto, auto:ESTIMATOR or as-shot, as for convert.",
            panel=shared.COLOR,
            default="auto",
        ),
    ] = None,
    estimator: Annotated[
        str | None,
        option(
            "--estimator",
            "--method",
            metavar="NAME",
            help="The same as --from auto:NAME: learned, shades-of-gray, gray-world, white-patch, gray-edge or "
            "as-shot. A norm or a percentile may follow, as in white-patch:98.",
            panel=shared.COLOR,
        ),
    ] = None,
    card: shared.Card = None,
    force: shared.Force = False,
    together: shared.Together = False,
    tone_curve: shared.ToneCurve = None,
    highlights: shared.Highlights = None,
    bits: shared.Bits = None,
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
    """Estimate the light that pictures show, and the correction that convert would give them."""
    arguments = dict(locals())
    from gpucat.batch.survey import Survey
    from gpucat.correction.options import settings_for
    from gpucat.system import guard

    if len([each for each in (source, estimator, card) if each]) > 1:
        raise ValueError("give one of --from, --card or --method, not both")
    if json and str(csv) == "-":
        raise ValueError("--json and --csv - would both print to standard output")
    if estimator:
        source = estimator if estimator == "as-shot" else f"auto:{estimator}"
    colors = shared.color_options(arguments | {"source": source or "auto"})
    guard.check(csv, [*inputs, *colors.files()])
    survey = Survey(settings_for(colors))
    given = list(survey.inputs(inputs, observer))
    if together:
        shared_whites = survey.together(given, jobs)
        survey = Survey(replace(survey.settings, source=shared_whites))
        if shared_whites.disagreeing:
            output.note(disagreement(shared_whites.disagreeing))
    found = []
    with progress_bar() as advance:
        for result in survey.results(given, jobs):
            for warning in result.warnings:
                output.note(f"warning: {warning}")
            if result.correction:
                found.append((result.input, result.correction))
            else:
                output.note(f"error: {result.error}")
            advance(len(given))
    if csv:
        _write_table(csv, found)
    named = [(each.name, correction) for each, correction in found]
    if json:
        output.print_json({"whites": [_fields(*each) for each in named]})
    elif found and str(csv) != "-":
        _print(named)
    raise typer.Exit(not found or len(found) < len(given))
