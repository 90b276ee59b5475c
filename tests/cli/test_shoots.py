"""One white for a shoot, cards and charts by their own values, and the tables of an ISP."""

import json
import shutil
from pathlib import Path

import distributed
import numpy as np
import pytest

import gpucat
from gpucat import io
from gpucat.colorimetry import spaces, spectra
from gpucat.io.measurements.charts import read_chart_values
from tests.io.formats.test_raw import fractions, write_dng
from tests.oracles import SRGB_TO_XYZ, colour, output_of
from tests.pictures import contents, gap, write_png
from tests.scenes import CORNERS, chart_picture, encoded, scene, surfaces_under

TYPED_CORNERS = ",".join(map(str, CORNERS.ravel()))


def write_shoot(folder, light="3800K", seeds=range(6)):
    Path(folder).mkdir(exist_ok=True)
    for seed in seeds:
        write_png(Path(folder, f"{seed}.png"), scene(light, seed))


@pytest.mark.flags("convert", "--together", "--reference")
@pytest.mark.flags("white", "--together")
@pytest.mark.flags("preview", "--together")
def test_every_route_gives_a_shoot_one_white_and_names_the_odd_picture(cli):
    write_shoot("in")
    write_shoot("in", "14000K", [9])
    report = cli.json("convert in -o a --together")
    ((x, y),) = {tuple(file["xy"]) for file in report["files"]}
    assert 3400 < gpucat.White.from_xy(x, y).cct < 4500
    assert [Path(name).name for name in report["disagreeing"]] == ["9.png"]
    assert "another light: in/9.png." in cli("convert in -o b --from auto --together -j 1").out
    cli("convert in -o c --reference in")
    assert contents(Path("a")) == contents(Path("b")) == contents(Path("c"))
    assert {tuple(each["xy"]) for each in cli.json("white in --together")["whites"]} == {(x, y)}
    assert len({caption.split(";")[0] for _, caption in cli.json("preview in --together")["pictures"]}) == 1
    assert "needs --from auto" in cli("convert in -o d --together --from A", 2).err
    assert "overwrite an input" in cli("convert a -o in --reference in --overwrite", 1).err


def test_copies_of_one_picture_share_a_vote(cli):
    write_shoot("in")
    whites = []
    for copies in (1, 20):
        for number in range(copies):
            write_png(Path(f"in/burst{number}.png"), scene("6000K", 7))
        whites.append(cli.json("white in --together")["whites"][0]["cct"])
    assert whites[1] == pytest.approx(whites[0], abs=150)


def test_a_right_shoot_is_copied(cli):
    write_shoot("in", "D65")
    assert all(file["copied"] for file in cli.json("convert in -o out --together")["files"])


def test_resume_keeps_the_white_that_the_run_began_with(cli):
    write_shoot("in", seeds=range(3))
    first = cli.json("convert in -o out --together")["files"][0]["xy"]
    write_shoot("in", "3000K", range(3, 9))
    report = cli.json("convert in -o out --together --resume")
    assert (report["kept"], report["done"]) == (3, 6)
    assert all(file["xy"] == first for file in report["files"] if file["status"] == "done")
    assert cli.json("convert in -o anew --together")["files"][0]["xy"] != first


@pytest.mark.parametrize("card", ["290,310", "45.3%,70.5%", "42.2%,66%,6%,9%"])
def test_a_card_may_be_a_point_or_percentages(cli, card):
    write_png(Path("in.png"), encoded(chart_picture(0.6 * surfaces_under("D50").clip(0.002))))
    assert not cli(f"convert in.png -o out.png --card {card}").err
    assert np.ptp(io.read("out.png").pixels[310, 290]) <= 1
    assert "does not lie within" in cli("convert in.png -o far.png --card 101%,5", 1).err


def test_a_single_picture_gets_rulers(cli):
    write_png(Path("in.png"), np.zeros((1000, 2000, 3), np.uint8))
    cli("preview in.png -o sheet.png")
    sheet = io.read("sheet.png").pixels
    rows, columns = np.nonzero(sheet[:, :750].max(axis=2) == 0)
    ticks = np.flatnonzero(sheet[rows.min() - 2, :740, 0] == 255)
    assert (
        gap((ticks[ticks >= columns.min()] - columns.min()) / (np.ptp(columns) + 1) * 2000, np.arange(0, 2000, 200)) < 4
    )
    cli("preview in.png -o sheet.png")  # it is known for a sheet, and replaced


