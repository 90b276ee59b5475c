"""The papers' experiments on public data: their published figures, or their findings where the data is not theirs."""

import numpy as np
import pytest

from gpucat import fit, io
from gpucat.colorimetry import adaptation, methods, spectra
from gpucat.fit import reflectance, sensors
from tests.pictures import gap

# Finlayson and Süsstrunk: RMS, mean, minimum and maximum in CIE76, CIE94 and CMC(1:1); then t against Bradford.
TABLE_1 = {
    "bradford-nonlinear": [(4.73, 4.15, 0.43, 10.00), (3.31, 2.87, 0.43, 8.46), (4.09, 3.45, 0.58, 10.74)],
    "sharpened": [(5.08, 4.45, 0.43, 11.67), (3.40, 2.93, 0.43, 8.44), (4.19, 3.54, 0.55, 10.68)],
    "bradford": [(5.25, 4.44, 0.42, 11.00), (3.54, 3.00, 0.41, 8.44), (4.30, 3.57, 0.48, 10.70)],
}
TABLE_2 = {
    "sharpened": [(2.412, 0.019), (1.011, 0.317), (1.249, 0.217)],
    "bradford": [(1.517, 0.135), (1.462, 0.149), (0.953, 0.345)],
}
FORMULAS = ("76", "94", "cmc:1:1")


def test_finlayson_and_susstrunk(corpus):
    (lam,) = io.read_correspondences(corpus / "data/as_saved/lam.da.dat")
    model = fit.sharpen_data(lam.source, lam.target, lam.source_white, lam.target_white)
    assert gap(model.matrix, methods.SHARP) < 1e-3
    result = fit.evaluate_correspondences(
        lam, {name: model if name == "sharpened" else name for name in TABLE_1}, FORMULAS
    )
    for name, rows in TABLE_1.items():
        for formula, row in zip(FORMULAS, rows, strict=True):
            found = result.statistics(name, formula)
            assert gap((found.rms, found.mean), row[:2]) <= 0.02
            assert gap((found.min, found.max), row[2:]) <= 0.04
    for name, rows in TABLE_2.items():
        assert gap([result.t_test("bradford-nonlinear", name, formula) for formula in FORMULAS], rows) < 0.03


@pytest.mark.filterwarnings("ignore:the pca model")
def test_all_luo_and_rhodes_sets(corpus):
    sets = io.read_correspondences(corpus / "data/corresponding/index.csv")
    assert (len(sets), sum(len(each.source) for each in sets)) == (37, 746)
    ranking = fit.evaluate_correspondences(sets, formulas=["76"]).ranking("76")
    assert (ranking[0], ranking[-1]) == ("cmccat2000", "xyz-scaling")


def figures(curves):
    return [*fit.energy_concentration(curves), *fit.crosstalk(curves)]


def test_finlayson_and_drew():
    observer = sensors.sampled(None)
    bradford = io.Spectra(observer.wavelengths, adaptation.BRADFORD @ observer.values)
    assert gap(figures(observer), (39.81, 34.23, 64.11, 40.51, 75.25, 85.31)) <= 0.02
    assert gap(figures(fit.sharpen_sensors().sensors), (50.53, 49.95, 64.62, 82.42, 87.53, 86.14)) <= 0.02
    assert gap(figures(bradford), (35.79, 47.37, 64.38, 51.58, 89.62, 88.33)) <= 0.02
    assert gap(figures(fit.sharpen_sensors(constraint="sensors").sensors)[:3], (40.30, 44.90, 64.29)) < 0.2
    pearson_yule = sensors.pearson_yule(2, observer.wavelengths)
    assert gap(figures(pearson_yule), (24.77, 44.87, 64.11, 34.25, 88.51, 83.50)) < 0.1
    assert fit.find_intervals() == [(580, 580), (550, 560), (460, 460)]


def test_data_driven_sharpening(corpus):
    surfaces = io.read_spectra(corpus / "data/reflectances/sfu_1995.csv")
    responses = sensors.responses_of(
        sensors.sampled(None),
        surfaces,
        [spectra.illuminant(name) for name in ("A", "D50", "D65", "D75", "FL2", "FL11")],
    )
    result = fit.sharpen_sensors(constraint="data", responses=responses)
    assert (responses @ result.matrix.T).min() > -1e-6
    assert gap(fit.energy_concentration(result.sensors), (50.03, 47.23, 64.56)) < 0.7


def test_funt_and_jiang(corpus):
    lights = io.read_spectra(corpus / "data/illuminants/sfu_measured_102.csv", "light")
    surfaces = io.read_spectra(corpus / "data/reflectances/sfu_1995.csv")[::20]
    assert fit.train_pca(lights, surfaces).variance[:3].sum() > 0.98  # the paper has 99% on its 140 lights
    for errors in fit.evaluate_pca(lights, surfaces).values():
        assert (
            errors["full linear"].delta_e
            < errors["pca"].delta_e
            < errors["bradford"].delta_e
            < errors["diagonal"].delta_e
        )


def test_li_and_luo(corpus):
    chips, xyz = reflectance.colors_of(io.read_spectra(corpus / "data/reflectances/munsell_matt_1269.csv"))
    result = fit.recover_reflectances(xyz)
    assert result.unreachable == ()
    assert gap(reflectance.colors_of(result.reflectances)[1] * 100, xyz * 100) < 1e-6
    assert np.mean(fit.inconstancy(result.reflectances) < fit.inconstancy(chips)) >= 0.95


def test_dordevics_experiment_on_another_printer(corpus):
    """These figures are our own, as the paper's chart is not public. It too has Bradford first and XYZ scaling last."""
    result = fit.evaluate_chart(io.read_spectra(corpus / "data/printed/canon_pro1000_2871.csv"))
    means = [
        result.pairs["D65 to A"].statistics(name, "76").mean
        for name in ("bradford", "cmccat97", "cmccat2000", "von-kries", "xyz-scaling")
    ]
    assert gap(means, (3.87, 4.31, 5.53, 6.31, 8.36)) < 0.02
    assert result.components("76")[0][:2].sum() > 0.8
    variance, classes, places = result.class_components("76")
    assert variance.sum() > 0.9  # the paper has 97%
    smallest = next(iter(classes.values()))
    assert all(place @ smallest > 0 for name, place in places["D50 to D65"].items() if name != "xyz-scaling")
    assert all(place @ smallest < 0 for place in places["D65 to A"].values())


@pytest.mark.parametrize(
    ("chart", "most"), [("printed/canon_pro1000_2871.csv", 0.76), ("reflectances/munsell_glossy_1485.csv", 0.48)]
)
def test_spectral_beats_bradford_on_surfaces_that_it_was_not_fitted_to(corpus, chart, most):
    lamps = io.read_spectra(corpus / "data/illuminants/houser_401.csv", "light")
    pairs = [(lamps[n], "D65") for n in range(0, len(lamps), 4)]
    result = fit.evaluate_chart(
        io.read_spectra(corpus / "data" / chart)[::3], ["bradford", "spectral"], pairs, ["2000"]
    ).overall
    assert result.statistics("spectral", "2000").mean <= most * result.statistics("bradford", "2000").mean


def test_real_cameras(corpus):
    for path in (corpus / "data/cameras").iterdir():
        assert fit.camera(io.read_spectra(path, "sensor")).held_out.mean < 2, path
