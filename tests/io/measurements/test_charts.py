"""A chart's own values, as makers print them and instruments save them."""

import numpy as np
import pytest

from gpucat import io
from gpucat.io.measurements.charts import read_chart_values
from tests.oracles import SRGB_TO_XYZ, colour
from tests.pictures import gap

CODES = np.array([[115, 82, 68], [98, 122, 157], [200, 200, 200], [18, 52, 86]])
XYZ = colour.models.eotf_sRGB(CODES / 255) @ SRGB_TO_XYZ.T
D65, ICC_D50 = colour.xy_to_XYZ((0.3127, 0.3290)), np.array([0.9642, 1, 0.8249])
TEN_DEGREES = np.array([0.94811, 1, 1.07304])
HEX = [bytes(map(int, row)).hex() for row in CODES]


def under(white):
    return XYZ @ colour.adaptation.matrix_chromatic_adaptation_VonKries(D65, white, "Bradford").T


def lab(white):
    return colour.XYZ_to_Lab(under(white), colour.XYZ_to_xy(white))


def lines(*columns, between=","):
    return "".join(
        between.join([f"P{n}", *(f"{v:.7g}" for v in row)]) + "\n" for n, row in enumerate(np.hstack(columns))
    )


def cgats(keywords, values):
    fields = "BEGIN_DATA_FORMAT\nSAMPLE_ID LAB_L LAB_A LAB_B\nEND_DATA_FORMAT"
    return f"CGATS.17\n{keywords}\n{fields}\nBEGIN_DATA\n{lines(values, between=' ')}END_DATA\n"


TABLES = {
    "Lab": "patch,L,a,b\n" + lines(lab(ICC_D50)),
    "sRGB before Lab": "patch,R,G,B,L*,a*,b*\n" + lines(CODES // 2, lab(ICC_D50)),
    "sRGB after Lab": "patch,L,A,B,R,G,B\n" + lines(lab(ICC_D50), CODES // 2),
    "a title names D65": "Measured under D65\npatch,L,a,b\n" + lines(lab(D65)),
    "the header names D65": "patch,L* (D65),a* (D65),b* (D65)\n" + lines(lab(D65)),
    "XYZ under A": "Illuminant: A\npatch,X,Y,Z\n" + lines(100 * under(colour.xy_to_XYZ((0.44758, 0.40745)))),
    "CGATS": cgats(
        'MEASUREMENT_SOURCE "Illumination=D50"\nWEIGHTING_FUNCTION "ILLUMINANT, D65"\n'
        'WEIGHTING_FUNCTION "OBSERVER, 2 degree"',
        lab(D65),
    ),
    "ten degrees": cgats('ILLUMINATION_NAME "D65"\nOBSERVER_ANGLE "10"', lab(TEN_DEGREES)),
    "sRGB": "patch,R,G,B\n" + lines(CODES),
    "hex": "patch,colour\n" + "".join(f"P{n},#{code}\n" for n, code in enumerate(HEX)),
    "hex alone": "".join(f"#{code.upper()}\n" for code in HEX),
    "bare hex": "patch;hex\n" + "".join(f"P{n};{code}\n" for n, code in enumerate(HEX)),
}


@pytest.mark.parametrize("form", TABLES)
def test_each_form_gives_the_same_colours(tmp_path, form):
    (tmp_path / "chart.txt").write_text(TABLES[form])
    assert gap(read_chart_values(tmp_path / "chart.txt").xyz, XYZ) < 5e-5


def test_two_illuminants_are_not_guessed_between(tmp_path):
    (tmp_path / "chart.txt").write_text("D50 or D65\n" + TABLES["Lab"])
    with pytest.raises(ValueError, match=r"chart\.txt: it names the illuminants D50 and D65"):
        read_chart_values(tmp_path / "chart.txt")


@pytest.mark.parametrize("padding", [b"\0" * 999, b"\0\r\n", b"\r\n\0\0\r\n"])
@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
def test_a_spectrometers_export_that_ends_in_nuls(tmp_path, padding, encoding):
    content = ">>>>>Begin Spectral Data<<<<<\r\n400\t0.1\r\n550\t0.2\r\n700\t0.3\r\n"
    (tmp_path / "a.txt").write_bytes((content + padding.decode()).encode(encoding) + b"\0")
    assert io.read_spectra(tmp_path / "a.txt", "light").values.tolist() == [[0.1, 0.2, 0.3]]
