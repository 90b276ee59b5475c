"""gpucat fit reflectance"""

import csv
import io
from pathlib import Path
from typing import Annotated

import typer

import gpucat

from .. import options as shared
from .. import output
from ..options import option


def _save(path: Path, found: "gpucat.io.Spectra", names: list[str]) -> None:
    from gpucat.system import guard

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["wavelength_nm", *map(output.spreadsheet_text, names)])
    writer.writerows(
        [f"{nm:g}", *(f"{r:.10f}" for r in row)] for nm, row in zip(found.wavelengths, found.values.T, strict=True)
    )
    guard.write_text(path, text.getvalue())


def reflectance(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            help="A table of X, Y and Z; or measured reflectances, whose colours are matched.",
            show_default="the ColorChecker",
        ),
    ] = None,
    light: Annotated[str, option(metavar="WHITE", help="The light of those colours.", default=True)] = "C",
    method: Annotated[
        str, option(metavar="NAME", help="li-luo, takahama-nayatani, berns or berns-1985.", default=True)
    ] = "li-luo",
    smoothness: Annotated[
        float, option(metavar="S", help="Li and Luo's weight of smoothness against constancy.", default=True)
    ] = 100.0,
    observer: shared.Observer = 2,
    spectra_file: Annotated[Path | None, option("-o", "--output", metavar="CSV", help="Save the reflectances.")] = None,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Recover smooth, colour-constant reflectances from XYZ (Li & Luo)."""
    from gpucat.colorimetry import spectra
    from gpucat.fit import reports
    from gpucat.io.measurements import colors

    shared.guard_text(spectra_file, [file])
    given = colors.read_spectra_or_xyz(file) if file else spectra.color_checker()
    report = reports.recover(given, light, method, smoothness, observer)
    result = report.recovery
    found = result.reflectances
    for row in result.unreachable:
        where = f"{file}: row {row + 1} ({report.names[row]})"
        output.note(f"error: {where}: no reflectance from 0 to 1 has this colour under {light}")
    if spectra_file and result.rows:
        _save(spectra_file, found, [report.names[row] for row in result.rows])
    if plot and result.rows:
        from gpucat.plots import figures

        figures.reflectances(plot, found, report.measured, report.indices)
    if json:
        unreachable = [row + 1 for row in result.unreachable]
        output.print_json(
            report.figures | {"unreachable": unreachable, "wavelengths": found.wavelengths}, reflectances=found.values
        )
    else:
        output.table((), [(name, f"{value:.4g}") for name, value in report.figures.items()])
    raise typer.Exit(bool(result.unreachable))
