"""gpucat fit spectral"""

from typing import Annotated

import gpucat

from .. import options as shared
from ..options import option
from .models import read_surfaces, save_and_print


def spectral(
    source: Annotated[str, option("--from", metavar="WHITE", help="A CIE name, a temperature or a spectrum file.")],
    target: Annotated[str, option("--to", metavar="WHITE", help="Likewise.", default=True)] = "D65",
    surfaces: shared.Surfaces = None,
    observer: shared.Observer = 2,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
) -> None:
    """Regress a white-preserving 3×3 over reflectances, for two lights of known spectrum."""
    shared.guard_text(model_file, [source, target, surfaces])
    save_and_print(
        gpucat.fit.spectral(source, target, read_surfaces(surfaces), observer), model_file, json, "XYZ to XYZ", {}
    )
