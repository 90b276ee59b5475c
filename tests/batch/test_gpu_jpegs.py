"""The route through nvImageCodec, with the real library on its CPU backends."""

import io
import os
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import pytest
from PIL import Image

import gpucat
from gpucat.batch.convert.recipe import Recipe
from gpucat.batch.convert.task import ConversionJob, Task
from gpucat.batch.workers.job import Engine
from gpucat.correction.options import ColorOptions, settings_for
from gpucat.io.output import Output
from tests import command
from tests.cuda_sim import device
from tests.pictures import gap, smooth
from tests.scenes import scene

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
    converted(folder, "cpu", "--whites", table, "--backend", "cpu")
    ours, theirs = (gpucat.io.read(folder.parent / route / "0.jpg").pixels for route in ("gpu", "cpu"))
    assert gpucat.delta_e(ours, theirs).mean() < 1
    assert (folder.parent / "gpu/1.jpg").read_bytes() == (folder / "1.jpg").read_bytes()


def test_other_files_of_the_batch_go_to_the_cpu(folder):
    gpucat.io.write(folder / "4.png", smooth())
    files = converted(folder, "mixed", env=ON_CPU)[1]
    assert (files["0.jpg"]["backend"][:4], files["4.png"]["backend"][:3]) == ("cuda", "cpu")


@pytest.fixture
def group(tmp_path, monkeypatch):
    """Converts 16 JPEGs as one lane does."""
    monkeypatch.setenv("GPUCAT_GPU_CODECS", "cpu")
    for number in range(16):
        Image.fromarray(scene("3500K", number)).save(tmp_path / f"{number}.jpg", quality=95)

    def run(source):
        job = ConversionJob(Recipe(settings_for(ColorOptions(source=source)), Output()), {}, gpu_codecs=True)
        tasks = [Task(f"{tmp_path}/{n}.jpg", f"{tmp_path}/out/{n}.jpg", "", 0, "", "", None, None) for n in range(16)]
        return [each.result for each in job.finish(list(job.run_together(tasks, Engine("cuda:0", 1, lambda _: None))))]

    return run


@pytest.mark.parametrize(("source", "launches"), [("A", 17), ("auto", 50)])
def test_a_group_takes_few_launches(group, source, launches, tmp_path):
    group(source)
    before = len(device.launches)
    results = group(source)
    assert len(device.launches) - before == launches
    assert all(result.gpu_codecs for result in results)
    (on_the_cpu,) = gpucat.convert(tmp_path / "3.jpg", tmp_path / "cpu.jpg", source, backend="cpu")
    assert results[3].xy == pytest.approx(on_the_cpu.xy, abs=1e-4)
    assert results[3].clipped == pytest.approx(on_the_cpu.clipped, abs=0.01)


def test_a_codec_that_fails_is_named(group, monkeypatch):
    monkeypatch.setattr("gpucat.io.gpu_codecs.Codec.encode", Mock(side_effect=RuntimeError("out of memory")))
    result = group("A")[0]
    assert (result.status, result.gpu_codecs) == ("done", False)
    assert "the GPU's codecs failed, so the CPU's took over" in result.warnings[0]
    assert "out of memory" in result.warnings[0]


@pytest.mark.parametrize("files", ["in", "in/0.jpg"])
def test_the_first_gpu_is_left_alone_by_a_batch_on_the_second(folder, files):
    environment = ON_CPU | {"GPUCAT_SIMULATED_FLAW": "first forbidden"}
    assert converted(folder.parent / files, folder.parent / "out", "--device", 1, env=environment)[0]["done"]


def test_the_first_gpu_is_left_alone_by_a_stream_on_the_second():
    words = ["stream", "--from", "auto", "--force", "--frame-size", "64x48", "--layout", "rgb24", "--device", "1"]
    environment = os.environ | {"GPUCAT_SIMULATED_FLAW": "first forbidden"}
    ran = subprocess.run(
        [sys.executable, "-m", "gpucat", *words], input=smooth().tobytes(), env=environment, capture_output=True
    )
    assert (ran.returncode, len(ran.stdout)) == (0, smooth().size)
