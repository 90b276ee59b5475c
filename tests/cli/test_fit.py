"""Each subcommand of `fit` gives what the library does for the same arguments."""

from pathlib import Path

import numpy as np
import pytest

from gpucat import Transform, fit, io
from gpucat.colorimetry import methods, spectra
from gpucat.fit import reflectance, sensors
from tests.measurements import chart_under
from tests.oracles import D65, A
from tests.pictures import gap

pytestmark = pytest.mark.usefixtures("measurements")
PAIRS = "pairs.csv --from A --to D65"
WARM, DAYLIGHT = chart_under("A"), chart_under("D65")
CHART = spectra.color_checker()


def flags(command, *names):
    return pytest.mark.flags(f"fit {command}", *names)


def is_plot(name):
    return Path(name).read_bytes().startswith(b"\x89PNG") and np.ptp(io.read(name).pixels) > 200


@flags("matrix", "--from", "--to", "--least-squares", "-o", "--json")
def test_matrix(cli):
    assert "fitted CIE76" in cli(f"fit matrix {PAIRS} -o m.json").out
    assert gap(fit.load("m.json").matrix, fit.white_preserving(WARM, DAYLIGHT, A, D65)) < 1e-9
    found = cli.json(f"fit matrix {PAIRS} --least-squares")
    assert gap(found["matrix"], np.linalg.lstsq(WARM, DAYLIGHT)[0].T) < 1e-9
    assert found["fitted CIE76"]["mean"] < found["bradford CIE76"]["mean"]


@flags("sharpen", "--from", "--to", "-o", "--json", "--plot")
def test_sharpen(cli):
    expected = fit.sharpen_data(WARM, DAYLIGHT, A, D65).matrix
    printed = cli(f"fit sharpen {PAIRS} -o m.json --plot p.png").out
    assert gap(np.loadtxt(printed.splitlines()[1:4]), expected) < 1e-6
    assert gap(fit.load("m.json").matrix, expected) < 1e-9
    assert gap(cli.json(f"fit sharpen {PAIRS}")["matrix"], expected) < 1e-9
    assert is_plot("p.png")


def sharpened_for(surfaces, *lights):
    responses = sensors.responses_of(sensors.sampled(None), surfaces, [spectra.illuminant(name) for name in lights])
    return {"constraint": "data", "responses": responses}


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        pytest.param("--constraint sensors", {"constraint": "sensors"}, marks=flags("sensors", "--constraint")),
        pytest.param(
            "--constraint sensors --norm 1", {"constraint": "sensors", "norm": 1}, marks=flags("sensors", "--norm")
        ),
        pytest.param(
            "--interval 620-660,520,430-450",
            {"intervals": [(620, 660), (520, 520), (430, 450)]},
            marks=flags("sensors", "--interval"),
        ),
        pytest.param("--grid 420:680:20", {"wavelengths": range(420, 681, 20)}, marks=flags("sensors", "--grid")),
        pytest.param("--observer 10", {"sensors": spectra.observer(10)}, marks=flags("sensors", "--observer")),
        pytest.param(
            "--constraint data",
            sharpened_for(spectra.evaluation_samples(), "A", "D50", "D65", "D75", "FL2", "FL11"),
            marks=flags("sensors", "--json"),
        ),
        pytest.param(
            "--constraint data --surfaces chart.csv --light A,2000K",
            sharpened_for(CHART, "A", "2000K"),
            marks=flags("sensors", "--surfaces", "--light"),
        ),
    ],
)
def test_sensors(cli, options, arguments):
    found = cli.json(f"fit sensors {options}")["matrix"]
    assert gap(found, fit.sharpen_sensors(**arguments).matrix) < 1e-6
    assert gap(found, fit.sharpen_sensors().matrix) > 1e-3


@flags("sensors", "-o", "--plot")
def test_sensors_prints_the_papers_rows(cli):
    rows = [line.split() for line in cli("fit sensors -o m.json --plot p.png").out.splitlines()]
    assert (
        gap([row[1:] for row in rows if row[:1] == ["original"]], [(39.81, 34.23, 64.11), (40.51, 75.25, 85.31)]) < 0.03
    )
    assert (
        gap([row[1:] for row in rows if row[:1] == ["bradford"]], [(35.79, 47.37, 64.38), (51.58, 89.62, 88.33)]) < 0.03
    )
    assert ["crosstalk", "(°)", "1,2", "1,3", "2,3"] in rows
    assert gap(fit.load("m.json").matrix, fit.sharpen_sensors().matrix) < 1e-12
    assert is_plot("p.png")


def test_a_cameras_sensors(cli):
    found = cli.json("fit sensors camera.csv")
    assert gap(found["matrix"], fit.sharpen_sensors(io.read_spectra("camera.csv", "sensor")).matrix) < 1e-9
    assert list(found["energy"]) == ["original", "sharpened"]


@flags("intervals", "--method", "--json")
def test_intervals(cli):
    assert cli("fit intervals").out.split()[-9:] == ["R", "580", "580", "G", "550", "560", "B", "460", "460"]
    fit.SensorModel(methods.SHARP).save("m.json")
    for method in ("sharp", "m.json"):
        assert gap(cli.json(f"fit intervals --method {method}")["intervals"], fit.find_intervals(methods.SHARP)) == 0
    assert fit.find_intervals(methods.SHARP) != fit.find_intervals()


