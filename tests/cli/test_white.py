import numpy as np
import pytest

from gpucat import Transform, adapt, estimate_white, io
from tests.cli.test_unknown_light import AS_AUTO
from tests.pictures import gap, noise, write_png
from tests.scenes import scene

PIXELS = scene("3500K")


def flags(*names):
    return pytest.mark.flags("white", *names)


@pytest.fixture(autouse=True)
def _picture(tmp_path):
    write_png(tmp_path / "in/a.png", PIXELS)


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        pytest.param("--method white-patch:80", {"method": "white-patch:80"}, marks=flags("--method", "--json")),
        pytest.param("--from auto:gray-edge", {"method": "gray-edge"}, marks=flags("--from")),
        pytest.param("--card 3,4,2,1", {"rectangle": (3, 4, 2, 1)}, marks=flags("--card")),
        pytest.param("--tone-curve none", {"tone_curve": "none"}, marks=flags("--tone-curve")),
        pytest.param("--space rec2020", {"space": "rec2020"}, marks=flags("--space")),
        pytest.param("--space acescg --absolute", {"space": "acescg", "absolute": True}, marks=flags("--absolute")),
    ],
)
def test_options_of_the_estimate(cli, options, arguments):
    (found,) = cli.json(f"white in {options}")["whites"]
    assert found["input"] == "a.png"
    is_auto_alone = not arguments.keys() & {"method", "rectangle"} and "acescg" not in options
    defaults = {"tone_curve": "camera" if is_auto_alone else "none"}
    assert gap(found["xy"], estimate_white(PIXELS, **defaults | arguments).xy) < 1e-9
    assert gap(found["xy"], estimate_white(PIXELS, **defaults | dict(list(arguments.items())[:-1])).xy) > 1e-3


@flags("--highlights", "--bits")
def test_it_prints_the_flags_that_give_the_correction_by_hand(cli, tmp_path):
    white = "xy:{:.5f},{:.5f}".format(*estimate_white(PIXELS, tone_curve="camera").xy)
    assert f"--from {white} --tone-curve camera --highlights neutral" in cli("white in").out
    assert "--highlights clip" in cli("white in --highlights clip").out
    write_png(tmp_path / "twelve.png", np.rint(PIXELS / 255 * 4095).astype(np.uint16))
    assert white[:8] in cli("white twelve.png --bits 12").out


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
    write_png(tmp_path / "in/small.png", PIXELS[:10, :10])
    printed = cli("white in --max-pixels 500", status=1)
    assert "a.png: its header claims 128×96 pixels" in printed.err
    assert "small.png" in printed.out


@flags("--force")
def test_a_picture_that_is_left_alone_says_why(cli, tmp_path):
    write_png(tmp_path / "b.png", scene())
    assert "b.png is left alone, as it shows no cast" in cli("white b.png").out
    assert (
        gap(
            cli.json("white b.png --force")["whites"][0]["xy"],
            estimate_white(scene(), tone_curve="camera", force=True).xy,
        )
        < 1e-9
    )


@flags("--csv")
def test_the_table_is_what_convert_reads_and_holds_no_formula(cli, tmp_path):
    write_png(tmp_path / "in/=1+1,é.png", scene("9000K"))
    cli("white in --csv whites.csv")
    assert '"./=1+1,é.png"' in (tmp_path / "whites.csv").read_text("utf-8-sig")
    cli("convert in -o out --whites whites.csv")
    for name in ("a.png", "=1+1,é.png"):
        assert gap(io.read(f"out/{name}").pixels, adapt(io.read(f"in/{name}").pixels, "auto", **AS_AUTO)) <= 1


def test_a_clipped_or_uneven_card_gets_a_warning(cli, tmp_path):
    write_png(tmp_path / "blown.png", np.clip(noise((40, 40, 3)) // 16 + [252, 220, 190], 0, 255).astype(np.uint8))
    assert "clipped" in cli("white blown.png --card 0,0,40,40").err
    assert "uneven" in cli("white in --card 0,0,64,64").err