def test_the_spydercheckr_agrees_with_the_srgb_codes_of_its_data_sheet():
    printed = {"1A": (210, 121, 117), "4A": (66, 157, 179), "2B": (203, 205, 196), "3C": (193, 149, 91)}
    printed |= {"1E": (249, 242, 238), "4E": (122, 118, 116), "3F": (245, 205, 0), "4F": (186, 26, 51)}
    printed |= {"1G": (222, 118, 32), "2G": (58, 88, 159), "1H": (98, 187, 166), "6H": (112, 76, 60)}
    names, xyz, *_ = read_chart_values("spydercheckr48")
    codes = dict(zip(names, encoded(xyz @ np.linalg.inv(SRGB_TO_XYZ).T), strict=True))
    assert max(gap(codes[name], code) for name, code in printed.items()) <= 2  # as far as the sheet agrees with itself
    assert read_chart_values("SpyderCheckr24").names == names[24:]


@pytest.mark.parametrize(
    "command",
    [
        pytest.param(each, marks=pytest.mark.flags(each, "--chart-values", "--grid"))
        for each in ("convert", "preview", "export", "stream")
    ],
)
def test_another_makers_chart_needs_its_values(cli, stream, command):
    light = read_chart_values("spydercheckr24").xyz @ np.linalg.inv(SRGB_TO_XYZ).T
    write_png(
        Path("in.png"), encoded(chart_picture(gpucat.adapt(0.6 * light, "D65", "D50", space="linear-srgb").clip(0.002)))
    )
    chart = f"--chart in.png --corners {TYPED_CORNERS}"
    values = "--chart-values spydercheckr24 --grid 6x4"
    if command == "stream":
        frame = io.read("in.png").pixels[130, 290].tobytes()
        found = np.frombuffer(stream(f"{chart} {values} --frame-size 1x1 --layout rgb24 --space srgb", frame), np.uint8)
        assert gap(found, encoded(0.6 * light[2])) <= 2
        return
    rest = {"convert": "in.png -o out.png", "preview": "in.png", "export": "-o out.cube"}[command]
    assert "(--chart-values)" in cli(f"{command} {rest} {chart}", 2).err
    cli(f"{command} {rest} {chart} {values}")
    assert command != "convert" or gap(io.read("out.png").pixels[130, 290], encoded(0.6 * light[2])) <= 2


