"""Fitting and evaluating transforms, on the CPU in float64. Samples are rows; every 3×3 acts on column vectors."""

from gpucat.colorimetry.models import CameraModel, MatrixModel, PcaModel, SensorModel, load
from gpucat.fit.appearance import evaluate_correspondences
from gpucat.fit.cameras import camera, camera_from_patches
from gpucat.fit.chart import evaluate_chart
from gpucat.fit.linear import least_squares, sharpen_data, spectral, white_preserving
from gpucat.fit.pca import train_pca
from gpucat.fit.pca_experiments import evaluate_pca
from gpucat.fit.photograph import photographed_chart
from gpucat.fit.reflectance import inconstancy, recover_reflectances
from gpucat.fit.sensors import crosstalk, energy_concentration, find_intervals, sharpen_sensors

__all__ = [
    "CameraModel",
    "MatrixModel",
    "PcaModel",
    "SensorModel",
    "camera",
    "camera_from_patches",
    "crosstalk",
    "energy_concentration",
    "evaluate_chart",
    "evaluate_correspondences",
    "evaluate_pca",
    "find_intervals",
    "inconstancy",
    "least_squares",
    "load",
    "photographed_chart",
    "recover_reflectances",
    "sharpen_data",
    "sharpen_sensors",
    "spectral",
    "train_pca",
    "white_preserving",
]
