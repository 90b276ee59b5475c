"""--quiet, and the spellings that commands share."""

from pathlib import Path

import numpy as np
import pytest

from gpucat.colorimetry import spectra
from tests.measurements import chart_under, write_spectra
from tests.pictures import smooth, write_png
from tests.scenes import chart_picture, encoded, surfaces_under

LINES = {
    "convert": "a.png -o b.png --from A --overwrite",
    "preview": "a.png --from A",
    "white": "a.png --csv whites.csv",
    "compare": "a.png a.png",
    "export": "--from A -o a.cube --lut-size 2",
    "fit chart": "chart.png",
    "fit matrix": "pairs.csv --from A --to D65",
    "fit sharpen": "pairs.csv --from A --to D65",
    "fit spectral": "--from A --to D65",
    "fit camera": "camera.csv",
    "fit sensors": "",
    "fit intervals": "",
    "fit reflectance": "",
    "fit pca": "",
    "evaluate corresponding": "pairs.csv --from A --to D65",
    "evaluate chart": "--method bradford",
    "evaluate pca": "--splits 1 --surfaces chart.csv",
    "evaluate reflectance": "",
}


@pytest.mark.parametrize("command", [pytest.param(each, marks=pytest.mark.flags(each, "--quiet")) for each in LINES])
def test_quiet_prints_nothing(cli, command, tmp_path):
    write_png(Path("a.png"), smooth())
    write_png(Path("chart.png"), encoded(chart_picture(0.6 * surfaces_under("D50").clip(0.002))))
    write_spectra(tmp_path, camera=spectra.observer(2), chart=spectra.color_checker())
    np.savetxt("pairs.csv", np.c_[chart_under("A"), chart_under("D65")], delimiter=",")
    assert cli(f"{command} {LINES[command]}").out
    assert cli(f"{command} {LINES[command]} --quiet").out == ""


@pytest.mark.flags("stream", "--quiet")
def test_quiet_keeps_results_warnings_and_errors(cli, stream):
    assert len(stream("--from A --frame-size 1x1 --layout rgb24 --quiet", bytes(3))) == 3
    assert not stream.err
    assert cli("export --from A -q").out == cli("export --from A").out
    assert cli("convert none.png -o out --from A -q", 1).err.startswith("error:")
    assert cli("export --from A --space linear-srgb -o a.cube -q").err.startswith("warning:")


def test_an_exported_matrix_is_no_transform(cli):
    cli("export --from A -o a.json")
    assert "export with --format transform" in cli("export --transform a.json", 2).err


def test_a_method_that_was_trained_on_the_samples_says_so(cli):
    assert "spectral (trained on these)" in cli("evaluate chart --method spectral,bradford").out
