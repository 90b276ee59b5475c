"""The options of `convert` and `fit chart` that find the light in the pictures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import gpucat
from gpucat import Transform, WhiteTracker, adapt, estimate_white, io
from gpucat.colorimetry import spectra
from tests.cli.test_fit import is_plot
from tests.pictures import gap, write_png
from tests.scenes import CORNERS, chart_picture, encoded, scene, surfaces_under

FIXTURES = Path(__file__).parents[1] / "fixtures"
WARM = scene("3500K")
CHART = encoded(chart_picture(0.4 * surfaces_under("FL11").clip(0.002)))
AS_AUTO = {"tone_curve": "camera", "highlights": "neutral"}
TYPED_CORNERS = ",".join(map(str, CORNERS.ravel()))


def flags(*names):
    return pytest.mark.flags("convert", *names)


@pytest.fixture(autouse=True)
def _pictures(tmp_path):
    write_png(tmp_path / "a.png", WARM)
    write_png(tmp_path / "chart.png", CHART)


@flags("--card")
def test_a_card(cli):
    printed = cli("convert chart.png -o b.png --card 270,290,40,40").out
    assert np.ptp(io.read("b.png").pixels[300, 280]) <= 1
    assert "White " in printed


@flags("--force")
def test_a_picture_without_a_cast_is_left_alone_unless_forced(cli, tmp_path):
    green = (scene() * [0.6, 1, 0.6]).astype(np.uint8)
    write_png(tmp_path / "green.png", green)
    assert "no plausible light" in cli("convert green.png -o left.png --from auto").out
    cli("convert green.png -o forced.png --from auto --force")
    assert np.array_equal(io.read("left.png").pixels, green)
    assert (
        gap(
            io.read("forced.png").pixels,
            adapt(green, estimate_white(green, tone_curve="camera", force=True), **AS_AUTO),
        )
        <= 1
    )


def test_the_tone_curve_is_on_only_for_auto_alone(cli):
    for white, options in (("auto", AS_AUTO), ("auto:gray-world", {"highlights": "neutral"}), ("3500K", {})):
        cli(f"convert a.png -o b.png --from {white} --overwrite")
        assert gap(io.read("b.png").pixels, adapt(WARM, white, **options)) <= 1


@flags("--smooth")
def test_a_time_lapse_is_followed_in_name_order(cli, tmp_path):
    frames = [scene(f"{kelvin}K") for kelvin in (3400, 3500, 3600, 3700, 3800)]
    for number in (3, 0, 4, 1, 2):
        write_png(tmp_path / f"lapse/{number}.png", frames[number])
    cli("convert lapse -o out --from auto --smooth 8")
    tracker = WhiteTracker(8, tone_curve="camera")
    for number, frame in enumerate(frames):
        assert gap(io.read(f"out/{number}.png").pixels, adapt(frame, tracker(frame), **AS_AUTO)) <= 1
    assert gap(io.read("out/4.png").pixels, adapt(frames[4], "auto", **AS_AUTO)) > 2


@flags("--chart", "--corners", "--exposure")
def test_a_chart_corrects_a_batch_as_its_saved_fit_does(cli):
    cli(f"fit chart chart.png --corners {TYPED_CORNERS} -o fix.json")
    cli(f"convert a.png -o direct.png --chart chart.png --corners {TYPED_CORNERS}")
    cli("convert a.png -o saved.png --transform fix.json")
    assert np.array_equal(io.read("direct.png").pixels, io.read("saved.png").pixels)
    assert np.array_equal(io.read("direct.png").pixels, Transform.load("fix.json")(WARM))
    cli("convert chart.png -o bright.png --chart chart.png --exposure chart")
    assert gap(io.read("bright.png").pixels[300, 350], encoded(surfaces_under("D65")[21])) <= 3
    assert "does not fit" in cli("convert a.png -o c.png --chart chart.png --corners 0,0,90,0,90,60,0,60", status=2).err


@pytest.mark.flags("fit chart", "-o", "--corners", "--json", "--plot", "--set-brightness", "--space")
def test_fit_chart(cli):
    line = f"fit chart chart.png --corners {TYPED_CORNERS}"
    expected = gpucat.fit.photographed_chart("chart.png", CORNERS)
    assert gap(cli.json(line)["left_out"], expected.left_out) < 1e-9
    mean = next(row for row in cli(f"{line} -o fix.json --plot p.png").out.splitlines() if row.startswith("mean"))
    assert gap(mean.split()[1:], [each.mean() for each in (expected.before, expected.after, expected.left_out)]) < 0.006
    assert is_plot("p.png")
    cli(f"{line} --set-brightness --space display-p3 -o bright.json")
    kept, bright = Transform.load("fix.json"), Transform.load("bright.json")
    assert bright.space.name == "display-p3"
    assert bright(CHART)[300, 350, 1] > kept(CHART)[300, 350, 1] + 30


@pytest.mark.flags("fit chart", "--references", "--grid")
def test_another_chart(cli):
    """The lower half of a ColorChecker."""
    surfaces = spectra.color_checker()[12:]
    np.savetxt("half.csv", np.c_[surfaces.wavelengths, surfaces.values.T], delimiter=",")
    found = cli.json("fit chart chart.png --corners 140,220,500,220,500,340,140,340 --references half.csv --grid 6x2")
    assert len(found["after"]) == 12
    assert np.mean(found["after"]) < 2.3 < np.mean(found["before"])


def test_a_run_that_the_first_release_began_keeps_its_estimator(cli, tmp_path):
    write_png(tmp_path / "in/a.png", WARM)
    write_png(tmp_path / "in/b.png", scene("9000K"))
    Path("out").mkdir()
    Path("out/.gpucat-journal.jsonl").write_text(
        (FIXTURES / "journal-v1-auto.jsonl").read_text().replace("/data", str(tmp_path))
    )
    cli("convert in -o out --from auto --resume")
    assert np.array_equal(io.read("out/b.png").pixels, adapt(scene("9000K"), "auto:shades-of-gray"))


@pytest.mark.parametrize(
    ("journal", "options", "as_begun"), [("card", "--card 20,20,10,10", True), ("auto", "--from auto", False)]
)
def test_a_run_that_0_2_began_goes_on_as_it_began_or_begins_again_and_says_so(
    cli, tmp_path, journal, options, as_begun
):
    blown = WARM.copy()
    blown[-8:] = 255
    write_png(tmp_path / "in/a.png", blown)
    cli(f"convert in -o out {options} --highlights clip")
    heading, record = map(json.loads, (FIXTURES / f"journal-v1-0.2-{journal}.jsonl").read_text().splitlines())
    ours = json.loads(Path("out/.gpucat-journal.jsonl").read_text().splitlines()[-1])
    ours["state"] = f"{ours['state'].rpartition(':')[0]}:{record['state'].rpartition(':')[2]}"
    Path("out/.gpucat-journal.jsonl").write_text(f"{json.dumps(heading)}\n{json.dumps(ours)}\n")
    for name in ("b", "c"):  # the second resumes a run that this release went on with
        write_png(tmp_path / f"in/{name}.png", blown)
        printed = cli(f"convert in -o out {options} --resume").out
        assert ("converted again" in printed) == (name == "b" and not as_begun)
    results = [io.read(f"out/{name}.png").pixels for name in "abc"]
    assert np.ptp(results, axis=0).max() == 0
    assert (np.ptp(results[0][-1]) > 0) == as_begun


def test_a_run_that_0_1_began_with_a_reference_keeps_its_estimator(cli, tmp_path):
    write_png(tmp_path / "in/b.png", scene("9000K"))
    Path("out").mkdir()
    shutil.copy(FIXTURES / "journal-v1-auto.jsonl", "out/.gpucat-journal.jsonl")
    cli("convert in -o out --reference a.png --resume")
    assert np.array_equal(io.read("out/b.png").pixels, adapt(scene("9000K"), estimate_white(WARM, "shades-of-gray")))
    assert cli.json("convert in -o out --reference a.png --resume")["kept"] == 1


def test_the_journal_holds_the_settings_as_they_were_resolved(cli):
    cli("convert a.png -o out --from auto")
    settings = json.loads(Path("out/.gpucat-journal.jsonl").read_text().splitlines()[0])["settings"]
    assert (settings["defaults"], settings["highlights"], settings["tone_curve"]["shoulder"]) == (3, "neutral", 5)
    assert settings["white"].startswith("auto, revision ")
