"""The route through nvImageCodec, with the real library on its CPU backends."""

import io
import os
from pathlib import Path

import pytest
from PIL import Image

import gpucat
from tests import command
from tests.pictures import gap, smooth

pytestmark = [pytest.mark.cuda, pytest.mark.simulated]
ON_CPU = os.environ | {"GPUCAT_GPU_CODECS": "cpu"}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "in").mkdir()
    exif = Image.Exif()
    exif.update({0x0112: 6, 0x010F: "Maker"})
    for number, options in enumerate(({"exif": exif}, {"subsampling": 0}, {"quality": 80}, {"progressive": True})):
        Image.fromarray(smooth(seed=number)).save(tmp_path / f"in/{number}.jpg", **{"quality": 95} | options)
    return tmp_path / "in"


def converted(folder, output, *options, **more):
    report = command.as_json("convert", folder, "-o", folder.parent / output, "--from", "A", "-j", 1, *options, **more)
    return report, {Path(file["input"]).name: file for file in report["files"]}


def test_baseline_jpegs_stay_on_the_gpu_and_keep_their_metadata(folder):
    whole = io.BytesIO()
    Image.fromarray(smooth()).save(whole, "jpeg", quality=95)
    (folder / "hole.jpg").write_bytes(whole.getvalue()[:900] + whole.getvalue()[-300:])
    report, files = converted(folder, "gpu", env=ON_CPU, status=1)
    assert report["backend"].startswith("cuda")
    assert [files[f"{number}.jpg"]["gpu_codecs"] for number in range(4)] == [True, True, True, False]
    assert "truncated or corrupt" in files["hole.jpg"]["error"]
    expected = converted(folder, "cpu", "--backend", "cpu", status=1)[1]
    for name in ("0.jpg", "1.jpg", "2.jpg"):
        ours, theirs = (gpucat.io.read(folder.parent / route / name) for route in ("gpu", "cpu"))
        assert gpucat.delta_e(ours.pixels, theirs.pixels).mean() < 1
        assert (ours.orientation, ours.assumed) == (theirs.orientation, False)
        assert gap(files[name]["clipped"], expected[name]["clipped"]) < 0.02
    with Image.open(folder.parent / "gpu/0.jpg") as first, Image.open(folder.parent / "gpu/1.jpg") as second:
        assert first.getexif()[0x010F] == "Maker"
        assert (first.layer[0][1], second.layer[0][1]) == (2, 1)  # 4:2:0 and 4:4:4


def test_auto_says_why_it_passes_over_a_gpu_that_cannot_run_the_codecs(folder):
    report, files = converted(folder, "auto")
    assert report["backend"].startswith("cpu")
    assert "The GPU was passed over" in report["note"]
    assert "nvImageCodec does not" in report["note"]
    report, files = converted(folder, "named", "--backend", "cuda")
    assert (report["done"], files["0.jpg"]["gpu_codecs"], files["0.jpg"]["backend"][:4]) == (4, False, "cuda")


def test_bench_compares_the_routes(folder):
    options = ["--backend", "cuda:0,cpu", "--size", "0.001", "--dtype", "uint8", "--method", "bradford"]
    rows = command.as_json("bench", folder, *options, "--repeats", 1, "--threads", 1, env=ON_CPU)["results"]
    routes = [row["backend"] for row in rows if row["work"] == "4 files"]
    assert routes[:2] == ["cuda:0 with GPU codecs", "cuda:0 with CPU codecs"]
    assert routes[2].startswith("cpu")


def test_a_table_of_whites_and_copies_on_the_gpus_route(folder):
    table = folder.parent / "whites.csv"
    table.write_text("file,white,tone_curve\n0.jpg,9000K,camera\n1.jpg,D65,\n")
    files = converted(folder, "gpu", "--whites", table, env=ON_CPU)[1]
    assert (files["0.jpg"]["gpu_codecs"], files["0.jpg"]["white"], files["2.jpg"]["white"]) == (True, "9000K", "A")
    expected = gpucat.adapt(gpucat.io.read(folder / "0.jpg").pixels, "9000K", tone_curve="camera")
    assert gpucat.delta_e(gpucat.io.read(folder.parent / "gpu/0.jpg").pixels, expected).mean() < 1
    assert (folder.parent / "gpu/1.jpg").read_bytes() == (folder / "1.jpg").read_bytes()
