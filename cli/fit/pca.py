"""gpucat fit pca"""

from pathlib import Path
from typing import Annotated

import gpucat

from .. import options as shared
from .. import output
from ..options import option
from .models import read_surfaces


def pca(
    lights: Annotated[
        Path | None,
        option(metavar="FILE", help="Spectra of lights.", default="black bodies, daylights and the CIE's lamps"),
    ] = None,
    surfaces: shared.Surfaces = None,
    observer: shared.Observer = 2,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Train the three-parameter PCA model (Funt & Jiang). With no files it is the shipped `pca` method."""
    shared.guard_text(model_file, [lights, surfaces])
    model = gpucat.fit.train_pca(
        gpucat.io.read_spectra(lights, "light") if lights else None, read_surfaces(surfaces), observer
    )
    if model_file:
        model.save(model_file)
    explained = dict(enumerate((100 * model.variance.cumsum()).tolist(), 1))
    if json:
        output.print_json(model)
    else:
        output.table(("components", "variance explained (%)"), explained.items())
    if plot:
        from gpucat.plots import figures

        figures.bar_chart(
            plot,
            {output.plural(n, "component"): {"": 100 - share} for n, share in explained.items() if n < 7},
            "variance left (%)",
        )
