import numpy as np
import pytest

from gpucat import Transform, estimate_white, io
from tests.pictures import gap, noise, write_png

PIXELS = (noise((20, 30, 3)) * (0.9, 0.7, 0.5)).astype(np.uint8)


def flags(*names):
    return pytest.mark.flags("white", *names)


@pytest.fixture(autouse=True)
def _picture(tmp_path):
    write_png(tmp_path / "in/a.png", PIXELS)


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        pytest.param("--method white-patch:80", {"method": "white-patch:80"}, marks=flags("--method", "--json")),
        pytest.param("--card 3,4,2,1", {"rectangle": (3, 4, 2, 1)}, marks=flags("--card")),
        pytest.param("--space rec2020", {"space": "rec2020"}, marks=flags("--space")),
        pytest.param("--space acescg --absolute", {"space": "acescg", "absolute": True}, marks=flags("--absolute")),
    ],
)
def test_options_of_the_estimate(cli, options, arguments):
    (found,) = cli.json(f"white in {options}")["whites"]
    assert found["input"] == "a.png"
    assert gap(found["xy"], estimate_white(PIXELS, **arguments).xy) < 1e-9
    assert gap(found["xy"], estimate_white(PIXELS, **dict(list(arguments.items())[:-1])).xy) > 1e-3


def test_it_prints_what_from_accepts(cli, tmp_path):
    path = write_png(tmp_path / "a.png", np.full((8, 8, 3), (200, 160, 110), np.uint8))
    name, xy, cct, duv = cli("white a.png --method grey-world").out.splitlines()[1].split()[:4]
    assert name == "a.png"
    for white in (xy, cct + duv):
        assert np.ptp(Transform(white)(io.read(path).pixels)) <= 1


@flags("--observer")
def test_a_named_white_under_both_observers(cli):
    """The figures are CIE 15's."""
    assert cli.json("white A")["whites"][0]["cct"] == pytest.approx(2856, abs=2)
    assert gap(cli.json("white A --observer 10")["whites"][0]["xy"], (0.45117, 0.40594)) < 5e-5


@flags("--max-pixels")
def test_a_picture_that_fails_is_named_and_the_rest_go_on(cli, tmp_path):
    write_png(tmp_path / "in/small.png", PIXELS[:10])
    printed = cli("white in --max-pixels 500", status=1)
    assert "a.png: its header claims 30×20 pixels" in printed.err
    assert "small.png" in printed.out
