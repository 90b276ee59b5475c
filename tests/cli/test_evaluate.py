"""Each subcommand of `evaluate` gives what the library does for the same arguments."""

import numpy as np
import pytest

from gpucat import fit, io
from gpucat.colorimetry import spectra
from gpucat.fit import reflectance
from tests.cli.test_fit import is_plot
from tests.pictures import gap

pytestmark = pytest.mark.usefixtures("measurements")


def flags(command, *names):
    return pytest.mark.flags(f"evaluate {command}", *names)


@flags("corresponding", "--from", "--to", "--method", "--formula", "--json", "--plot")
def test_corresponding(cli):
    line = "evaluate corresponding pairs.csv --from A --to D65 --method xyz-scaling,sharp --formula 94"
    sets = io.read_correspondences("pairs.csv", "A", "D65")
    expected = fit.evaluate_correspondences(sets, ["xyz-scaling", "sharp"], ["94"])
    sharp, test = expected.statistics("sharp", "94"), expected.t_test("xyz-scaling", "sharp", "94")
    found = cli.json(line)
    assert (found["sets"], found["pairs"], list(found["methods"])) == (1, 24, ["sharp", "xyz-scaling"])
    assert found["t_tests"]["sharp"] == {"94": {"t": test[0], "p": test[1]}}
    _, _, header, row = (text.split() for text in cli(f"{line} --plot p.png").out.splitlines()[:4])
    assert header == ["CIE94", "rms", "mean", "min", "max", "t(23)", "p"]
    assert gap(row[1:], [sharp.rms, sharp.mean, sharp.min, sharp.max, *test]) < 0.006
    assert is_plot("p.png")


@flags("chart", "--from", "--to", "--method", "--formula", "--observer", "--json", "--plot")
def test_chart(cli):
    line = "evaluate chart chart.csv --from A,F2 --to D50 --method cat16 --formula 94 --observer 10"
    expected = fit.evaluate_chart(spectra.color_checker(), ["cat16"], [("A", "D50"), ("F2", "D50")], ["94"], 10)
    overall = expected.overall.statistics("cat16", "94")
    found = cli.json(line)
    assert list(found["pairs"]) == ["A to D50", "FL2 to D50"]
    assert found["overall"]["cat16"]["94"]["mean"] == pytest.approx(overall.mean)
    assert gap(found["variance"]["94"], expected.components("94")[0]) < 1e-9
    row = cli(f"{line} --plot p.png").out.splitlines()[3].split()
    assert row[:6] == ["all", "2", "pairs", "cat16", f"{overall.mean:.2f}", f"{overall.max:.2f}"]
    assert is_plot("p.png")


def test_chart_by_default_and_under_each_light_of_a_file(cli):
    assert list(cli.json("evaluate chart chart.csv")["pairs"]) == ["D50 to A", "D50 to D65", "D65 to A"]
    found = cli.json("evaluate chart chart.csv --from lights.csv --method bradford")
    assert len(found["pairs"]) == len(io.read_spectra("lights.csv", "light"))


@flags("pca", "--lights", "--surfaces", "--seed", "--splits", "--observer", "--json", "--plot")
def test_pca(cli):
    line = "evaluate pca --lights lights.csv --surfaces chart.csv --seed 5 --splits 2 --observer 10"
    expected = fit.evaluate_pca(io.read_spectra("lights.csv", "light"), spectra.color_checker(), 5, 10, splits=2)
    found = cli.json(line)
    for experiment, models in expected.items():
        for model, errors in models.items():
            assert found[experiment][model]["delta_e"] == pytest.approx(errors.delta_e)
    printed = cli(f"{line} --plot p.png").out.splitlines()
    rows = [text.replace("%", "").split()[1:] for text in printed if text.startswith("bradford")]
    wanted = [models["bradford"] for models in expected.values()]
    assert (
        gap(
            rows,
            [
                (*e.absolute_by_channel, *np.multiply(e.relative_by_channel, 100).round(1), e.delta_e, e.delta_e_spread)
                for e in wanted
            ],
        )
        < 0.006
    )
    assert is_plot("p.png")


@flags("reflectance", "--formula", "--observer", "--json", "--plot")
def test_reflectance(cli):
    found = cli.json("evaluate reflectance chart.csv --formula 94 --observer 10 --plot p.png")
    assert list(found) == ["li-luo", "berns-1985", "takahama-nayatani"]
    xyz = reflectance.colors_of(spectra.color_checker(), "C", 10)[1]
    expected = fit.recover_reflectances(xyz, method="berns-1985", observer=10).reflectances
    index = fit.inconstancy(expected, formula="94", observer=10).mean()
    assert found["berns-1985"]["mean inconstancy"] == pytest.approx(index)
    assert is_plot("p.png")


def test_the_built_in_tables_stand_in_for_files(cli, monkeypatch):
    lights = io.read_spectra("lights.csv", "light")
    monkeypatch.setattr("gpucat.fit.pca.standard_lights", lambda: lights)  # fewer, for speed
    expected = fit.evaluate_chart(spectra.evaluation_samples()).overall.statistics("bradford", "76").mean
    assert cli.json("evaluate chart")["overall"]["bradford"]["76"]["mean"] == pytest.approx(expected)
    assert cli.json("evaluate pca --splits 2")["held-out lights"]["pca"]["delta_e_spread"] > 0
    assert cli.json("fit reflectance")["solved"] == 24
