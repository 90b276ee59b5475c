"""No command replaces an input or a photograph, and each may write its own result again."""

from pathlib import Path

import pytest

import gpucat
from gpucat import io
from tests.cli.test_unknown_light import CHART, TYPED_CORNERS
from tests.pictures import write_png
from tests.scenes import scene

CHART_FIT = f"fit chart chart.png --corners {TYPED_CORNERS}"
# Each ends in the option that names its output; then a suffix for that output.
WRITERS = [
    ("white in --csv", "csv"),
    ("compare in/a.png in/b.png --csv", "csv"),
    ("compare in/a.png in/b.png --map", "png"),
    ("compare in/a.png in/b.png --map", "jpg"),
    ("compare in/a.png in/b.png --map", "tif"),
    ("preview in --from A -o", "jpg"),
    ("export --from A --format cube --size 2 -o", "cube"),
    ("export --from A --format transform -o", "json"),
    ("export --from 3000K,4000K --format json -o", "json"),
    (f"{CHART_FIT} -o", "json"),
    (f"{CHART_FIT} --plot", "jpg"),
    ("fit spectral --from A --to D65 -o", "json"),
    ("fit camera camera.csv -o", "json"),
    ("fit reflectance chart.csv -o", "csv"),
    ("fit sensors --plot", "png"),
    ("evaluate chart chart.csv --method bradford --plot", "svg"),
    ("evaluate chart chart.csv --method bradford --plot", "pdf"),
]


@pytest.fixture(autouse=True)
def _pictures(tmp_path, measurements):
    for seed, name in enumerate(("in/a.png", "in/b.png", "other.png")):
        write_png(tmp_path / name, scene("4000K", seed))
    write_png(tmp_path / "chart.png", CHART)


def survives(cli, path, line, status=2):
    before = Path(path).read_bytes()
    assert "overwrit" in cli(line, status).err
    assert Path(path).read_bytes() == before


@pytest.mark.parametrize(("line", "suffix"), WRITERS)
def test_a_result_replaces_an_earlier_one_and_no_photograph(cli, line, suffix):
    for _ in range(2):
        cli(f"{line} result.{suffix}")
    for picture in ("other.png", "in/a.png"):
        survives(cli, picture, f"{line} {picture}")


@pytest.mark.parametrize("option", ["--reference", "--chart"])
@pytest.mark.parametrize(("command", "status"), [("convert", 1), ("preview", 2)])
def test_a_picture_that_gives_the_white_is_an_input_under_any_name(cli, command, status, option):
    Path("link.png").symlink_to("chart.png")
    survives(cli, "chart.png", f"{command} in/a.png {option} link.png -o chart.png --overwrite", status)


@pytest.mark.parametrize("inputs", ["in", "'in/*.png'"])
def test_so_is_one_that_its_folder_or_a_pattern_names(cli, inputs):
    survives(cli, "in/a.png", f"preview {inputs} --from A -o in/a.png --overwrite")


def test_a_map_in_a_folder_of_maps_replaces_no_photograph(cli, tmp_path):
    write_png(tmp_path / "maps/a.png.png", scene())
    survives(cli, "maps/a.png.png", "compare in in --map maps", status=1)


@pytest.mark.parametrize("suffix", ["png", "ppm", "npy"])
def test_python_callers_are_guarded_too(tmp_path, suffix):
    io.write(path := tmp_path / f"a.{suffix}", scene() | 64)
    for write in (gpucat.Transform("A").save, lambda path: io.export(gpucat.Transform("A"), path, format="txt")):
        with pytest.raises(ValueError, match="would be overwritten"):
            write(path)
