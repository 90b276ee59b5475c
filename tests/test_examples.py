"""The examples, the docstrings' examples and the code in the manual all run."""

import doctest
import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import PIL.ExifTags
import PIL.Image
import pytest

import gpucat
from gpucat.colorimetry import spectra
from tests import cuda_sim
from tests.measurements import chart_under, write_spectra
from tests.oracles import output_of
from tests.pictures import smooth
from tests.scenes import chart_picture, encoded, surfaces_under

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NEEDS = {"augment_torch": "torch", "on_device": "cupy"}


def run(arguments, folder, environment=os.environ):
    path = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
    result = subprocess.run(arguments, cwd=folder, env={**environment, "PATH": path}, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("name", sorted(path.stem for path in (ROOT / "examples").glob("*.py")))
def test_example(name, tmp_path):
    pytest.importorskip(NEEDS.get(name, "numpy"))
    environment = cuda_sim.environment() if name == "on_device" else os.environ
    assert run([sys.executable, ROOT / f"examples/{name}.py"], tmp_path, environment)


@pytest.mark.parametrize(
    "name",
    [
        "augmentation",
        "estimation.tracking",
        "transform",
        "difference",
        "estimation",
        "layout",
        "adapting",
        "correction.images",
        "colorimetry.resolve",
        "colorimetry.spaces",
    ],
)
def test_docstrings(name):
    result = doctest.testmod(importlib.import_module(f"gpucat.{name}"))
    assert result.attempted
    assert not result.failed


def blocks(page, language):
    """Blocks marked `python` or `sh` run. Those marked `console` need a GPU, a cluster or the public data."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.S | re.M)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "(?:python|sh)")], ids=lambda page: page.name)
def test_manual(page, tmp_path):
    """Each page runs in a folder with the files that it speaks of."""
    for name in ("photos/a.jpg", "photos/b.png", "photo.jpg"):
        gpucat.io.write(tmp_path / name, smooth(pixels=150 * 200))
    gpucat.io.write(tmp_path / "chart.jpg", encoded(chart_picture(0.6 * surfaces_under("FL11").clip(0.002))))
    if "clip.mov" in "".join(blocks(page, "sh")):
        output_of("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "testsrc2=s=64x48:d=0.2", tmp_path / "clip.mov")
    write_spectra(tmp_path, lamp=spectra.illuminant("FL11"))
    np.savetxt(tmp_path / "pairs.csv", np.c_[chart_under("A"), chart_under("D65")], delimiter=",")
    run(["bash", "-ec", "".join(blocks(page, "sh"))], tmp_path)
    run([sys.executable, "-c", "".join(blocks(page, "python"))], tmp_path)


def test_the_manuals_pipe_runs_as_it_stands_and_keeps_the_sound_and_the_tags(tmp_path):
    sources = "-f lavfi -i testsrc2=s=64x48:d=0.2 -f lavfi -i sine=d=0.2 -pix_fmt yuv420p10le"
    tags = "-colorspace bt2020nc -color_primaries bt2020 -color_trc arib-std-b67"
    output_of("ffmpeg", "-v", "error", *f"{sources} {tags}".split(), tmp_path / "in.mov")
    (pipe,) = (block for block in blocks(ROOT / "docs/video.md", "console") if "gpucat stream" in block)
    run(["bash", "-eo", "pipefail", "-c", pipe.removeprefix("$ ")], tmp_path)
    probe = (
        "ffprobe",
        "-v",
        "error",
        "-show_entries",
        "stream=codec_type,pix_fmt,color_space,color_transfer,color_primaries",
    )
    assert output_of(*probe, tmp_path / "out.mov") == output_of(*probe, tmp_path / "in.mov")


def test_the_readmes_example_keeps_orientation_and_exif(tmp_path):
    tags = {PIL.ExifTags.Base.Orientation: 6, PIL.ExifTags.Base.Model: "A camera"}
    exif = PIL.Image.Exif()
    exif.update(tags)
    PIL.Image.fromarray(smooth()).save(tmp_path / "photo.jpg", exif=exif)
    run([sys.executable, "-c", *blocks(ROOT / "README.md", "python")], tmp_path)
    with PIL.Image.open(tmp_path / "daylight.jpg") as result:
        assert result.size == (64, 48)
        assert tags.items() <= dict(result.getexif()).items()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\(([^):#]+)[#)]", page.read_text()):
        assert (page.parent / link).exists(), link
