"""gpucat compare"""

import csv
import io
import math
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from . import options as shared
from . import output
from .options import option
from .progress import progress_bar

if TYPE_CHECKING:
    from gpucat.batch.compare.comparison import Comparison
    from gpucat.batch.compare.pairs import PairResult
    from gpucat.colorimetry.summary import Statistics

_FIGURES = ("mean", "rms", "median", "p95", "p99", "max")
_FIGURE_WIDTH = 7
_CLASSES = ("0-1", "1-3", "3-6", ">6")


def _figures(statistics: "Statistics | None") -> list[float]:
    if statistics is None:
        return [math.nan] * (len(_FIGURES) + len(_CLASSES))
    return [*(getattr(statistics, name) for name in _FIGURES), *statistics.shares.values()]


def _rows(result: "Comparison") -> Iterator["PairResult"]:
    from gpucat.batch.compare.pairs import PairResult

    yield from result
    yield PairResult("overall", result.overall, alpha_differs=sum(pair.alpha_differs for pair in result))


def _write_csv(result: "Comparison", file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    shares = [f"share {name}" for name in _CLASSES]
    writer.writerow(["file", *_FIGURES, *shares, "pixels", "non-finite", "error", "alpha differs"])
    for pair in _rows(result):
        counts = (pair.statistics.count, pair.statistics.non_finite) if pair.statistics else (None, None)
        figures = [None if math.isnan(value) else f"{value:.6g}" for value in _figures(pair.statistics)]
        name, error = map(output.spreadsheet_text, (pair.name, pair.error or ""))
        writer.writerow([name, *figures, *counts, error, pair.alpha_differs])


def _remarks(pair: "PairResult") -> str:
    counts = {"not finite": pair.statistics and pair.statistics.non_finite, "differ in alpha": pair.alpha_differs}
    return "".join(f"  ({count:,} {what})" for what, count in counts.items() if count)


def _print_table(result: "Comparison") -> None:
    """A name too long for its line gets a line of its own, so that no row wraps."""
    room = shutil.get_terminal_size().columns - _FIGURE_WIDTH * len(_FIGURES + _CLASSES)
    width = min(max(len(output.safe(pair.name)) for pair in _rows(result)), max(room, 0))
    output.say(result.formula)
    output.say("file"[:width].ljust(width) + "".join(name.rjust(_FIGURE_WIDTH) for name in _FIGURES + _CLASSES))
    for pair in _rows(result):
        figures = _figures(pair.statistics)
        cells = [output.cell(value) for value in figures[: len(_FIGURES)]]
        cells += ["-" if math.isnan(share) else f"{share:.1%}" for share in figures[len(_FIGURES) :]]
        name = output.safe(pair.name)
        if len(name) > width:
            output.say(name)
            name = ""
        output.say(name.ljust(width) + "".join(f" {text}".rjust(_FIGURE_WIDTH) for text in cells))
        if remarks := _remarks(pair):
            output.say(remarks)


def _objection(pair: "PairResult", statistic: str, limit: float) -> str | None:
    """Why a pair does not pass the gate."""
    if pair.alpha_differs:
        return f"alpha differs in {output.plural(pair.alpha_differs, 'pixel')}"
    if not pair.statistics or not pair.statistics.count:
        return "no pixel could be compared"
    value = getattr(pair.statistics, statistic)
    return f"the {statistic} difference, {value:.4g}, is above {limit:g}" if value > limit else None


def compare(
    a: Annotated[Path, typer.Argument(metavar="A", help="The standard: a file or a folder.")],
    b: Annotated[Path, typer.Argument(metavar="B", help="What to compare with it. Files pair by path, suffix aside.")],
    formula: Annotated[
        str,
        option(
            metavar="NAME", help="2000, 94, 94-textiles, 76 or cmc; weights may follow, as in cmc:1:1.", default=True
        ),
    ] = "2000",
    map: Annotated[
        Path | None,
        option(metavar="FILE", help="Write a heat map, or the raw values if FILE is a TIFF. For folders, a folder."),
    ] = None,
    map_format: Annotated[str, option(metavar="NAME", help="The format of a folder of maps.", default=True)] = "png",
    map_scale: Annotated[
        float | None, option(metavar="X", help="The top of the map's scale.", default="above the 99th percentile")
    ] = None,
    fail_above: Annotated[
        float | None,
        option(
            metavar="X",
            help="Exit with 1 if any pair's --statistic is above X, its alpha differs, or it has no pixel to compare.",
        ),
    ] = None,
    statistic: Annotated[
        str, option(metavar="NAME", help=f"What --fail-above tests: {', '.join(_FIGURES)}.", default=True)
    ] = "mean",
    csv_file: Annotated[
        Path | None, option("--csv", metavar="FILE", help="Write the result as CSV; - prints it.")
    ] = None,
    json: shared.Json = False,
    space: shared.Override = None,
    backend: shared.Backend = "auto",
    jobs: shared.Jobs = None,
    max_pixels: shared.MaxPixels = shared.MAX_PIXELS,
) -> None:
    """Measure the colour difference between two images, or two folders of them."""
    if statistic.lower() not in _FIGURES or (fail_above is not None and not fail_above >= 0):
        raise ValueError(f"--fail-above takes a number of 0 or more, and --statistic one of {', '.join(_FIGURES)}")
    to_stdout = csv_file == Path("-")
    if json and to_stdout:
        raise ValueError("--json and --csv - would both print; give --csv a file")
    shared.guard_text(csv_file, [a, b, space])
    from gpucat.batch.compare.comparison import Comparer

    comparer = Comparer(a, b, formula, map, map_format, map_scale, space, backend, max_pixels, jobs)
    above = 0
    with progress_bar() as advance:

        def judge(pair: "PairResult") -> None:
            nonlocal above
            if pair.error:
                output.note(f"error: {pair.name}: {pair.error}")
            elif fail_above is not None and (objection := _objection(pair, statistic.lower(), fail_above)):
                output.note(f"{pair.name}: {objection}")
                above += 1
            advance(len(comparer.pairs))

        result = comparer.run(judge)
    if csv_file and not to_stdout:
        from gpucat.system import guard

        text = io.StringIO()
        _write_csv(result, text)
        guard.write_text(csv_file, text.getvalue())
    if json:
        totals = {"formula": result.formula, "overall": result.overall, "failed": result.failed, "above": above}
        output.print_json(totals, files=result)
    elif to_stdout:
        _write_csv(result, sys.stdout)
    else:
        _print_table(result)
    raise typer.Exit(bool(result.failed or above))
