import numpy as np
import pytest

from gpucat import Space, Transform, parse_white
from gpucat.colorimetry import cielab, curves, spaces, whites
from gpucat.fit import samples
from tests.oracles import D65, A, colour
from tests.pictures import gap, noise

XYZ = noise((200, 3), np.float64) @ spaces.SRGB.matrix.T * A / D65
OBSERVER = "CIE 1931 2 Degree Standard Observer"


@pytest.mark.parametrize("name", [name for name in whites.NAMED.entries if name in colour.CCS_ILLUMINANTS[OBSERVER]])
def test_named_whites(name):
    assert gap(parse_white(name.lower()).xy, colour.CCS_ILLUMINANTS[OBSERVER][name]) < 1e-4


@pytest.mark.parametrize(
    ("kelvin", "duv"), [(1000, 0), (1500, -0.02), (2856, 0), (3999, 0.003), (6504, 0.0032), (40000, -0.01)]
)
def test_black_bodies(kelvin, duv):
    white = parse_white(f"{kelvin}K{duv:+}")
    observer = colour.MSDS_CMFS[OBSERVER]
    assert gap(white.xy, colour.UCS_uv_to_xy(colour.temperature.CCT_to_uv_Ohno2013([kelvin, duv], observer))) < 5e-6
    assert (white.cct, white.duv) == (pytest.approx(kelvin, rel=1e-6), pytest.approx(duv, abs=1e-9))


@pytest.mark.parametrize("kelvin", [4000, 5500, 7000, 7001, 25000])
def test_daylight(kelvin):
    assert gap(parse_white(f"Daylight:{kelvin}k").xy, colour.temperature.CCT_to_xy_CIE_D(kelvin)) < 1e-12


def test_temperature_does_not_jump_to_daylight_at_4000_k():
    assert gap(parse_white("3999.9K").xy, parse_white("4000.1K").xy) < 2e-5


@pytest.mark.parametrize("method", ["Bradford", "Von Kries", "XYZ Scaling", "Sharp", "CAT02", "CAT16", "CMCCAT2000"])
def test_linear_methods(method):
    expected = colour.adaptation.matrix_chromatic_adaptation_VonKries(A, D65, method)
    assert gap(Transform("A", "D65", method).matrix, expected) < 1e-12
    sensors = colour.CHROMATIC_ADAPTATION_TRANSFORMS[method]
    assert gap(Transform("A", "D65", sensors)(XYZ), Transform("A", "D65", method)(XYZ)) < 1e-12


@pytest.mark.parametrize("surround", ["Average", "Dim", "Dark"])
@pytest.mark.parametrize("fields", [(200, 60), (1e4, 1e6), (1e-5, 1e-6)])
def test_cmccat2000_degree(surround, fields):
    conditions = colour.VIEWING_CONDITIONS_CMCCAT2000[surround]
    expected = colour.adaptation.chromatic_adaptation_forward_CMCCAT2000(
        XYZ * 100, A * 100, D65 * 100, *fields, conditions
    )
    transform = Transform("A", method="cmccat2000", space="xyz", luminance=fields, surround=surround)
    assert gap(transform(XYZ), expected / 100) < 1e-12


@pytest.mark.parametrize("method", ["cat02", "cat16"])
@pytest.mark.parametrize("surround", ["Average", "Dim", "Dark"])
def test_ciecam_degree(method, surround):
    degree = colour.appearance.ciecam02.degree_of_adaptation(colour.VIEWING_CONDITIONS_CIECAM02[surround].F, 20)
    found = Transform("A", method=method, luminance=(20, 500), surround=surround)
    assert gap(found.matrix, Transform("A", method=method, degree=float(degree)).matrix) < 1e-12


@pytest.mark.parametrize(
    ("method", "options", "d"),
    [
        ("bradford-nonlinear", {}, 1),
        ("cmccat97", {"luminance": 16}, 1 - 1 / (5 + 256 / 300)),
        ("cmccat97", {"luminance": 16, "surround": "dim"}, 0.9 - 0.9 / (5 + 256 / 300)),
        ("cmccat97", {"luminance": (81, 5), "surround": "dark"}, 0.9 - 0.9 / (7 + 6561 / 300)),
    ],
)
def test_the_blue_term_as_printed(method, options, d):
    """Finlayson and Süsstrunk's (1) to (3), with CMCCAT97's degree. colour-science's CMCCAT97 matrix has a misprint."""
    bradford = colour.CHROMATIC_ADAPTATION_TRANSFORMS["Bradford"]
    start, end, rgb = bradford @ A, bradford @ D65, XYZ / XYZ[:, 1:2] @ bradford.T
    powers = np.array([1, 1, (start[2] / end[2]) ** 0.0834])
    adapted = (d * end / start**powers + 1 - d) * np.sign(rgb) * np.abs(rgb) ** powers
    expected = adapted * XYZ[:, 1:2] @ np.linalg.inv(bradford).T
    assert gap(Transform("A", method=method, space="xyz", **options)(XYZ), expected) < 1e-12


def test_the_blue_term_is_continuous_through_zero_blue_and_zero_luminance():
    transform, line = Transform("A", method="bradford-nonlinear", space="xyz"), np.linspace(-0.05, 0.05, 20001)
    for xyz in (
        np.column_stack([0 * line + 0.3, 0 * line + 0.2, line]),
        np.column_stack([0 * line + 0.1, line, 0 * line + 0.6]),
    ):
        assert np.abs(np.diff(transform(xyz), axis=0)).max() < 2e-4


