"""Every way of asking for one correction gives one result."""

import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gpucat
from gpucat import Transform, io
from tests.io.formats.test_raw import DAYLIGHT_MATRIX, NEUTRAL, TWO_MATRICES, fractions, write_dng
from tests.oracles import SRGB_TO_XYZ
from tests.pictures import gap
from tests.scenes import scene

pytestmark = pytest.mark.filterwarnings("ignore:the card is uneven", "ignore:its .* samples were reduced")
# A file's name, its space and its samples' type.
PICTURES = [
    ("a.png", "srgb", np.uint8),
    ("a.jpg", "srgb", np.uint8),
    ("a.webp", "display-p3", np.uint8),
    ("a.tif", "prophoto", np.uint16),
    ("a.png", "rec2100-hlg", np.uint8),
    ("a.tif", "linear-srgb", np.float32),
    ("a.dng", "linear-srgb", np.float64),
]
WHITES = [{"source": "auto"}, {"source": "auto", "force": True}, {"source": "auto:gray-world"}, {"card": "20,20,10,10"}]
DECIDED = [{}, {}, {"tone_curve": "camera"}, {"tone_curve": "none"}, {"highlights": "clip"}]
OTHERS = [
    {},
    {"degree": 0.7},
    {"method": "bradford-nonlinear"},
    {"exposure": -0.5},
    {"target": "D55"},
    {"output_space": "rec2020"},
]


def typed(options):
    flags = {"source": "from", "target": "to"}
    words = (
        f"--{flags.get(name, name).replace('_', '-')} {'' if value is True else value}"
        for name, value in options.items()
    )
    return " ".join(words)


def write(name, space, dtype, seed):
    pixels = scene("3300K", seed)
    pixels[-8:] = 255
    pixels = Transform("D65", output_space=space)(pixels, dtype=dtype)
    Path("in").mkdir()
    if name.endswith("dng"):
        write_dng(
            f"in/{name}",
            (pixels @ (DAYLIGHT_MATRIX @ SRGB_TO_XYZ).T).clip(0, 1),
            [*TWO_MATRICES, fractions(50728, NEUTRAL)],
        )
    else:
        io.write(f"in/{name}", pixels, space=space)
    return f"in/{name}"


@pytest.mark.parametrize("seed", range(42))
def test_every_route_gives_one_result(cli, stream, seed):
    draw = random.Random(seed)
    name, space, dtype = PICTURES[seed % len(PICTURES)]
    white, decided, others = draw.choice(WHITES), draw.choice(DECIDED), draw.choice(OTHERS)
    path = write(name, space, dtype, seed)
    asked = typed(white | decided | others)

    def converted(options):
        cli(f"convert in -o out --format png --depth 8 --overwrite {options}")
        return io.read("out/a.png").pixels

    expected = converted(asked)
    cli(f"white in --csv whites.csv {typed(white | decided)}")
    by_hand = cli.json(f"white in {typed(white | decided)}")["whites"][0]["flags"]
    found = {
        "table": converted(f"--whites whites.csv {typed(others)}"),
        "by hand": converted(f"{by_hand} {typed(others)}"),
        "reference": converted(f"--reference {path} {asked}"),
        "smooth": converted(f"--smooth 5 {asked}"),
        "correct": gpucat.correct(io.read(path), **white | decided | others, format="png", depth=8).pixels,
    }
    if not name.endswith("dng"):
        cli(f"export --reference {path} {asked} --space {space} --format transform -o t.json")
        found["export"] = converted("--transform t.json")
    if dtype == np.uint8:
        data = stream(f"--size 128x96 --layout rgb24 --space {space} {asked}", io.read(path).pixels.tobytes())
        found["stream"] = np.frombuffer(data, np.uint8).reshape(expected.shape)
    assert not {route: gap(pixels, expected) for route, pixels in found.items() if gap(pixels, expected) > 1}


def test_auto_treats_a_finished_picture_alike_in_every_format(tmp_path):
    results = []
    for suffix in ("png", "tif", "webp", "jp2", "ppm", "tga"):
        io.write(tmp_path / f"a.{suffix}", scene("3300K"))
        results.append(gpucat.correct(io.read(tmp_path / f"a.{suffix}"), "auto").pixels)
    expected = gpucat.adapt(scene("3300K"), "auto", tone_curve="camera", highlights="neutral")
    assert max(gap(result, expected) for result in results) == 0


def test_correct_leaves_its_argument_and_keeps_the_metadata(tmp_path):
    image = io.Image(scene("3300K"), Transform("D65").space, orientation=6)
    result = gpucat.correct(image, "A")
    assert np.array_equal(image.pixels, scene("3300K"))
    assert np.array_equal(result.pixels, Transform("A")(image.pixels))
    assert result.orientation == 6
    twelve_bits = replace(image, pixels=np.rint(image.pixels / 255 * 4095).astype(np.uint16))
    assert (
        gap(
            gpucat.correct(twelve_bits, "A", bits=12, space="display-p3", depth=8).pixels,
            Transform("A", space="display-p3")(image.pixels),
        )
        <= 1
    )
    with pytest.raises(TypeError, match="adapt takes arrays"):
        gpucat.correct(image.pixels, "A")
