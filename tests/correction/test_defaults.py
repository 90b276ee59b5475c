"""What goes with each kind of white, and what is done when there is nothing to correct."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import gpucat
from gpucat import Transform, adapt, io
from gpucat.colorimetry.spaces import LINEAR_SRGB, SRGB
from tests.cli.test_unknown_light import CHART
from tests.io.formats.test_raw import CAMERA, ONE_MATRIX, write_dng
from tests.pictures import gap, noise, write_png
from tests.scenes import CORNERS, scene

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.mark.parametrize("light", ["3300K", "6000K", "12000K"])
@pytest.mark.parametrize(
    "options", [{"source": "auto", "force": True}, {"source": "auto:gray-world"}, {"card": (0, 0, 64, 64)}]
)
@pytest.mark.filterwarnings("ignore:the card is uneven")
def test_a_measured_white_keeps_a_blown_sky_white(light, options):
    pixels = scene(light)
    pixels[-8:] = 255
    assert gpucat.correct(io.Image(pixels, SRGB), **options).pixels[-1].min() == 255


def test_so_does_a_chart_but_not_a_named_white(tmp_path):
    sky = io.Image(np.full((4, 4, 3), 255, np.uint8), SRGB)
    assert np.ptp(gpucat.correct(sky, chart=write_png(tmp_path / "c.png", CHART), corners=CORNERS).pixels) <= 1
    assert gpucat.correct(sky, "A").pixels[0, 0].tolist() == [122, 255, 255]


def test_light_that_was_never_clipped_keeps_its_colour():
    light = adapt(scene("3300K"), "D65", output_space="linear-srgb", dtype=np.float32) * 20
    assert (
        gap(gpucat.correct(io.Image(light, LINEAR_SRGB), "auto").pixels, adapt(light, "auto", space="linear-srgb"))
        < 1e-4
    )


@pytest.mark.parametrize(("distance", "codes"), [(1e-6, 0.01), (1e-5, 0.1), (1e-4, 1)])
def test_the_effect_shrinks_with_the_correction(backend, distance, codes):
    pixels = 0.7 + 0.3 * noise((20_000, 3), np.float32)
    transform = Transform((0.3127 + distance, 0.3290), tone_curve="camera", highlights="neutral")
    assert 255 * gap(transform(pixels, backend=backend), pixels) < codes


def test_a_neutral_pixel_comes_out_neutral_under_the_tone_curve():
    pixel = np.array([[[200, 160, 110]]], np.uint8)
    assert np.ptp(adapt(pixel, "rgb:200,160,110", tone_curve="camera")) == 0
    assert np.ptp(gpucat.adapt_each(pixel[None], "rgb:200,160,110", tone_curve="camera")) == 0
    assert np.ptp(gpucat.correct(io.Image(pixel, SRGB), "rgb:200,160,110", tone_curve="camera").pixels) == 0


@pytest.mark.parametrize("space", ["linear-srgb", "rec2100-pq", "acescct"])
def test_only_a_finished_picture_takes_a_tone_curve(space):
    image = io.Image(noise((8, 8, 3), np.uint16), Transform("D65", space=space).space)
    assert np.array_equal(gpucat.correct(image, "A", tone_curve="camera").pixels, adapt(image.pixels, "A", space=space))


@pytest.mark.parametrize("way", ["reference", "whites", "chart", "transform"])
def test_a_correction_from_a_finished_picture_warns_on_a_raw_file(tmp_path, way):
    write_dng(tmp_path / "a.dng", CAMERA, ONE_MATRIX)
    chart = write_png(tmp_path / "chart.png", CHART)
    (tmp_path / "w.csv").write_text("file,white,measured_on\na.dng,A,finished\n")
    gpucat.fit.photographed_chart(chart, CORNERS).transform.save(tmp_path / "t.json")
    files = {"reference": chart, "whites": tmp_path / "w.csv", "chart": chart, "transform": tmp_path / "t.json"}
    options = {way: files[way], "corners": CORNERS if way == "chart" else None}
    (result,) = gpucat.convert(tmp_path / "a.dng", tmp_path / "out", **options)
    assert "measure on a raw file" in " ".join(result.warnings)
    if way != "whites":
        assert not next(iter(gpucat.convert(chart, tmp_path / "out", **options))).warnings


def test_and_the_reverse(tmp_path):
    write_dng(tmp_path / "a.dng", CAMERA, ONE_MATRIX)
    with pytest.warns(UserWarning, match="corrected twice"):
        gpucat.correct(io.Image(scene(), SRGB), reference=tmp_path / "a.dng")


def test_a_chart_in_a_turned_picture(tmp_path):
    io.write(tmp_path / "turned.png", replace(io.Image(np.rot90(CHART), SRGB), orientation=6))
    image = io.Image(scene("3300K"), SRGB)
    upright, turned = (
        gpucat.correct(image, chart=path, corners=CORNERS).pixels
        for path in (write_png(tmp_path / "c.png", CHART), tmp_path / "turned.png")
    )
    assert np.array_equal(upright, turned)


def test_a_chart_is_stored_with_its_kind_of_picture_and_still_exports_as_a_matrix(tmp_path):
    transform = Transform.load(FIXTURES / "transform-v3.json")
    transform.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (FIXTURES / "transform-v3.json").read_text()
    io.export(transform, tmp_path / "m.txt")
    assert gap(np.loadtxt(tmp_path / "m.txt"), transform.rgb_matrix) < 1e-12


def test_the_white_comes_from_the_first_page_that_holds_colours(tmp_path):
    with tifffile.TiffWriter(path := tmp_path / "a.tif") as file:
        file.write(noise((96, 128)), metadata=None)
        file.write(scene("3300K"), metadata=None)
    for options in ({}, {"smooth": 5}, {"reference": path}):
        (result,) = gpucat.convert(path, tmp_path / "b.tif", "auto:gray-world", overwrite=True, **options)
        assert gap(result.xy, gpucat.estimate_white(scene("3300K"), "gray-world").xy) < 1e-6


@pytest.fixture
def photograph(tmp_path):
    Image.fromarray(scene()).save(tmp_path / "a.jpg", quality=80)
    with (tmp_path / "a.jpg").open("ab") as file:
        file.write(b"\0\0\0\x10ftypmp42 a motion photo's video")
    return tmp_path / "a.jpg"


@pytest.mark.parametrize(
    "options",
    [
        {"source": "D65"},
        {"source": "auto"},
        {"source": "A", "degree": 0},
        {"source": "D65", "format": "jpeg", "depth": 8, "output_space": "srgb"},
    ],
)
def test_with_nothing_to_correct_the_file_is_copied(photograph, options):
    (result,) = gpucat.convert(photograph, photograph.parent / "out", **options)
    assert (result.copied, result.warnings, result.pixels) == (True, (), 96 * 128)
    assert Path(result.output).read_bytes() == photograph.read_bytes()


@pytest.mark.parametrize(
    "options",
    [
        {"format": "png"},
        {"depth": 12},
        {"quality": 50},
        {"strip": True},
        {"output_space": "display-p3"},
        {"space": "display-p3"},
        {"exposure": 0.1},
    ],
)
def test_but_not_if_something_else_is_asked(photograph, options):
    (result,) = gpucat.convert(photograph, photograph.parent / "out", "D65", **options)
    assert not result.copied
    assert Path(result.output).read_bytes() != photograph.read_bytes()


def test_nor_if_it_is_damaged(photograph):
    data = photograph.read_bytes()
    photograph.write_bytes(data[:900] + data[-300:])
    (result,) = gpucat.convert(photograph, photograph.parent / "out", "D65")
    assert "truncated or corrupt" in result.error
    assert not (photograph.parent / "out").exists()