CURVES = {
    "srgb": ("sRGB", colour.models.eotf_sRGB),
    "display-p3": ("Display P3", colour.models.eotf_sRGB),
    "adobe-rgb": ("Adobe RGB (1998)", lambda x: x ** (563 / 256)),
    "prophoto": ("ProPhoto RGB", colour.models.cctf_decoding_ROMMRGB),
    "rec2100-pq": ("ITU-R BT.2020", lambda x: colour.models.eotf_ST2084(x) / 203),
    "rec2100-hlg": (
        "ITU-R BT.2020",
        lambda x: colour.models.oetf_inverse_BT2100_HLG(x) / colour.models.oetf_inverse_BT2100_HLG(0.75),
    ),
    "acescg": ("ACEScg", lambda x: x),
    "aces2065-1": ("ACES2065-1", lambda x: x),
}


@pytest.mark.parametrize("name", CURVES)
def test_spaces(name):
    theirs, decode = colour.RGB_COLOURSPACES[CURVES[name][0]], CURVES[name][1]
    rgb = noise((300, 3), np.float64)
    xyz = decode(rgb) @ colour.normalised_primary_matrix(theirs.primaries, theirs.whitepoint).T
    assert gap(Transform("D65", space=name, output_space="xyz", absolute=True)(rgb), xyz) < 1e-9
    relative = colour.adaptation.chromatic_adaptation_VonKries(
        xyz, colour.xy_to_XYZ(theirs.whitepoint), D65, "Bradford"
    )
    assert gap(Transform("D65", space=name, output_space="xyz")(rgb), relative) < 1e-9


def test_rec709_is_bt709_with_unrounded_constants():
    gray = np.linspace(0, 1, 500)[:, None].repeat(3, 1)
    found = Transform("D65", space="rec709", output_space="linear-srgb")(gray)
    assert gap(found, colour.models.oetf_inverse_BT709(gray)) < 2e-4


@pytest.mark.parametrize("space", ["prophoto", "acescg", Space.from_primaries(spaces.P3, "DCI", 2.6)], ids=str)
def test_one_picture_gives_one_result_whatever_its_space(space):
    rgb = noise((100, 3), np.float64)
    there = Transform("D65", output_space=space)(rgb)
    assert gap(Transform("A", space=space, output_space="srgb")(there), Transform("A")(rgb)) < 1e-9


def test_cielab_there_and_back():
    relative = noise((300, 3), np.float64) ** 4 * 1.2
    expected = colour.XYZ_to_Lab(relative * D65)
    assert gap(cielab.to_lab(relative.T).T, expected) < 1e-10
    assert gap(cielab.from_lab(expected.T).T, relative) < 1e-12


@pytest.mark.parametrize("gamma", [1, 2, 2.6])
def test_a_space_from_primaries_and_a_gamma(gamma):
    primaries, white = [(0.7, 0.3), (0.2, 0.7), (0.14, 0.05)], (0.33, 0.34)
    matrix, rgb = colour.normalised_primary_matrix(primaries, white), noise((50, 3), np.float64)
    for space in (Space.from_primaries(primaries, white, gamma), Space.from_matrix(matrix, gamma)):
        found = Transform("D65", space=space, output_space="xyz", absolute=True)(rgb)
        assert gap(found, rgb**gamma @ matrix.T) < 1e-12
        assert spaces.is_linear(space) == (gamma == 1)


def test_a_rounding_of_a_standard_space_is_that_space():
    def standard(error, curve="srgb"):
        return spaces.standard(Space.from_primaries(np.add(spaces.P3, error), "D65", curve))

    assert standard(1e-6) is spaces.NAMED["display-p3"]
    assert standard(1e-3).name == "custom"
    assert (standard(1e-6, 2.6).name, gap(standard(1e-6, 2.6).matrix, standard(0).matrix)) == ("custom", 0)
    assert spaces.standard(Space.from_matrix(spaces.SRGB.matrix, "srgb")).white is None


@pytest.mark.filterwarnings("ignore:the white .* is far from any real light")
def test_duv_is_greener_on_both_loci():
    for name in ("5000K", "daylight:5000K"):
        plain, green = (colour.xy_to_UCS_uv(parse_white(name + duv).xy) for duv in ("", "+0.01"))
        assert np.linalg.norm(green - plain) == pytest.approx(0.01)
        assert green[1] > plain[1]
    assert np.isnan(parse_white((0.7, 0.29)).cct)
    assert np.isnan(parse_white((0.2, 0.15)).duv)


def test_the_blue_term_predicts_as_it_adapts():
    found = samples.predict("bradford-nonlinear", XYZ, parse_white("A"), parse_white("D65"))
    assert gap(found, Transform("A", method="bradford-nonlinear", space="xyz")(XYZ)) < 1e-12


@pytest.mark.parametrize(
    "make",
    [
        lambda: curves.Parametric(3.9),
        lambda: curves.Parametric(2, a=0),
        lambda: curves.Parametric(2, b=-0.1),
        lambda: curves.Parametric(2, c=-1),
        lambda: curves.Parametric(2, d=-1, b=2),
        lambda: curves.Parametric(2, e=np.nan),
        lambda: curves.Table((0, 0.6, 0.5)),
        lambda: curves.Table((0.5, 0.5)),
    ],
)
def test_a_curve_must_rise(make):
    with pytest.raises(curves.CurveError):
        make()
