import csv
from pathlib import Path

import numpy as np
import pytest
import tifffile

import gpucat
from gpucat import Transform, io
from tests.oracles import colour
from tests.pictures import gap, smooth, write_png

STANDARD = smooth()
SAMPLE = Transform("D55")(STANDARD)
DIFFERENCES = gpucat.delta_e(STANDARD, SAMPLE)


def flags(*names):
    return pytest.mark.flags("compare", *names)


@pytest.fixture(autouse=True)
def _folders(tmp_path):
    write_png(tmp_path / "a/=one.png", STANDARD)
    write_png(tmp_path / "b/=one.png", SAMPLE)


def test_the_table(cli):
    title, header, row, overall = (line.split() for line in cli("compare a b").out.splitlines())
    assert title == ["CIEDE2000"]
    assert header == ["file", "mean", "rms", "median", "p95", "p99", "max", "0-1", "1-3", "3-6", ">6"]
    expected = [DIFFERENCES.mean(), np.sqrt(np.mean(DIFFERENCES**2)), *np.percentile(DIFFERENCES, (50, 95, 99, 100))]
    shares = np.histogram(DIFFERENCES, (0, 1, 3, 6, 999))[0] / DIFFERENCES.size
    assert gap(row[1:7], expected) < 0.006
    assert row[7:] == [f"{share:.1%}" for share in shares]
    assert overall == ["overall", *row[1:]]


@pytest.mark.parametrize(
    ("option", "arguments"),
    [
        pytest.param("--formula 76", {"formula": "76"}, marks=flags("--formula", "--json")),
        pytest.param("--space prophoto", {"space": "prophoto"}, marks=flags("--space")),
    ],
)
def test_formula_and_space(cli, option, arguments):
    mean = cli.json(f"compare a b {option}")["overall"]["mean"]
    assert mean == pytest.approx(gpucat.delta_e(STANDARD, SAMPLE, **arguments).mean(), rel=1e-5)
    assert mean != pytest.approx(DIFFERENCES.mean(), rel=0.01)


@flags("--map", "--map-format", "--map-scale")
def test_maps(cli):
    cli("compare a b --map raw --map-format tiff")
    assert gap(tifffile.imread("raw/=one.png.tif"), DIFFERENCES) < 1e-6
    for top in (10, 40):
        cli(f"compare a b --map maps --map-scale {top}")
        picture = io.read("maps/=one.png.png").pixels[:48, :64]
        lightness = colour.XYZ_to_Lab(colour.sRGB_to_XYZ(picture / 255))[..., 0]
        assert gap((lightness - 2) / 94 * top, DIFFERENCES.clip(0, top)) < top / 100


@flags("--fail-above", "--statistic")
def test_the_gate(cli):
    mean = DIFFERENCES.mean()
    assert cli.json(f"compare a b --fail-above {mean + 0.01}")["above"] == 0
    assert cli.json(f"compare a b --fail-above {mean - 0.01}", status=1)["above"] == 1
    assert "the max difference" in cli(f"compare a b --fail-above {mean + 0.01} --statistic max", status=1).err
    cli("compare a a --fail-above 0")


@flags("--csv")
def test_csv_keeps_names_as_text(cli):
    cli("compare a b --csv r.csv")
    assert cli("compare a b --csv -").out == Path("r.csv").read_text()
    row, _ = csv.DictReader(Path("r.csv").read_text().splitlines())
    assert (row["file"], row["pixels"], row["non-finite"], row["error"]) == ("'=one.png", "3072", "0", "")
    assert float(row["mean"]) == pytest.approx(DIFFERENCES.mean(), rel=1e-5)


@flags("--backend", "--max-pixels")
def test_backend_and_max_pixels(cli):
    cli("compare a b --map raw --map-format tiff --backend numpy")
    assert np.array_equal(tifffile.imread("raw/=one.png.tif"), gpucat.delta_e(STANDARD, SAMPLE, backend="numpy"))
    assert not np.array_equal(tifffile.imread("raw/=one.png.tif"), DIFFERENCES)
    assert "64×48 pixels" in cli("compare a b --max-pixels 100", status=1).err


@pytest.mark.parametrize(("rows", "alpha", "differing"), [(48, 0, 3072), (24, 0, 1536), (1, 254, 64), (0, 0, 0)])
def test_the_gate_fails_on_pixels_whose_alpha_differs(cli, rows, alpha, differing):
    faded = np.dstack([STANDARD, np.full((48, 64), 255, np.uint8)])
    faded[:rows, :, 3] = alpha
    io.write("faded.png", faded)
    found = cli.json("compare a/=one.png faded.png --fail-above 1", status=int(differing > 0))
    assert found["files"][0]["alpha_differs"] == differing
    assert ("differ in alpha" in cli("compare faded.png a/=one.png").out) == bool(differing)


def test_the_same_alpha_at_another_depth_passes_and_nothing_to_compare_does_not(cli):
    pixels = np.dstack([STANDARD, STANDARD[..., 0]])
    io.write("8.png", pixels)
    io.write("16.png", pixels, depth=16)
    cli("compare 8.png 16.png --fail-above 0.01")
    io.write("blank.png", 0 * pixels)
    assert "no pixel could be compared" in cli("compare blank.png blank.png --fail-above 1", status=1).err
