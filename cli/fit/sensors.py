"""gpucat fit sensors, and gpucat fit intervals"""

import math
import re
from itertools import combinations
from pathlib import Path
from typing import Annotated

import typer

import gpucat

from .. import options as shared
from .. import output
from ..options import option
from .models import read_surfaces


def _span(text: str, what: str) -> list[float]:
    if not re.fullmatch(r"\d+\.?\d*([-:]\d+\.?\d*){0,2}", text):
        raise ValueError(f"cannot read {text!r} as {what}")
    return [float(part) for part in re.split("[-:]", text)]


def _grid(text: str) -> list[float]:
    first, last, step = (*_span(text, "FIRST:LAST:STEP"), 0, 0)[:3]
    if not (step >= 0.1 and first < last <= 3000):
        raise ValueError(f"cannot read {text!r} as FIRST:LAST:STEP")
    return [first + number * step for number in range(math.ceil((last - first) / step + 0.5))]


def sensors(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="Sensor curves, such as a camera's.", show_default="the CIE observer"),
    ] = None,
    constraint: Annotated[
        str, option(metavar="WHAT", help="What stays non-negative: none, coefficients, sensors or data.", default=True)
    ] = "none",
    norm: Annotated[int, option(metavar="1|2", help="L1 or L2.", default=True)] = 2,
    interval: Annotated[
        list[str] | None, option(metavar="NM-NM,...", help="One for each sensor.", default="600-620,530-550,440-460")
    ] = None,
    grid: Annotated[
        str, option(metavar="FIRST:LAST:STEP", help="The wavelengths to work at.", default=True)
    ] = "400:700:10",
    surfaces: shared.Surfaces = None,
    light: Annotated[
        list[str] | None,
        option(metavar="WHITE,...", help="For the data: lights, or files of them.", default="A,D50,D65,D75,F2,F11"),
    ] = None,
    observer: shared.Observer = 2,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Sharpen sensors within chosen intervals, with or without positivity (Finlayson & Drew)."""
    from gpucat.colorimetry import spectra
    from gpucat.fit import reports
    from gpucat.fit import sensors as sharpening

    shared.guard_text(model_file, [file, surfaces])
    if model_file and file:
        raise ValueError("only sensors made from the CIE observer act on XYZ, and can be saved as a method; use --json")
    wavelengths = _grid(grid)
    spans = [_span(text, "an interval") for text in shared.split(interval)]
    chosen = [(span[0], span[-1]) for span in spans] or sharpening.PRIME_INTERVALS
    given = gpucat.io.read_spectra(file, "sensor") if file else spectra.observer(observer)
    old = sharpening.sampled(given, wavelengths)
    responses = None
    if constraint == "data":
        responses = sharpening.responses_to_data(old, read_surfaces(surfaces), shared.split(light))
    result = gpucat.fit.sharpen_sensors(old, chosen, constraint, norm, responses=responses, wavelengths=wavelengths)
    report = reports.sharpness(old, result, chosen, observer=None if file else observer)
    if model_file:
        gpucat.fit.SensorModel(result.matrix).save(model_file)
    if json:
        output.print_json({"matrix": result.matrix, "intervals": chosen} | vars(report))
    else:
        output.matrix("Old sensors to new", result.matrix)
        pairs = [f"{a},{b}" for a, b in combinations(range(1, len(old) + 1), 2)]
        output.table(
            ("energy (%)", *(f"{a:g}-{b:g}" for a, b in chosen)),
            [(name, *row.tolist()) for name, row in report.energy.items()],
        )
        output.table(("crosstalk (°)", *pairs), [(name, *row.tolist()) for name, row in report.crosstalk.items()])
    if plot:
        from gpucat.plots import figures

        figures.sensors(plot, result.sensors, old, "original", chosen)


def intervals(
    method: Annotated[
        str, option("--method", metavar="METHOD", help="A von Kries method, or a file of fitted sensors.", default=True)
    ] = "bradford",
    json: shared.Json = False,
) -> None:
    """Find the intervals whose sharpening gives a method's sensors (Finlayson & Drew)."""
    from gpucat.fit.sensors import sensors_of

    found = gpucat.fit.find_intervals(sensors_of(method))
    if json:
        output.print_json({"intervals": found})
    else:
        output.table(
            ("sensor", "from (nm)", "to (nm)"), [(name, *span) for name, span in zip("RGB", found, strict=True)], 0
        )
