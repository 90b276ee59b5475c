import numpy as np
import pytest

import gpucat
from gpucat.colorimetry import spectra
from gpucat.colorimetry.spaces import LINEAR_SRGB, SRGB
from gpucat.fit import photographed_chart
from gpucat.io import Image
from tests.oracles import SRGB_TO_XYZ, colour
from tests.pictures import gap
from tests.scenes import CORNERS, chart_picture, encoded, surfaces_under

TRUTH = surfaces_under("D65")
FL11 = 0.6 * surfaces_under("FL11")


def shot(light):
    return Image(encoded(light, np.uint16), SRGB)


def error_of(linear):
    """Against the chart under D65, at its brightness."""
    return gpucat.delta_e(linear * TRUTH[20, 1] / linear[20, 1], TRUTH, space="linear-srgb")


def test_a_chart_beats_a_gray_card_under_fl11_and_keeps_the_brightness():
    fit = photographed_chart(Image(np.float32(chart_picture(FL11)), LINEAR_SRGB), CORNERS)
    corrected = fit.transform(FL11)
    by_card = gpucat.adapt(FL11, FL11[20] @ SRGB_TO_XYZ.T, space="linear-srgb")
    assert error_of(corrected).mean() < 2.3 < error_of(by_card).mean()
    assert fit.after.mean() == pytest.approx(error_of(corrected).mean(), abs=0.15)
    assert fit.after.mean() < fit.left_out.mean() < fit.before.mean()
    assert corrected[20] @ SRGB_TO_XYZ[1] == pytest.approx(FL11[20] @ SRGB_TO_XYZ[1], rel=0.01)
    assert (fit.unevenness, fit.transform.tone_curve) == (0, "none")


@pytest.mark.parametrize("turn", [0, 35, 90, 200])
def test_a_chart_is_found_at_any_rotation(turn):
    fit = photographed_chart(shot(chart_picture(FL11.clip(0.002), turn)))
    assert fit.after.mean() < 2.3
    assert turn or gap(fit.outlines[0].mean(axis=0), (170, 130)) < 6


def test_uneven_light_and_a_tone_curve_are_allowed_for():
    light = chart_picture(0.7 * surfaces_under("D50").clip(0.002)) * 2 ** (np.linspace(-0.5, 0.5, 440)[:, None, None])
    fit = photographed_chart(shot(4 * light**1.2 / (1 + 3 * light**1.2)), CORNERS[::-1])
    assert fit.transform.tone_curve == "camera"
    assert fit.unevenness == pytest.approx(240 / 440, abs=0.1)
    assert fit.after.mean() < 1


def test_clipped_patches_are_left_out_and_the_chart_can_set_the_brightness():
    with pytest.warns(UserWarning, match="clipped patches were left out: .*white"):
        fit = photographed_chart(shot(chart_picture(1.3 * TRUTH)), CORNERS, set_brightness=True)
    assert not fit.used[18]
    assert gap(fit.transform.rgb_matrix, np.eye(3) / 1.3) < 0.01


@pytest.mark.parametrize("kind", ["Lab", "XYZ", "CGATS by columns"])
def test_references_from_a_table(tmp_path, kind):
    xyz, white = spectra.tristimulus(spectra.color_checker(), spectra.illuminant("D50"))
    rows = 100 * xyz if kind == "XYZ" else colour.XYZ_to_Lab(xyz, colour.XYZ_to_xy(white))
    if kind.startswith("CGATS"):
        by_columns = rows.reshape(4, 6, 3).swapaxes(0, 1).reshape(24, 3)
        data = "".join(f"P{n} {a:.3f} {b:.3f} {c:.3f}\n" for n, (a, b, c) in enumerate(by_columns))
        head = "CGATS.17\nBEGIN_DATA_FORMAT\nSAMPLE_NAME LAB_L LAB_A LAB_B\nEND_DATA_FORMAT\n"
        (tmp_path / "table").write_text(f"{head}BEGIN_DATA\n{data}END_DATA\n")
    else:
        np.savetxt(tmp_path / "table", rows, delimiter=",", header=",".join(kind), comments="")
    picture = Image(np.float32(chart_picture(0.7 * surfaces_under("D50"))), LINEAR_SRGB)
    assert photographed_chart(picture, CORNERS, tmp_path / "table").after.mean() < 0.05


def test_what_is_no_chart_is_refused():
    shuffled = shot(chart_picture(np.random.default_rng(0).permutation(FL11.clip(0.002))))
    with pytest.raises(ValueError, match="does not fit the references"):
        photographed_chart(shuffled, CORNERS)
    with pytest.raises(ValueError, match="do not lie within the picture"):
        photographed_chart(shuffled, CORNERS * 2)


@pytest.mark.filterwarnings("ignore:.*clipped patches")
def test_a_real_photograph_of_a_chart(corpus):
    fit = photographed_chart(Image(np.load(corpus / "whites/pairs.npz")["chart_correct"], SRGB))
    assert fit.after[fit.used].mean() < 4
