"""Li and Luo's equations, written out again with colour-science and solved by a general optimiser."""

import numpy as np
import pytest
from scipy import optimize

from gpucat import fit, io
from gpucat.colorimetry import spectra
from gpucat.fit import nayatani, reflectance
from tests.oracles import colour
from tests.pictures import gap

NM = np.arange(400, 701, 10.0)
TEST_LIGHTS = ("D65", "A", "D50", "FL2", "FL7", "FL11")


def table(light):
    return spectra.weights(spectra.illuminant(light), 2, NM).T


def adapted_table(light, reference):
    whites = table(light).sum(axis=1), table(reference).sum(axis=1)
    return colour.adaptation.matrix_chromatic_adaptation_VonKries(*whites, "CAT02") @ table(light)


def lab(xyz, light):
    return colour.XYZ_to_Lab(xyz, colour.XYZ_to_xy(table(light).sum(axis=1)))


def test_the_index_is_the_mean_difference_after_cat02():
    surfaces = spectra.color_checker().at(NM)
    true = lab(surfaces @ table("D65").T, "D65")
    seen = [lab(surfaces @ adapted_table(light, "D65").T, "D65") for light in ("C", "D50", "A", "FL2", "FL7", "FL11")]
    expected = np.linalg.norm(seen - true, axis=2).mean(axis=0)
    assert gap(fit.inconstancy(io.Spectra(NM, surfaces)), expected) < 1e-9


@pytest.mark.parametrize("xyz", [(0.3, 0.25, 0.15), (0.105, 0.095, 0.3), (0.05, 0.06, 0.02)])
@pytest.mark.parametrize("smoothness", [None, 3])
def test_li_and_luos_programme(xyz, smoothness):
    reference = table("C")
    white = reference.sum(axis=1)
    anchor = np.where(xyz >= 0.1 * white, xyz, 0.0241 * white)
    slopes = np.transpose([(lab(anchor + step, "C") - lab(anchor - step, "C")) / 2e-7 for step in np.eye(3) * 1e-7])
    shifts = np.concatenate([slopes @ (reference - adapted_table(light, "C")) for light in TEST_LIGHTS])

    def cost(r):
        return np.sum((shifts @ r) ** 2) / len(TEST_LIGHTS) + (smoothness or 100) * np.sum(np.diff(r) ** 2)

    match = optimize.LinearConstraint(reference, xyz, xyz)
    best = optimize.minimize(
        cost, np.full(31, 0.3), bounds=[(0, 1)] * 31, constraints=match, tol=1e-13, options={"maxiter": 999}
    )
    options = {"smoothness": smoothness} if smoothness else {}
    assert gap(fit.recover_reflectances(xyz, **options).reflectances.values[0], best.x) < 1e-4


def test_takahama_and_nayatanis_programme():
    xyz = np.array([0.3, 0.25, 0.15])
    tables = np.concatenate([adapted_table(light, "C") for light in TEST_LIGHTS])
    wanted = np.tile(xyz, 6)
    steps = np.diff(np.eye(31), axis=0)
    # The variables are the reflectance, and a bound on each absolute error.
    limits = np.block([[tables, -np.eye(18)], [-tables, -np.eye(18)], [np.r_[steps, -steps], np.zeros((60, 18))]])
    best = optimize.linprog(
        [0] * 31 + [1] * 18,
        limits,
        np.r_[wanted, -wanted, [0.05] * 60],
        np.c_[table("C"), np.zeros((3, 18))],
        xyz,
        (0, 1),
    )
    (found,) = fit.recover_reflectances(xyz, method="takahama-nayatani").reflectances.values
    assert np.abs(tables @ found - wanted).sum() == pytest.approx(best.fun, abs=1e-7)
    assert np.abs(np.diff(found)).max() == pytest.approx(0.05)


def test_bernss_limit_on_bends():
    (found,) = fit.recover_reflectances([0.4, 0.25, 0.08], method="berns").reflectances.values
    assert np.abs(found[1:-1] - (found[:-2] + found[2:]) / 2).max() == pytest.approx(0.03)


def test_nayatanis_transform():
    source, target = (colour.xy_to_XYZ(xy) for xy in ((0.4476, 0.4074), (0.3127, 0.3290)))
    for xyz in ([0.28, 0.2126, 0.0527], [0.1, 0.2, 0.15], [0.7, 0.7, 0.3]):
        whites = colour.XYZ_to_xy(source), colour.XYZ_to_xy(target)
        expected = colour.adaptation.chromatic_adaptation_CIE1994(np.multiply(xyz, 100), *whites, 20, 1000, 1000)
        assert gap(nayatani.corresponding(np.array(xyz), source, target) * 100, expected) < 1e-3


def test_berns_1985_aims_at_nayatanis_colour():
    xyz = np.array([0.3, 0.25, 0.2])
    whites = [reflectance.colors_of(io.Spectra(NM, np.ones((1, len(NM)))), light)[1][0] for light in ("C", "F11")]
    misses = {}
    for method in ("berns", "berns-1985"):
        found = fit.recover_reflectances(xyz, method=method, test_lights=["F11"]).reflectances
        misses[method] = gap(reflectance.colors_of(found, "F11")[1], nayatani.corresponding(xyz, *whites))
    assert misses["berns-1985"] < 1e-9  # a light with narrow bands leaves the spectrum room to meet its aim
    assert misses["berns"] > 1e-3
