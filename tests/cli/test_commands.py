"""Each command, as a user runs it."""

import os
import pty
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

from gpucat import Transform, io
from gpucat.fit import pca
from tests import command
from tests.command import as_json
from tests.measurements import chart_under, write_spectra
from tests.pictures import contents, folder_of, gap, write_png


def test_convert_sums_up_and_goes_on_past_a_bad_file(tmp_path):
    source = folder_of(tmp_path / "in", 3)
    write_png(source / "blown.png", np.full((8, 8, 3), 255, np.uint8))
    (source / "bad\x1b[2J.jpg").write_bytes(b"\xff\xd8\xff")
    result = command.gpucat("convert", source, "-o", tmp_path / "out", "--from", "a", "--to", "d65", status=1)
    for words in (
        "4 files converted, 1 failed",
        "Mpx/s",
        "backend c",
        "clipped",
        "Assumed srgb",
        "--highlights neutral",
    ):
        assert words in result.stdout
    assert result.stderr == f"error: {source}/bad\\x1b[2J.jpg: the JPEG data is truncated\n"


def test_a_terminal_gets_a_progress_bar(tmp_path):
    ours, theirs = pty.openpty()
    arguments = [*command.COMMAND, "convert", folder_of(tmp_path / "in", 3), "-o", tmp_path / "out", "--from", "A"]
    subprocess.run(arguments, stderr=theirs, stdout=subprocess.DEVNULL, check=True, env=os.environ | {"TERM": "xterm"})
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # which is how a terminal ends
        while block := os.read(ours, 1 << 16):
            shown += block
    assert b"3/3" in shown


@pytest.mark.parametrize("separator", ["\n", "\r\n", "\0"])
def test_files_from_stdin(tmp_path, separator):
    names = [str(path.relative_to(tmp_path)) for path in folder_of(tmp_path / "in", 2).rglob("*.png")]
    command.gpucat(
        "convert", "--files-from", "-", "-o", "out", "--from", "A", input=separator.join([*names, ""]), cwd=tmp_path
    )
    assert contents(tmp_path / "out").keys() == contents(tmp_path / "in").keys()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("convert a.png -o out --from D56", "did you mean"),
        ("convert a.png -o out", "--from"),
        ("convert a.png --from A", "Missing option"),
        ("convert a.png -o out --transform none.json", "none.json: No such file"),
        ("compare a.png .", "two files or two folders"),
        ("export --from A -o a.xyz", "unknown export format"),
        ("fit sharpen a.png", "a.png: this is not a text file"),
    ],
)
def test_wrong_usage(tmp_path, arguments, message):
    write_png(tmp_path / "a.png")
    result = command.gpucat(*arguments.split(), status=2, cwd=tmp_path)
    assert message in result.stderr
    assert (result.stdout, list(contents(tmp_path))) == ("", ["a.png"])


def test_help_needs_no_numpy():
    script = "import sys; sys.modules['numpy'] = None; from gpucat.cli import main; main()"
    for arguments in ([], ["convert"], ["fit", "camera"]):
        result = subprocess.run([sys.executable, "-c", script, *arguments, "--help"], capture_output=True, text=True)
        assert (result.returncode, result.stderr) == (0, "")


def test_white_prints_what_from_accepts(tmp_path):
    path = write_png(tmp_path / "a.png", np.full((8, 8, 3), (200, 160, 110), np.uint8))
    line = command.gpucat("white", path, "--method", "grey-world").stdout.splitlines()[1].split()
    for white in (line[1], line[2] + line[3]):
        assert np.ptp(Transform(white)(io.read(path).pixels)) <= 1
    assert as_json("white", "A")["whites"][0]["cct"] == pytest.approx(2856, abs=2)


def test_export(tmp_path):
    assert (
        gap(
            np.loadtxt(command.gpucat("export", "--from", "A", "--space", "xyz").stdout.splitlines()),
            Transform("A").matrix,
        )
        < 1e-15
    )
    command.gpucat("export", "--from", "A", "--degree", "0", "--format", "transform", "-o", tmp_path / "t.json")
    assert Transform.load(tmp_path / "t.json") == Transform("A", degree=0)
    assert (
        "interpolation error"
        in command.gpucat("export", "--transform", tmp_path / "t.json", "-o", tmp_path / "a.cube").stdout
    )