def test_the_open_spydercheckr_has_a_hinge():
    light = (0.7 * read_chart_values("spydercheckr48").xyz @ np.linalg.inv(SRGB_TO_XYZ).T).clip(0.002)
    picture = np.full((315, 475, 3), 0.01)  # as ArgyllCMS lays it out
    for number, patch in enumerate(light):
        left, top = (11, 274)[number // 24] + number // 6 % 4 * 49, 10 + number % 6 * 50
        picture[top : top + 42, left : left + 42] = patch
    corners = [(8, 6), (467, 6), (467, 306), (8, 306)]
    fit = gpucat.fit.photographed_chart(io.Image(encoded(picture), spaces.SRGB), corners, "spydercheckr48")
    assert (fit.used.all(), fit.after.mean() < 0.5) == (True, True)


@pytest.mark.parametrize(
    "covers", [{20: (0.08, 0.2, 0.04)}, {19: (0.4, 0.22, 0.15), 12: (0.5, 0.5, 0.6)}], ids=["leaf", "thumb and glare"]
)
def test_covered_patches_are_left_out_and_named(covers):
    patches = 0.6 * surfaces_under("D50").clip(0.002)
    clean = gpucat.fit.photographed_chart(io.Image(encoded(chart_picture(patches)), spaces.SRGB), CORNERS)
    patches[list(covers)] = list(covers.values())
    with pytest.warns(UserWarning, match="seem covered or in glare were left out: .*neutral"):
        fit = gpucat.fit.photographed_chart(io.Image(encoded(chart_picture(patches)), spaces.SRGB), CORNERS)
    assert set(np.flatnonzero(~fit.used)) == set(covers)
    assert gap(fit.transform.rgb_matrix, clean.transform.rgb_matrix) < 0.02


def test_a_small_chart_is_found_in_24_megapixels():
    picture = np.full((4000, 6000, 3), 90, np.uint8)
    picture[3000:3220, 900:1220] = encoded(chart_picture(0.6 * surfaces_under("D50").clip(0.002)))[::2, ::2]
    fit = gpucat.fit.photographed_chart(io.Image(picture, spaces.SRGB))
    assert gap(fit.outlines[0].mean(axis=0), (985, 3065)) < 5


NM = np.arange(380.0, 781, 5)
SENSITIVITIES = np.exp(-0.5 * ((NM[:, None] - (600, 530, 460)) / (28, 38, 28)) ** 2)


def response_to(kelvin):
    white = colour.colorimetry.planck_law(NM * 1e-9, kelvin) @ SENSITIVITIES
    return white / white[1]


def check_tuning(text, temperatures, within):
    awb, ccm = json.loads(text)["algorithms"]
    curve = np.reshape(awb["rpi.awb"]["ct_curve"], (-1, 3))
    assert curve[:, 0] == pytest.approx(temperatures, rel=10 * within)
    assert curve[:, 1:] == pytest.approx(np.array([response_to(each)[::2] for each in temperatures]), rel=within)
    matrices = ccm["rpi.ccm"]["ccms"]
    assert [each["ct"] for each in matrices] == curve[:, 0].tolist()
    assert np.reshape([each["ccm"] for each in matrices], (-1, 3)).sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert matrices[0]["ccm"] != matrices[-1]["ccm"]


def test_each_light_of_an_isps_table_is_fitted_by_itself(cli):
    np.savetxt("camera.csv", np.c_[NM, SENSITIVITIES], "%.6f", ",", header="wavelength_nm,R,G,B", comments="")
    cli("fit camera camera.csv --light A -o camera.json")
    export = "export --from 6500K,2800K,4000K --space camera.json"
    for light in json.loads(cli(f"{export} --output-space srgb").out)["lights"]:
        balanced = response_to(light["cct"]) * light["gains"]
        assert balanced / balanced[1] == pytest.approx(1, abs=0.003)
    check_tuning(cli(f"{export} --format libcamera").out, [2800, 4000, 6500], 0.003)
    assert "two lights or more" in cli("export --from 4000K --space camera.json --format libcamera", 2).err
    shutil.copy(Path(__file__).parents[1] / "fixtures/model-camera-v1.json", "camera.json")
    assert "was fitted under" in cli(export).err


def test_libcameras_table_from_raw_shots_of_a_chart(cli):
    matrix = gpucat.fit.camera(spectra.Spectra(NM, SENSITIVITIES.T), "4000K").model.matrix
    for kelvin in (3000, 5500):
        light = colour.colorimetry.planck_law(NM * 1e-9, kelvin)[:, None] * SENSITIVITIES
        patches = spectra.color_checker().at(NM) @ light / light.sum(axis=0).max()
        tags = [fractions(50721, np.linalg.inv(matrix)), (50778, "H", 1, 21), fractions(50728, response_to(4000))]
        write_dng(f"{kelvin}.dng", 0.7 * chart_picture(patches), tags)
    printed = cli(f"export --chart 5500.dng --chart 3000.dng --corners {TYPED_CORNERS} --format libcamera").out
    check_tuning(printed, [3000, 5500], 0.03)


@pytest.mark.flags("convert", "--videos")
@pytest.mark.flags("preview", "--videos")
def test_clips_in_a_folder(cli):
    write_shoot("in", seeds=[0])
    output_of(
        "ffmpeg", "-v", "error", "-loop", "1", "-i", "in/0.png", "-t", "0.3", "-pix_fmt", "yuv420p", "in/clip.mp4"
    )
    assert "1 skipped as videos (--videos converts them)" in cli("convert in -o out --from auto").out
    report = cli.json("convert in -o out --from auto --videos --resume")
    assert (report["kept"], report["done"]) == (1, 1)
    assert cli.json("convert in -o out --from auto --videos --resume")["kept"] == 2
    before, after = cli.json("white in/clip.mp4 out/clip.mp4")["whites"]
    assert before["cct"] < 4600 < 5800 < after["cct"]
    assert len(cli.json("preview in --from auto --videos")["pictures"]) == 2
    assert len({tuple(file["xy"]) for file in cli.json("convert in -o one --together --videos")["files"]}) == 1


def test_a_cluster_gives_a_shoot_the_same_white(tmp_path):
    write_shoot(tmp_path / "in")
    gpucat.convert(tmp_path / "in", tmp_path / "here", together=True)
    with (
        distributed.LocalCluster(n_workers=1, dashboard_address=None) as cluster,
        distributed.Client(cluster) as client,
    ):
        gpucat.convert(tmp_path / "in", tmp_path / "there", together=True, scheduler=client)
    assert contents(tmp_path / "there") == contents(tmp_path / "here")
