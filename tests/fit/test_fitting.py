"""Fits on data that is made here, where the right answer is known."""

import warnings

import numpy as np
import pytest
from scipy import optimize

from gpucat import Transform, fit, io, parse_white
from gpucat.colorimetry import fitted, methods, regression, spectra
from gpucat.fit import pca, reflectance, sensors
from tests.measurements import bumps, chart_under
from tests.oracles import D65, A, colour
from tests.pictures import gap, noise

SOURCE = noise((40, 3), np.float64) * A


def test_white_preserving_is_the_constrained_optimum():
    target = SOURCE @ Transform("A").matrix.T + noise((40, 3), np.float64, 1) * 0.05
    found = fit.white_preserving(SOURCE * 100, target * 100, A * 100, D65 * 100)
    best = optimize.minimize(
        lambda m: ((SOURCE @ m.reshape(3, 3).T - target) ** 2).sum(),
        np.eye(3).ravel(),
        constraints={"type": "eq", "fun": lambda m: m.reshape(3, 3) @ A - D65},
        tol=1e-14,
    )
    assert gap(found, best.x.reshape(3, 3)) < 1e-5
    assert gap(found @ A, D65) < 1e-12
    assert gap(fit.least_squares(SOURCE, target), np.linalg.lstsq(SOURCE, target)[0].T) < 1e-12


@pytest.mark.parametrize("method", ["bradford", "cat02", "sharp"])
@pytest.mark.parametrize("whites", [("A", "D65"), ("D65", "A")])
def test_sharpening_recovers_the_sensors_in_order(method, whites):
    transform, known = Transform(*whites, method), methods.PUBLISHED[method].sensors
    model = fit.sharpen_data(SOURCE, SOURCE @ transform.matrix.T, *whites)
    assert gap(model, known / known.sum(axis=1)[:, None]) < 1e-9
    assert gap(Transform(*whites, model).matrix, transform.matrix) < 1e-9


@pytest.mark.parametrize(
    ("source", "target", "message"),
    [
        (SOURCE, SOURCE[:, [1, 2, 0]], "complex eigenvalues"),
        (SOURCE, SOURCE, "equal eigenvalues"),
        (SOURCE[:, :1].repeat(3, 1), SOURCE, "do not span"),
        (SOURCE, SOURCE[:5], "40 source colours, but 5"),
        (SOURCE * [1, np.nan, 1], SOURCE, "row 1 .* is not finite"),
    ],
)
def test_data_that_fixes_no_sensors(source, target, message):
    with pytest.raises(ValueError, match=message):
        fit.sharpen_data(source, target, "E", "E")


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("constraint", ["coefficients", "sensors", "data"])
def test_constrained_sharpening_finds_the_global_optimum(count, constraint):
    centres = np.linspace(450, 630, count).round(-1)
    old, intervals = sensors.sampled(bumps(*centres, width=70)), [(centre - 10, centre + 10) for centre in centres]
    responses = noise((200, 31), np.float64) ** 8 @ old.values.T
    bounds = {"coefficients": np.eye(count), "sensors": old.values.T, "data": responses}[constraint]
    result = fit.sharpen_sensors(old, intervals, constraint, responses=responses if constraint == "data" else None)
    assert (result.matrix @ bounds.T).min() > -1e-7
    tries = np.random.default_rng(0).normal(size=(200_000, count)) + 0.5
    energy = (tries[(tries @ bounds.T >= 0).all(axis=1)] @ old.values) ** 2
    best = [
        100 * (energy[:, abs(old.wavelengths - centre) <= 10].sum(axis=1) / energy.sum(axis=1)).max()
        for centre in centres
    ]
    assert (fit.energy_concentration(result.sensors, intervals) >= np.array(best) - 1e-9).all()


@pytest.mark.parametrize("constraint", ["coefficients", "sensors"])
def test_l1_sharpening_is_non_negative_and_no_worse(constraint):
    def share(curves):
        return [
            row[(curves.wavelengths >= a) & (curves.wavelengths <= b)].sum() / row.sum()
            for row, (a, b) in zip(curves.values, sensors.PRIME_INTERVALS, strict=True)
        ]

    result = fit.sharpen_sensors(constraint=constraint, norm=1)
    assert result.sensors.values.min() > -1e-7
    assert (np.array(share(result.sensors)) >= np.array(share(sensors.sampled(None))) - 1e-9).all()


def test_the_shipped_pca_model_is_what_training_gives():
    trained, shipped = fit.train_pca(), fitted.shipped_pca()
    assert all(gap(value, vars(shipped)[name]) < 1e-8 for name, value in vars(trained).items())