def test_doctor():
    assert {"cpu:baseline": "ok", "numpy": "ok"}.items() <= {
        b["name"]: b["status"] for b in as_json("doctor")["backends"]
    }.items()
    assert "libjpeg" in command.gpucat("doctor").stdout


def test_doctor_notices_a_wrong_backend(monkeypatch):
    monkeypatch.setattr("gpucat.backends.cpu.CpuBackend.adapt", lambda self, plan, source, target, *_: target.fill(0))
    from gpucat.diagnosis import diagnose

    assert {b["status"] for b in diagnose()["backends"] if b["name"].startswith("cpu")} == {"FAILED"}


def test_bench(tmp_path):
    found = as_json(
        "bench", folder_of(tmp_path / "in", 2), "--size", "0.01", "--repeats", "1", "--plot", tmp_path / "b.png"
    )
    assert {row["work"] for row in found["results"]} == {"bradford", "bradford-nonlinear", "CIEDE2000", "2 files"}
    assert all(row["megapixels_per_second"] > 0 for row in found["results"])
    assert (tmp_path / "b.png").stat().st_size > 5000


@pytest.fixture(scope="module")
def measurements(tmp_path_factory):
    folder, under = tmp_path_factory.mktemp("measurements"), [chart_under("A"), chart_under("D65")]
    write_spectra(folder, lights=pca.standard_lights()[::10])
    np.savetxt(folder / "pairs.csv", np.hstack(under) * 100, delimiter=",")
    np.savetxt(
        folder / "patches.csv",
        np.c_[under[1] * (0.8, 0.9, 0.7), under[1]],
        delimiter=",",
        header="R,G,B,X,Y,Z",
        comments="",
    )
    return folder


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit matrix pairs.csv --from A --to D65 -o MODEL", "fitted CIE76"),
        ("fit sharpen pairs.csv --from A --to D65 -o MODEL --plot PLOT", "XYZ to sensors"),
        ("fit sensors --constraint data -o MODEL --plot PLOT", "crosstalk"),
        ("fit sensors camera.csv --constraint sensors --norm 1", "energy"),
        ("fit intervals", "550"),
        ("fit pca --lights lights.csv --surfaces chart.csv -o MODEL --plot PLOT", "variance explained"),
        ("fit spectral --from A --surfaces chart.csv -o MODEL", "XYZ to XYZ"),
        ("fit reflectance chart.csv --plot PLOT", "share improved"),
        ("fit camera camera.csv --light A", "held-out CIEDE2000"),
        ("fit camera --patches patches.csv", "held-out CIEDE2000"),
        ("evaluate corresponding pairs.csv --from A --to D65 --plot PLOT", "t(23)"),
        ("evaluate chart chart.csv --plot PLOT", "D65 to A"),
        ("evaluate pca --lights lights.csv --surfaces chart.csv --plot PLOT", "held-out lights and surfaces"),
    ],
)
def test_fit_and_evaluate(measurements, tmp_path, monkeypatch, arguments, words):
    from json import loads

    from typer.testing import CliRunner

    from gpucat.cli import app

    monkeypatch.chdir(measurements)
    model, plot = tmp_path / "model.json", tmp_path / "plot.png"
    given = [{"MODEL": str(model), "PLOT": str(plot)}.get(word, word) for word in arguments.split()]
    assert words in CliRunner().invoke(app, given, catch_exceptions=False).stdout
    assert loads(CliRunner().invoke(app, [*given, "--json"], catch_exceptions=False).stdout)
    assert plot.exists() == ("PLOT" in arguments)
    if "MODEL" in arguments:
        assert gap(Transform("A", method=model).matrix @ Transform("A").source.xyz, Transform("A").target.xyz) < 1e-9


def test_an_unreachable_color_is_reported_by_row(tmp_path):
    (tmp_path / "xyz.csv").write_text("name,X,Y,Z\n=gray,20,20,22\nlaser,90,10,0\n")
    result = command.gpucat("fit", "reflectance", tmp_path / "xyz.csv", "-o", tmp_path / "r.csv", status=1)
    assert "row 2 (laser)" in result.stderr
    assert io.read_spectra(tmp_path / "r.csv").names == ("'=gray",)
