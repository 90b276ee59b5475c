"""`preview` shows what `convert` writes."""

from pathlib import Path

import numpy as np
import pytest
from PIL import ImageFont

from gpucat import Transform, io
from gpucat.colorimetry.spaces import LINEAR_SRGB
from gpucat.plots import drawing, sheet
from tests.cli.cases import color_options
from tests.cli.test_unknown_light import CHART, TYPED_CORNERS
from tests.pictures import folder_of, gap, noise, write_png
from tests.scenes import scene

# A picture of a cell's size is shown pixel for pixel.
PIXELS = noise((27, 36, 3)).repeat(10, 0).repeat(10, 1)


def flags(*names):
    return pytest.mark.flags("preview", *names)


def shown():
    """The last picture, before and after. A chart or a reference would stand above it."""
    width, height = sheet.CELL
    pixels = io.read("sheet.png").pixels
    if pixels.shape[1] > 3 * width:  # a single picture is enlarged, so the middle of each block is read
        rows, columns = (np.int32((np.arange(side) // 10 + 0.5) * 10 * 680 / width) for side in (height, width))
        return pixels[40 + rows][:, 64 + columns], pixels[40 + rows][:, 756 + columns]
    pixels = pixels[-height - 70 :]
    return pixels[12 : 12 + height, 12 : 12 + width], pixels[12 : 12 + height, 16 + width : 16 + 2 * width]


@pytest.fixture(autouse=True)
def _picture(tmp_path):
    write_png(tmp_path / "in/a.png", PIXELS)


@pytest.mark.parametrize(("options", "without", "expected"), color_options("preview"))
def test_color_options(cli, options, without, expected):
    cli(f"preview in -o sheet.png {options}")
    on_screen = Transform("D65", space=expected.output_space, output_space="srgb")
    assert gap(shown()[1], on_screen(expected(PIXELS))) <= 1


@pytest.mark.parametrize(
    "options",
    [
        pytest.param("--from auto --force", marks=flags("--force")),
        pytest.param("--from auto:gray-world --smooth 9", marks=flags("--smooth")),
        pytest.param("--reference warm.png", marks=flags("--reference")),
        pytest.param("--card 1,1,5,5", marks=flags("--card")),
        pytest.param(f"--chart chart.png --corners {TYPED_CORNERS}", marks=flags("--chart", "--corners")),
        pytest.param("--whites whites.csv", marks=flags("--whites")),
        pytest.param("--transform t.json", marks=flags("--transform")),
    ],
)
def test_each_source_of_a_white(cli, tmp_path, options):
    write_png(tmp_path / "warm.png", scene("3500K"))
    write_png(tmp_path / "chart.png", CHART)
    Path("whites.csv").write_text("a.png,F2\n")
    Transform("D50").save("t.json")
    cli(f"preview in -o sheet.png {options}")
    cli(f"convert in -o out {options}")
    assert gap(shown()[1], io.read("out/a.png").pixels) <= 1
    assert gap(shown()[1], PIXELS) > 1


@flags("--card")
def test_the_card_is_marked(cli):
    cli("preview in -o sheet.png --card 100,100,9,9")
    assert io.read("sheet.png").pixels[40 + 189, 64 + 197].tolist() == [255, 0, 255]


@flags("-o", "--count", "--json", "--exclude", "--files-from", "--max-pixels", "--jobs")
def test_which_pictures_are_shown(cli, tmp_path):
    folder_of(tmp_path / "many", 9)

    def names(options, status=0):
        return [Path(name).name for name, _ in cli.json(f"preview -o s.jpg --from A {options}", status)["pictures"]]

    assert len(names("many --count 4 --jobs 2")) == 4
    assert names("many --exclude 1 --exclude 2") == ["0000.png", "0003.png", "0006.png"]
    Path("list.txt").write_text("many/1/0004.png\n")
    assert names("--files-from list.txt") == ["0004.png"]
    assert names("in many/0/0000.png --max-pixels 100", status=1) == ["0000.png"]


@flags("--format", "--background", "--bits", "--depth")
def test_what_changes_the_look_of_a_file(cli, tmp_path):
    write_png(tmp_path / "clear.png", np.dstack([PIXELS, 0 * PIXELS[..., 0]]))
    cli("preview clear.png -o sheet.png --from D65 --format jpeg --background red")
    assert gap(shown()[1], (255, 0, 0)) == 0
    write_png(tmp_path / "twelve.png", np.rint(PIXELS / 255 * 4095).astype(np.uint16))
    cli("preview twelve.png -o sheet.png --from D65 --bits 12 --depth 8")
    assert gap(shown()[1], PIXELS) <= 1


@flags("--overwrite")
def test_a_sheet_replaces_a_sheet_and_no_photograph(cli, tmp_path):
    write_png(tmp_path / "sheet.png", PIXELS)
    assert "--overwrite" in cli("preview in -o sheet.png --from A", status=2).err
    cli("preview in -o sheet.png --from A --overwrite")
    cli("preview in -o sheet.png --from F2")
    assert gap(shown()[1], Transform("F2")(PIXELS)) <= 1


@flags(
    *[
        "--quality",
        "--strip",
        "--keep-dates",
        "--resume",
        "--dry-run",
        "--backend",
        "--device",
        "--memory",
        "--scheduler",
    ]
)
def test_the_rest_of_a_convert_command_is_accepted_and_changes_nothing(cli):
    cli("preview in -o plain.png --from A")
    rest = "--quality 9 --strip --keep-dates --resume --dry-run --backend numpy --device 0 --memory 1G --scheduler none"
    cli(f"preview in -o sheet.png --from A {rest}")
    assert Path("sheet.png").read_bytes() == Path("plain.png").read_bytes()


def test_light_shows_where_its_alpha_is_0(cli):
    io.write("fire.exr", io.Image(np.full((270, 360, 4), (0.6, 0, 0, 0), np.float32), LINEAR_SRGB, premultiplied=True))
    cli("preview fire.exr -o sheet.png --from D65")
    assert gap(shown()[1], (229, 118, 118)) <= 1


@pytest.mark.parametrize("has_fonts", [True, False])
def test_captions_tell_any_two_letters_apart(monkeypatch, has_fonts):
    if not has_fonts:
        monkeypatch.setattr(drawing, "font", ImageFont.load_default)
    sheets = [sheet.contact_sheet([sheet.BeforeAndAfter(PIXELS, PIXELS, [letter])]).tobytes() for letter in "äöмя猫犬"]
    assert len(set(sheets)) == 6
