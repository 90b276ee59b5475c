"""gpucat compare"""

import csv
import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer

import gpucat

from . import options as shared
from . import output
from .options import option

if TYPE_CHECKING:
    from gpucat.batch.comparison import Comparison, PairResult
    from gpucat.colorimetry.summary import Statistics

_FIGURES = ("mean", "rms", "median", "p95", "p99", "max")
_CLASSES = ("0-1", "1-3", "3-6", ">6")


def _figures(statistics: "Statistics | None") -> list[Any]:
    if statistics is None:
        return [None] * (len(_FIGURES) + len(_CLASSES))
    return [*(getattr(statistics, name) for name in _FIGURES), *statistics.shares.values()]


def _rows(result: "Comparison") -> Iterator[tuple[str, "Statistics | None", str | None]]:
    yield from ((pair.name, pair.statistics, pair.error) for pair in result)
    yield "overall", result.overall, None


def _write_csv(result: "Comparison", file: TextIO) -> None:
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(["file", *_FIGURES, *(f"share {name}" for name in _CLASSES), "pixels", "non-finite", "error"])
    for name, statistics, error in _rows(result):
        counts = (statistics.count, statistics.non_finite) if statistics else (None, None)
        figures = [None if value is None or value != value else f"{value:.6g}" for value in _figures(statistics)]
        writer.writerow([output.spreadsheet_text(name), *figures, *counts, output.spreadsheet_text(error or "")])


def _print_table(result: "Comparison") -> None:
    width = max(len(output.safe(name)) for name, _, _ in _rows(result))
    print(result.formula)
    print("file".ljust(width) + "".join(f"{name:>8}" for name in _FIGURES + _CLASSES))
    for name, statistics, _ in _rows(result):
        figures = _figures(statistics)
        cells = [
            *map(output.cell, figures[:6]),
            *(f"{share:.1%}" if share is not None and share == share else "-" for share in figures[6:]),
        ]
        apart = f"  ({statistics.non_finite:,} not finite)" if statistics and statistics.non_finite else ""
        print(output.safe(name).ljust(width) + "".join(f" {text:>7}" for text in cells) + apart)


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
        float | None, option(metavar="X", help="Exit with 1 if any pair's --statistic is above X.")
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
    max_pixels: shared.MaxPixels = shared.MAX_PIXELS,
) -> None:
    """Measure the colour difference between two images, or two folders of them."""
    if statistic.lower() not in _FIGURES or (fail_above is not None and not fail_above >= 0):
        raise ValueError(f"--fail-above takes a number of 0 or more, and --statistic one of {', '.join(_FIGURES)}")
    to_stdout = csv_file == Path("-")
    if json and to_stdout:
        raise ValueError("--json and --csv - would both print; give --csv a file")
    shared.refuse_overwriting([csv_file], [a, b])
    above = 0

    def judge(pair: "PairResult") -> None:
        nonlocal above
        if pair.error:
            output.note(f"error: {pair.name}: {pair.error}")
        elif fail_above is not None and pair.statistics:
            value = getattr(pair.statistics, statistic.lower())
            lost = pair.statistics.non_finite
            if value > fail_above or (lost and not pair.statistics.count):
                above += 1
                output.note(f"{pair.name}: the {statistic} difference, {value:.4g}, is above {fail_above:g}")

    result = gpucat.compare(
        a,
        b,
        formula,
        map=map,
        map_format=map_format,
        map_scale=map_scale,
        space=space,
        backend=backend,
        max_pixels=max_pixels,
        progress=judge,
    )
    if csv_file and not to_stdout:
        from gpucat.system.files import replacing

        with replacing(csv_file) as file:
            text = io.TextIOWrapper(file, "utf-8", newline="")
            _write_csv(result, text)
            text.detach()
    if json:
        totals = {"formula": result.formula, "overall": result.overall, "failed": result.failed, "above": above}
        output.print_json(totals, files=result)
    elif to_stdout:
        _write_csv(result, sys.stdout)
    else:
        _print_table(result)
    raise typer.Exit(bool(result.failed or above))
