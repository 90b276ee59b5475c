"""gpucat fit"""

from ..usage import App
from . import camera, chart, corresponding, pca, reflectance, sensors, spectral

app = App(no_args_is_help=True, help="Fit transforms, sensors, reflectances and cameras to measurements.")
app.add(chart.chart, corresponding.matrix, corresponding.sharpen, spectral.spectral, camera.camera)
app.add(sensors.sensors, sensors.intervals, reflectance.reflectance, pca.pca, needs_arguments=False)
