"""Tables of whites: `white --csv` writes them, and `--whites` reads them."""

import os
import shutil
from pathlib import Path

import pytest

import gpucat
from gpucat import Transform, io
from gpucat.correction.tables import WhiteTable
from tests.pictures import gap, write_png
from tests.scenes import scene

FIXTURES = Path(__file__).parents[1] / "fixtures"
ODD_NAMES = [
    "9.41\u202fAM.png",
    "9.41 AM.png",
    " a.png",
    "a.png",
    "b\\c.png",
    "b/c.png",
    "100%41.png",
    "100A.png",
    "é.png",
    "e\u0301.png",
    "a\nb.png",
    "=1.png",
    "#1.png",
    "white",
    "a.png;b.png c.png",
    '"q".png',
    os.fsdecode(b"caf\xe9.png"),
]


def serves(run, names, folders, table="whites.csv"):
    for number, name in enumerate(names):
        write_png(Path(name), scene(f"{3000 + 300 * number}K"))
    run(f"white {' '.join(folders)} --method gray-world --csv {table} -j 1")
    check(run, folders, table)


def check(run, folders, table="whites.csv"):
    for folder in folders:
        for file in run.json(f"convert {folder} -o out --overwrite --whites {table} -j 1")["files"]:
            assert gap(file["xy"], gpucat.estimate_white(io.read(file["input"]).pixels, "gray-world").xy) < 1e-8


def test_any_file_name(cli):
    serves(cli, [f"in/{name}" for name in ODD_NAMES], ["in"])


def test_a_folder_inside_its_namesake_also_once_it_has_moved(cli):
    serves(cli, ["photos/a.png", "photos/photos/a.png"], ["photos"])
    shutil.move("photos", "moved")
    check(cli, ["moved"])


def test_two_folders_with_the_same_names(cli):
    serves(cli, ["day/1.png", "night/1.png"], ["day", "night"], "tables/whites.csv")
    os.renames("night", "disk/night")
    check(cli, ["disk/night"], "tables/whites.csv")
    shutil.copytree("day", "other")
    assert "several folders" in cli("convert other -o out --whites tables/whites.csv", status=2).err


def test_a_row_that_names_no_file_is_warned_of(cli):
    write_png(Path("in/kitchen.png"))
    write_png(Path("elsewhere/hall.png"))
    Path("whites.csv").write_text("file,white\nkitchn.png,A\nelsewhere/hall.png,A\n")
    said = cli("convert in -o out --whites whites.csv --from D50").err
    assert "kitchn.png (line 2)" in said
    assert "hall" not in said


@pytest.mark.parametrize(
    ("version", "options"), [(1, {}), (2, {"tone_curve": "camera", "highlights": "neutral", "exposure": -0.5})]
)
def test_each_stored_version(tmp_path, version, options):
    image = io.read(write_png(tmp_path / "a.png", scene("3300K") | 64))
    table = shutil.copy(FIXTURES / f"whites-v{version}.csv", tmp_path)
    assert gap(gpucat.correct(image, whites=table).pixels, Transform((0.41, 0.39), **options)(image.pixels)) == 0
    overridden = gpucat.correct(image, whites=table, tone_curve="none")
    assert gap(overridden.pixels, Transform((0.41, 0.39), **options | {"tone_curve": "none"})(image.pixels)) == 0


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("gpucat-whites", "3", "needs a newer gpucat"),
        ("highlights", "white-ish", "highlights mode"),
        ("stops", "one", "must be a number"),
    ],
)
def test_a_wrong_cell_is_named(tmp_path, column, cell, message):
    (tmp_path / "w.csv").write_text(f"file,white,{column}\na.png,xy:0.4,0.4,{cell}\n")
    with pytest.raises(ValueError, match=f"w.csv: line 2: .*{message}"):
        WhiteTable(tmp_path / "w.csv")
