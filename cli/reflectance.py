"""gpucat fit reflectance"""

import csv
import io
import time
from pathlib import Path
from typing import Annotated, Any

import typer

import gpucat

from . import options as shared
from . import output
from .options import option


def _save(path: Path, found: Any, names: list[str]) -> None:
    from gpucat.files import replacing

    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["wavelength_nm", *map(output.spreadsheet_text, names)])
    writer.writerows(
        [f"{nm:g}", *(f"{r:.10f}" for r in row)] for nm, row in zip(found.wavelengths, found.values.T, strict=True)
    )
    with replacing(path) as file:
        file.write(text.getvalue().encode())


def reflectance(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A table of X, Y and Z; or measured reflectances, whose colours are matched."
        ),
    ],
    light: Annotated[str, option(metavar="WHITE", help="The light of those colours.", default=True)] = "C",
    method: Annotated[str, option(metavar="NAME", help="li-luo, takahama-nayatani or berns.", default=True)] = "li-luo",
    smoothness: Annotated[
        float, option(metavar="S", help="Li and Luo's weight of smoothness against constancy.", default=True)
    ] = 100.0,
    observer: shared.Observer = 2,
    spectra_file: Annotated[Path | None, option("-o", "--output", metavar="CSV", help="Save the reflectances.")] = None,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Recover smooth, colour-constant reflectances from XYZ (Li & Luo)."""
    from gpucat.fit.reflectance import colors_of
    from gpucat.io import colors

    shared.refuse_overwriting([spectra_file, plot], [file])
    given = colors.read_spectra_or_xyz(file)
    measured, xyz = colors_of(given, light, observer) if isinstance(given, gpucat.io.Spectra) else (None, given[1])
    names = list(given.names if isinstance(given, gpucat.io.Spectra) else given[0])
    started = time.perf_counter()
    result = gpucat.fit.recover_reflectances(xyz, light, method, smoothness=smoothness, observer=observer)
    figures: dict[str, Any] = {"solved": len(result.rows), "seconds": time.perf_counter() - started}
    for row in result.unreachable:
        output.note(
            f"error: {file}: row {row + 1} ({names[row]}): no reflectance from 0 to 1 has this colour under {light}"
        )
    rows, found, indices = list(result.rows), result.reflectances, None
    if rows:
        after = gpucat.fit.inconstancy(found, observer=observer)
        figures |= {"largest XYZ error": float(abs(colors_of(found, light, observer)[1] - xyz[rows]).max())}
        figures |= {"mean inconstancy": float(after.mean())}
        if measured:
            indices = gpucat.fit.inconstancy(measured[rows], observer=observer), after
            figures |= {
                "mean inconstancy of the measured": float(indices[0].mean()),
                "share improved": float((after < indices[0]).mean()),
            }
        if spectra_file:
            _save(spectra_file, found, [names[row] for row in rows])
        if plot:
            from gpucat import plots

            plots.reflectances(plot, found, measured and measured[rows], indices)
    if json:
        unreachable = [row + 1 for row in result.unreachable]
        output.print_json(
            figures | {"unreachable": unreachable, "wavelengths": found.wavelengths}, reflectances=found.values
        )
    else:
        output.table((), [(name, f"{value:.4g}") for name, value in figures.items()])
    raise typer.Exit(bool(result.unreachable))