@pytest.mark.filterwarnings("ignore:the white .* is far from any real light")
def test_pca_is_safe_for_any_two_chromaticities():
    rng = np.random.default_rng(0)
    for source, target in rng.uniform((0.25, 0.27), (0.52, 0.43), (300, 2, 2)):
        with warnings.catch_warnings(action="ignore"):
            transform = Transform(source, target, "pca")
        assert gap(transform.matrix @ transform.source.xyz, transform.target.xyz) < 1e-9
        assert np.linalg.cond(transform.matrix @ np.linalg.inv(Transform(source, target).matrix)) < 10
    for white in (f"{kelvin}K{duv:+}" for kelvin in (2200, 3000, 5000, 9000, 20000) for duv in (-0.01, 0, 0.01)):
        assert gap(Transform(white, "A", "pca").matrix, Transform(white, "A").matrix) > 1e-4  # no fallback, no warning
    assert np.array_equal(Transform("A", "A", "pca").matrix, np.eye(3))
    assert gap(Transform("3000K", "3000.01K", "pca").matrix, np.eye(3)) < 1e-4
    with pytest.warns(UserWarning, match="ill-conditioned.*using bradford"):
        assert np.array_equal(Transform("1000K", method="pca").matrix, Transform("1000K").matrix)


def test_pca_experiments_on_standard_data():
    found = fit.evaluate_pca(pca.standard_lights()[::8], spectra.color_checker())
    assert len(found) == 3
    assert all(errors["full linear"].absolute < errors["diagonal"].absolute for errors in found.values())


@pytest.mark.parametrize("method", reflectance.SOLVERS.entries)
def test_recovered_reflectances_match_and_are_more_constant(method):
    chart, xyz = reflectance.colors_of(spectra.color_checker())
    result = fit.recover_reflectances(np.insert(xyz, [3, 5], [[0.9, 0.1, 0], [2, 2, 2]], axis=0), method=method)
    assert result.unreachable == (3, 6)
    assert 0 <= result.reflectances.values.min() <= result.reflectances.values.max() <= 1
    assert gap(reflectance.colors_of(result.reflectances)[1], xyz) < 1e-8
    is_more_constant = fit.inconstancy(result.reflectances).mean() < fit.inconstancy(chart).mean()
    assert is_more_constant == (method != "berns-1985")  # as Li and Luo found: it aims at another adaptation than CAT02


def test_black_gray_and_white_recover_as_flat_spectra():
    flat = io.Spectra(sensors.WAVELENGTHS, np.outer([0, 0.5, 1], np.ones(31)))
    assert gap(fit.recover_reflectances(reflectance.colors_of(flat)[1]).reflectances.values, flat.values) < 1e-4


@pytest.mark.parametrize("observer", [2, 10])
def test_spectral_predicts_reflected_light_better_than_bradford(observer):
    chosen = {"bradford": "bradford", "own": fit.spectral("F11", observer=observer)}
    errors = fit.evaluate_chart(spectra.color_checker(), chosen, [("F11", "D65")], observer=observer).overall
    assert errors.statistics("own", "2000").mean < 0.8 * errors.statistics("bradford", "2000").mean


def test_a_fitted_matrix_works_both_ways_and_warns_of_other_whites():
    model = fit.spectral("F11")
    assert gap(Transform("F11", method=model).matrix, Transform("F11", method="spectral").matrix) < 1e-12
    assert gap(Transform("D65", "F11", model).matrix @ model.matrix, np.eye(3)) < 1e-12
    with pytest.warns(UserWarning, match="was fitted for"):
        Transform("A", method=model)


def test_a_camera_that_is_a_mix_of_the_observer_is_fitted_exactly():
    observer = spectra.observer()
    result = fit.camera(io.Spectra(observer.wavelengths, methods.CAT16 @ observer.values), "A")
    assert result.held_out.max < 1e-8
    assert gap(result.model.matrix @ methods.CAT16 / (result.model.matrix @ methods.CAT16)[0, 0], np.eye(3)) < 1e-9


def test_a_camera_fit_is_a_space_in_which_white_stays_white():
    result = fit.camera(bumps(600, 535, 455), "A")
    white = bumps(600, 535, 455).values @ spectra.illuminant("A").at(spectra.VISIBLE)[0]
    assert gap(Transform(result.model.white, space=result.model, output_space="srgb")(white / white.max()), 1) < 1e-9
    assert gap(result.model.white, parse_white("A").xyz) < 1e-3
    assert 0.1 < result.held_out.mean < 3


def test_a_camera_from_patches():
    xyz = chart_under("D50")
    result = fit.camera_from_patches(xyz @ methods.CAT16.T * 0.5, xyz)
    assert gap(result.model.matrix @ methods.CAT16, 2 * np.eye(3)) < 1e-9


