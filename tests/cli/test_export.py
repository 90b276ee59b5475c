import json
from pathlib import Path

import numpy as np
import pytest

from gpucat import Transform, io
from tests.cli.cases import color_options
from tests.cli.test_unknown_light import CHART, TYPED_CORNERS
from tests.pictures import gap, write_png
from tests.scenes import scene


def flags(*names):
    return pytest.mark.flags("export", *names)


@pytest.mark.parametrize(("options", "without", "expected"), color_options("export"))
def test_color_options(cli, options, without, expected):
    cli(f"export {options} --format transform -o t.json")
    assert Transform.load("t.json") == expected != without


@flags("--format", "-o")
def test_the_matrix_as_text_or_json(cli):
    assert gap(np.loadtxt(cli("export --from A --space xyz").out.splitlines()), Transform("A").matrix) < 1e-15
    assert gap(json.loads(cli("export --from A --format json").out)["matrix"], Transform("A").matrix) == 0
    cli("export --from A -o m.json")
    assert gap(json.loads(Path("m.json").read_text())["matrix"], Transform("A").matrix) == 0


@flags("--transform", "--size")
def test_a_table_of_a_saved_transform(cli):
    Transform("F2").save("t.json")
    assert "interpolation error" in cli("export --transform t.json -o a.cube --size 2").out
    lines = Path("a.cube").read_text().splitlines()
    assert "LUT_3D_SIZE 2" in lines
    assert gap(lines[-1].split(), Transform("F2")(np.ones(3))) < 1e-6


def test_gains_and_matrices_for_a_list_of_temperatures(cli):
    cli("export --from 2800K,6500K -o isp.json")
    lights = json.loads(Path("isp.json").read_text())["lights"]
    for light, name in zip(lights, ("2800K", "6500K"), strict=True):
        assert gap(np.sum(light["color_matrix"], axis=1), 1) < 1e-12
        whole = np.array(light["color_matrix"]) * light["gains"]
        assert gap(whole, Transform(name, space="linear-srgb")(np.eye(3)).T) < 1e-9


@pytest.mark.parametrize(
    "options",
    [
        pytest.param("--reference warm.png --force", marks=flags("--reference", "--force")),
        pytest.param("--reference chart.png --card 270,290,40,40", marks=flags("--card")),
        pytest.param(f"--chart chart.png --corners {TYPED_CORNERS}", marks=flags("--chart", "--corners")),
    ],
)
def test_a_measured_correction_becomes_a_table_in_one_step(cli, tmp_path, options):
    write_png(tmp_path / "warm.png", scene("5800K"))
    write_png(tmp_path / "chart.png", CHART)
    corners = np.ascontiguousarray(np.indices((2, 2, 2)).reshape(3, 1, 8).T[:, :, ::-1] * 255, np.uint8)
    write_png(tmp_path / "corners.png", corners)
    cli(f"export {options} -o a.cube --size 2")
    cli(f"convert corners.png -o b.png {options}")
    table = np.loadtxt(Path("a.cube").read_text().splitlines()[-8:]).clip(0, 1) * 255
    assert gap(table, io.read("b.png").pixels[:, 0]) <= 1 < gap(table, corners[:, 0])
