"""Fit sensors to pairs of colours, save them, and apply them to an image."""

import tempfile
from pathlib import Path

import numpy as np

import gpucat
from gpucat import fit

# These stand for your measurements: the XYZ of the same samples under two lights.
rng = np.random.default_rng(0)
under_d65 = gpucat.adapt(rng.random((60, 3)), "D65", output_space="xyz")
under_a = gpucat.adapt(under_d65, "D65", "A", "spectral", "xyz") * rng.normal(1, 0.002, under_d65.shape)

with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "sensors.json")
    fit.sharpen_data(under_a, under_d65, "A", "D65").save(path)

    for name, method in (("bradford", "bradford"), ("fitted", str(path))):
        error = gpucat.delta_e(under_d65, gpucat.adapt(under_a, "A", "D65", method, "xyz"), space="xyz")
        print(f"{name}: mean CIEDE2000 {error.mean():.2f}")
    print(gpucat.adapt(np.array([200, 160, 110], np.uint8), "A", "D65", method=path))
