"""gpucat fit camera"""

from pathlib import Path
from typing import Annotated

import typer

import gpucat

from .. import options as shared
from ..options import option
from .models import read_surfaces, save_and_print


def camera(
    sensitivities: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="The camera's R, G and B spectral sensitivities.", show_default=False),
    ] = None,
    light: Annotated[str, option(metavar="WHITE", help="The light to fit for.", default=True)] = "D65",
    surfaces: shared.Surfaces = None,
    patches: Annotated[
        Path | None, option(metavar="FILE", help="In place of those: a table of linear R, G, B and measured X, Y, Z.")
    ] = None,
    rgb_scale: Annotated[
        float | None,
        option(
            metavar="N", help="The patches' RGB at the sensor's white level.", default="1; needed if values exceed 2"
        ),
    ] = None,
    neutral: Annotated[
        int | None, option(metavar="ROW", help="The patch to match exactly, from 1.", default="the brightest")
    ] = None,
    observer: shared.Observer = 2,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
) -> None:
    """Fit a white-preserving camera-to-XYZ matrix. The saved model works as --space."""
    from gpucat.fit import cameras
    from gpucat.io.measurements import colors

    shared.guard_text(model_file, [sensitivities, surfaces, patches, light])
    if sensitivities and not patches:
        curves = cameras.in_rgb_order(gpucat.io.read_spectra(sensitivities, "sensor"))
        result = gpucat.fit.camera(curves, light, read_surfaces(surfaces), observer)
    elif patches and not sensitivities:
        rgb, xyz = colors.read_patches(patches, rgb_scale)
        row = None if neutral is None else neutral - 1
        result = gpucat.fit.camera_from_patches(rgb, xyz, row)
    else:
        raise ValueError("give a file of sensitivities, or else --patches")
    save_and_print(result.model, model_file, json, "Camera RGB to XYZ", {"held-out CIEDE2000": result.held_out})
