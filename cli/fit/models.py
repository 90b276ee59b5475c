"""What the subcommands that fit a matrix share."""

from pathlib import Path
from typing import TYPE_CHECKING

import gpucat

from .. import output

if TYPE_CHECKING:
    from gpucat.colorimetry.summary import Statistics
    from gpucat.fit import CameraModel, MatrixModel, SensorModel
    from gpucat.io import Spectra


def read_surfaces(path: Path | None) -> "Spectra | None":
    return gpucat.io.read_spectra(path) if path else None


def save_and_print(
    model: "SensorModel | MatrixModel | CameraModel",
    path: Path | None,
    json: bool,
    title: str,
    errors: dict[str, "Statistics"],
) -> None:
    if path:
        model.save(path)
    if json:
        output.print_json(vars(model) | errors)
        return
    output.matrix(title, model.matrix)
    if errors:
        rows = [(name, each.mean, each.rms, each.p95, each.max) for name, each in errors.items()]
        output.table(("", "mean", "rms", "p95", "max"), rows)
