import json
import subprocess
import sys

import numpy as np
import pytest

from gpucat import io, parse_white
from gpucat.colorimetry import spectra, whites
from tests.oracles import colour
from tests.pictures import gap
from tools import standard_tables


def test_the_shipped_tables_are_what_the_tool_derives():
    for title, table in standard_tables.tables().items():
        assert json.loads((standard_tables.FOLDER / f"{title}.json").read_text()) == table


@pytest.mark.parametrize("name", [name for name, white in whites.NAMED.entries.items() if whites.has_spectrum(white)])
def test_each_lights_spectrum_has_its_chromaticity(name):
    white = parse_white(name)
    assert gap(parse_white(whites.spectrum_of(white)).xy, white.xy) < 1.3e-3


def test_daylight_and_black_bodies():
    expected = colour.sd_CIE_illuminant_D_series(colour.temperature.CCT_to_xy_CIE_D(5200), M1_M2_rounding=False)
    assert gap(spectra.illuminant("daylight:5200K").at(expected.wavelengths), expected.values) < 1e-9
    planck = colour.sd_blackbody(3200, colour.SpectralShape(380, 780, 5)).values
    assert gap(spectra.illuminant("3200K").values, planck / planck.max()) < 1e-12


def test_a_narrow_line_is_shared_between_its_neighbours():
    nm = np.arange(380, 781)
    power = io.Spectra(nm, nm == 546).power_at(spectra.VISIBLE)[0]
    assert power.sum() == pytest.approx(1 / 5)
    assert power @ spectra.VISIBLE / power.sum() == pytest.approx(546)


def test_fitting_does_not_import_colour_science():
    script = "import sys, gpucat; gpucat.fit.train_pca(); print({'colour', 'matplotlib'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"
