"""gpucat fit"""

import typer

from . import camera, corresponding, pca, reflectance, sensors, spectral

app = typer.Typer(no_args_is_help=True, help="Fit transforms, sensors, reflectances and cameras to measurements.")
app.command(no_args_is_help=True)(corresponding.matrix)
app.command(no_args_is_help=True)(corresponding.sharpen)
app.command()(sensors.sensors)
app.command()(sensors.intervals)
app.command(no_args_is_help=True)(reflectance.reflectance)
app.command()(pca.pca)
app.command(no_args_is_help=True)(spectral.spectral)
app.command(no_args_is_help=True)(camera.camera)