@pytest.mark.parametrize(
    ("option", "arguments"),
    [
        pytest.param("--light A", {"light": "A"}, marks=flags("reflectance", "--light", "--json")),
        pytest.param("--method berns", {"method": "berns"}, marks=flags("reflectance", "--method")),
        pytest.param("--smoothness 1", {"smoothness": 1}, marks=flags("reflectance", "--smoothness")),
        pytest.param("--observer 10", {"observer": 10}, marks=flags("reflectance", "--observer")),
    ],
)
def test_reflectance(cli, option, arguments):
    Path("xyz.csv").write_text("X,Y,Z\n30,25,15\n")
    found = cli.json(f"fit reflectance xyz.csv {option}")
    expected = fit.recover_reflectances([0.3, 0.25, 0.15], **arguments).reflectances
    assert gap(found["reflectances"], expected.values) < 1e-9
    assert gap(found["reflectances"], fit.recover_reflectances([0.3, 0.25, 0.15]).reflectances.values) > 1e-3
    assert found["largest XYZ error"] < 1e-7


@flags("reflectance", "-o", "--plot")
def test_reflectance_of_measured_surfaces(cli):
    measured, xyz = reflectance.colors_of(CHART)
    expected = fit.recover_reflectances(xyz).reflectances
    assert "share improved" in cli("fit reflectance chart.csv -o r.csv --plot p.png").out
    assert gap(io.read_spectra("r.csv").values, expected.values) < 1e-8
    assert is_plot("p.png")
    before, after = fit.inconstancy(measured), fit.inconstancy(expected)
    found = cli.json("fit reflectance chart.csv")
    assert found["mean inconstancy"] == pytest.approx(after.mean())
    assert found["mean inconstancy of the measured"] == pytest.approx(before.mean())
    assert found["share improved"] == np.mean(after < before)


def test_an_unreachable_color_is_reported_by_row(cli):
    Path("xyz.csv").write_text("name,X,Y,Z\n=gray,20,20,22\nlaser,90,10,0\n")
    assert "row 2 (laser)" in cli("fit reflectance xyz.csv -o r.csv", status=1).err
    assert io.read_spectra("r.csv").names == ("'=gray",)
    assert cli.json("fit reflectance xyz.csv", status=1)["unreachable"] == [2]


@flags("pca", "--lights", "--surfaces", "--observer", "-o", "--json", "--plot")
def test_pca(cli):
    line = "fit pca --lights lights.csv --surfaces chart.csv --observer 10"
    expected = fit.train_pca(io.read_spectra("lights.csv", "light"), CHART, 10)
    rows = np.loadtxt(cli(f"{line} -o m.json --plot p.png").out.splitlines()[1:])
    assert gap(rows, np.c_[1:10, 100 * expected.variance.cumsum()]) < 0.006
    assert gap(fit.load("m.json").basis, expected.basis) < 1e-9
    assert gap(cli.json(line)["mean"], expected.mean) < 1e-9
    assert is_plot("p.png")


@flags("spectral", "--from", "--to", "--surfaces", "--observer", "-o", "--json")
def test_spectral(cli):
    expected = fit.spectral("F11", "D50", CHART, 10).matrix
    found = cli.json("fit spectral --from F11 --to D50 --surfaces chart.csv --observer 10 -o m.json")
    assert gap(found["matrix"], expected) < 1e-9
    assert gap(fit.load("m.json").matrix, expected) < 1e-9
    assert gap(cli.json("fit spectral --from A")["matrix"], Transform("A", method="spectral").matrix) < 1e-12


@flags("camera", "--light", "--surfaces", "--observer", "-o", "--json")
def test_camera_from_sensitivities_in_any_order(cli):
    curves = io.read_spectra("camera.csv", "sensor")
    table = np.c_[curves.wavelengths, curves.values[::-1].T]
    np.savetxt("bgr.csv", table, delimiter=",", header="nm,Blue,Green,Red", comments="")
    expected = fit.camera(curves, "A", CHART, 10)
    found = cli.json("fit camera bgr.csv --light A --surfaces chart.csv --observer 10 -o m.json")
    assert gap(fit.load("m.json").matrix, expected.model.matrix) < 1e-9
    assert found["held-out CIEDE2000"]["mean"] == pytest.approx(expected.held_out.mean)


@flags("camera", "--patches", "--rgb-scale", "--neutral")
def test_camera_from_patches(cli):
    table = np.loadtxt("patches.csv", delimiter=",", skiprows=1)
    rgb, xyz = table[:, :3], table[:, 3:]
    assert gap(cli.json("fit camera --patches patches.csv")["matrix"] @ rgb[18], xyz[18]) < 1e-9
    np.savetxt("codes.csv", np.c_[rgb * 255, xyz * 100], delimiter=",", header="R,G,B,X,Y,Z", comments="")
    assert "--rgb-scale" in cli("fit camera --patches codes.csv", status=2).err
    found = cli.json("fit camera --patches codes.csv --rgb-scale 255 --neutral 22")
    assert gap(found["matrix"] @ rgb[21], xyz[21]) < 1e-9
