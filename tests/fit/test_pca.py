"""Funt and Jiang's experiment on all the data, written out again one pair of lights at a time."""

from itertools import permutations

import numpy as np
import pytest

from gpucat import Transform, fit
from gpucat.colorimetry import spectra
from gpucat.fit import pca, pca_experiments
from tests.oracles import colour

LIGHTS = pca.standard_lights()[::11]
SURFACES = spectra.color_checker()
CONES = colour.CHROMATIC_ADAPTATION_TRANSFORMS["Von Kries"]
POWER = LIGHTS.values / LIGHTS.values.sum(axis=1, keepdims=True)
WHITES = POWER @ spectra.observer().at(spectra.VISIBLE).T
XYZ = [SURFACES.at(spectra.VISIBLE) * power @ spectra.observer().at(spectra.VISIBLE).T for power in POWER]
PAIRS = list(permutations(range(len(LIGHTS)), 2))


def full_linear(a, b):
    return np.linalg.lstsq(XYZ[a], XYZ[b])[0].T


def von_kries(name):
    return lambda a, b: colour.adaptation.matrix_chromatic_adaptation_VonKries(WHITES[a], WHITES[b], name)


ROWS = np.array([(CONES @ full_linear(*pair) @ np.linalg.inv(CONES)).ravel() for pair in PAIRS])
_, SIZES, AXES = np.linalg.svd(ROWS - ROWS.mean(axis=0), full_matrices=False)


def three_components(a, b):
    mean, basis = ROWS.mean(axis=0).reshape(3, 3), AXES[:3].reshape(3, 3, 3)
    weights = np.linalg.solve((basis @ CONES @ WHITES[a]).T, CONES @ WHITES[b] - mean @ CONES @ WHITES[a])
    return np.linalg.inv(CONES) @ (mean + np.tensordot(weights, basis, 1)) @ CONES


def as_transform_runs_it(a, b, model=fit.train_pca(LIGHTS, SURFACES)):  # noqa: B008
    return Transform(WHITES[a], WHITES[b], model).matrix * WHITES[b, 1] / WHITES[a, 1]


@pytest.fixture(scope="module")
def report():
    return fit.evaluate_pca(LIGHTS, SURFACES)


@pytest.mark.filterwarnings("ignore:the pca model")
@pytest.mark.parametrize(
    ("row", "matrix"),
    [
        ("diagonal", von_kries("Von Kries")),
        ("bradford", von_kries("Bradford")),
        ("pca", three_components),
        ("pca, guarded", as_transform_runs_it),
        ("full linear", full_linear),
    ],
)
def test_each_row_of_the_report(report, row, matrix):
    errors, by_channel = [], []
    for a, b in PAIRS:
        guess, true, luminance = XYZ[a] @ matrix(a, b).T, XYZ[b], WHITES[b, 1]
        miss = np.abs((guess - true) @ CONES.T)
        labs = [colour.XYZ_to_Lab(xyz / luminance, colour.XYZ_to_xy(WHITES[b])) for xyz in (guess, true)]
        relative = miss / np.maximum(true @ CONES.T, luminance / 1000)
        errors.append((miss.mean() / luminance, relative.mean(), np.linalg.norm(labs[0] - labs[1], axis=1).mean()))
        by_channel.append(np.r_[miss.mean(axis=0) / luminance, relative.mean(axis=0)])
    found = report["all data"][row]
    assert found.absolute_by_channel + found.relative_by_channel == pytest.approx(np.mean(by_channel, axis=0), rel=1e-6)
    assert (found.absolute, found.relative, found.delta_e) == pytest.approx(np.mean(errors, axis=0), rel=1e-6)


def test_the_variance_of_each_component():
    assert fit.train_pca(LIGHTS, SURFACES).variance == pytest.approx(SIZES**2 / np.sum(SIZES**2), abs=1e-9)


def test_sharpening_lies_between_the_cones_and_a_full_matrix(report):
    errors = report["all data"]
    assert errors["full linear"].delta_e < errors["sharpened"].delta_e < errors["diagonal"].delta_e


def test_what_is_held_out_is_not_trained_on(monkeypatch):
    splits = []
    monkeypatch.setattr(
        pca_experiments, "_experiment", lambda train, test, *_, **__: splits.append((train.xyz, test.xyz)) or {}
    )
    fit.evaluate_pca(LIGHTS[:14], SURFACES)
    assert [(train.shape[:2], test.shape[:2]) for train, test in splits] == [
        ((10, 24), (4, 24)),
        ((10, 12), (4, 12)),
        ((14, 24), (14, 24)),
    ]
    train, test = splits[0]
    assert not set(train[:, 0, 0]) & set(test[:, 0, 0])


def test_the_sharpening_is_the_best_of_ten_or_fifty_by_absolute_error(report):
    sharpened = [errors["sharpened"] for errors in report.values()]
    assert [len(errors.sharpenings) for errors in sharpened] == [10, 50, 50]
    for errors in sharpened:
        assert errors.absolute == pytest.approx(min(errors.sharpenings))


def test_the_mean_and_spread_of_two_splits(report):
    """The first split is that of a run with one."""
    first = report["held-out lights"]["pca"]
    both = fit.evaluate_pca(LIGHTS, SURFACES, splits=2)["held-out lights"]["pca"]
    assert first.delta_e_spread == 0
    assert both.delta_e_spread == pytest.approx(abs(both.delta_e - first.delta_e))
    assert both.delta_e_spread > 0.01