def test_spectral_minimises_the_mean_cie94_error():
    warm, true = chart_under("FL11"), chart_under("D65")
    model = fit.spectral("F11", "D65", spectra.color_checker())
    free = np.linalg.svd(model.source_white[None])[2][1:]

    def error(change):
        guess = warm @ (model.matrix + change.reshape(3, 2) @ free).T
        return colour.difference.delta_E_CIE1994(colour.XYZ_to_Lab(true), colour.XYZ_to_Lab(guess)).mean()

    assert error(np.zeros(6)) < 1.005 * optimize.minimize(error, np.zeros(6)).fun


def test_a_camera_is_judged_on_patches_that_it_was_not_fitted_to():
    xyz = chart_under("D65")[15:]
    rgb = xyz**1.2
    white = xyz[3] / xyz[3, 1]
    errors = []
    for row in range(len(xyz)):
        matrix = regression.perceptual(np.delete(rgb, row, 0), np.delete(xyz, row, 0), rgb[3] / xyz[3, 1], white)
        labs = colour.XYZ_to_Lab([xyz[row], matrix @ rgb[row]], colour.XYZ_to_xy(white))
        errors.append(colour.difference.delta_E_CIE2000(*labs))
    result = fit.camera_from_patches(rgb, xyz)
    assert result.held_out.mean == pytest.approx(np.mean(errors))
    assert gap(result.model.matrix, regression.perceptual(rgb, xyz, rgb[3] / xyz[3, 1], white)) < 1e-12


def test_the_principal_components_of_a_charts_errors():
    result = fit.evaluate_chart(spectra.color_checker(), ["bradford", "von-kries"])
    table = np.column_stack([errors["76"] for pair in result.pairs.values() for errors in pair.errors.values()])
    variances = np.linalg.eigvalsh(np.cov(table.T))[::-1]
    shares, scores, loadings = result.components("76")
    assert gap(shares, variances / variances.sum()) < 1e-12
    assert gap(scores @ loadings.T, table - table.mean(axis=0)) < 1e-12
    assert gap(loadings.T @ loadings, np.eye(6)) < 1e-12
    assert (loadings.sum(axis=0) >= 0).all()


def test_sharpened_sensors_keep_their_sums_and_peak_in_their_intervals():
    new = fit.sharpen_sensors().sensors
    assert gap(new.values.sum(axis=1), sensors.sampled(None).values.sum(axis=1)) < 1e-12
    assert gap(new.wavelengths[new.values.argmax(axis=1)], (610, 540, 450)) <= 10


def test_a_method_against_itself_is_no_different():
    data = io.Correspondence("made", SOURCE, SOURCE[::-1], A, D65)
    result = fit.evaluate_correspondences(data, ["bradford", methods.PUBLISHED["bradford"].sensors])
    assert result.t_test("bradford", "method 2", "76") == (0, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fit.least_squares(SOURCE[:, :2], SOURCE), "rows of three"),
        (lambda: fit.least_squares(SOURCE[:2], SOURCE[:2]), "3 or more"),
        (lambda: fit.camera_from_patches(SOURCE[:5], SOURCE[:5]), "at least 6"),
        (lambda: fit.camera_from_patches(SOURCE, SOURCE, 40), "one of the rows"),
        (lambda: fit.camera(bumps(600, 535)), "three sensitivities"),
        (lambda: fit.train_pca(pca.standard_lights()[:3]), "at least 4 lights"),
        (lambda: fit.train_pca(pca.standard_lights()[[0] * 4]), "too alike"),
        (lambda: fit.evaluate_pca(pca.standard_lights()[:13], spectra.color_checker()), "at least 14"),
        (lambda: fit.recover_reflectances([0.2] * 3, smoothness=0), "above 0"),
        (lambda: fit.sharpen_sensors(constraint="all"), "the constraint is one of"),
        (lambda: fit.sharpen_sensors(constraint="data"), "takes responses"),
        (lambda: fit.sharpen_sensors(norm=1), "L1 norm goes with"),
        (lambda: fit.sharpen_sensors(bumps(500, 500, 600)), "combination of the others"),
        (lambda: fit.sharpen_sensors(intervals=[(601, 609)] * 3), "601 to 609 nm"),
        (lambda: fit.SensorModel(np.ones((3, 3))), "singular"),
        (lambda: fit.CameraModel(np.eye(3), [1, 1]), "of shape"),
        (lambda: io.Spectra([500, 500], [1, 1]), "rising"),
        (lambda: io.Spectra([500, 600], [1, np.nan]), "finite values"),
    ],
)
def test_what_cannot_be_fitted(call, message):
    with pytest.raises(ValueError, match=message):
        call()
