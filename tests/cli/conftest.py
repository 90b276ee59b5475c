"""Files that the commands for fitting read."""

import numpy as np
import pytest

from gpucat.fit import pca
from tests.measurements import chart_under, write_spectra


@pytest.fixture
def measurements(tmp_path):
    """chart.csv, camera.csv, lights.csv, pairs.csv (from A to D65) and patches.csv."""
    write_spectra(tmp_path, lights=pca.standard_lights()[::10])
    warm, daylight = chart_under("A"), chart_under("D65")
    np.savetxt(tmp_path / "pairs.csv", np.c_[warm, daylight] * 100, delimiter=",")
    camera = daylight**1.1 * (0.8, 0.9, 0.7)
    np.savetxt(tmp_path / "patches.csv", np.c_[camera, daylight], delimiter=",", header="R,G,B,X,Y,Z", comments="")
