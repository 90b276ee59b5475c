"""gpucat fit matrix, and gpucat fit sharpen"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gpucat

from .. import options as shared
from ..options import option
from .models import save_and_print

if TYPE_CHECKING:
    from gpucat.io import Correspondence

Pairs = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="Corresponding colours: a Luo & Rhodes .dat, or a table of X_test to Z_ref."),
]


def _one_set(path: Path, source: str | None, target: str | None) -> "Correspondence":
    data, *others = gpucat.io.read_correspondences(path, source, target)
    if others:
        raise ValueError(f"{path} lists several sets; name one of them")
    return data


def matrix(
    file: Pairs,
    source: shared.SourceWhite = None,
    target: shared.TargetWhite = None,
    preserve_white: Annotated[
        bool, option("--white-preserving/--least-squares", help="Whether white must map to white.", default=True)
    ] = True,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
) -> None:
    """Regress a 3×3 on corresponding colours (Finlayson & Süsstrunk)."""
    from gpucat.fit import reports

    shared.guard_text(model_file, [file])
    data = _one_set(file, source, target)
    whites = data.source_white, data.target_white
    if preserve_white:
        found = gpucat.fit.white_preserving(data.source, data.target, *whites)
    else:
        found = gpucat.fit.least_squares(data.source, data.target)
    model = gpucat.fit.MatrixModel(found, *whites)
    save_and_print(model, model_file, json, "XYZ to XYZ", reports.errors_beside_bradford(data, model))


def sharpen(
    file: Pairs,
    source: shared.SourceWhite = None,
    target: shared.TargetWhite = None,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Find sharp sensors from corresponding colours (Finlayson & Süsstrunk)."""
    from gpucat.fit import reports

    shared.guard_text(model_file, [file])
    data = _one_set(file, source, target)
    model = gpucat.fit.sharpen_data(data.source, data.target, data.source_white, data.target_white)
    save_and_print(model, model_file, json, "XYZ to sensors", reports.errors_beside_bradford(data, model))
    if plot:
        from gpucat.colorimetry.adaptation import BRADFORD
        from gpucat.plots import figures

        figures.sensors(plot, reports.curves_of(model.matrix), reports.curves_of(BRADFORD), "Bradford")
