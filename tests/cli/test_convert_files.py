"""The options of `convert` for folders and for what files leave unsaid."""

import os
from pathlib import Path

import numpy as np
import pytest

from gpucat import Transform, io
from tests.pictures import contents, folder_of, gap, noise, write_png


def flags(*names):
    return pytest.mark.flags("convert", *names)


@flags("--exclude")
def test_a_name_or_a_path_is_excluded(cli, tmp_path):
    folder_of(tmp_path / "in", 6)
    cli("convert in -o out --from A --exclude 1 --exclude '*2.png' --exclude 0/0003.png")
    assert sorted(contents(tmp_path / "out")) == ["0/0000.png", "2/0005.png"]


def test_system_folders_are_counted_and_skipped_unless_named(cli, tmp_path):
    for folder in ("", "@eaDir/a.png", ".Trashes/501", "__MACOSX", "$RECYCLE.BIN", ".thumbnails"):
        write_png(tmp_path / "in" / folder / "a.png")
    assert "5 " in cli("convert in -o out --from A").out
    assert list(contents(tmp_path / "out")) == ["a.png"]
    assert cli.json("convert in/.Trashes -o found --from A")["done"] == 1


@flags("--keep-dates")
def test_dates_are_kept_and_the_run_still_resumes(cli, tmp_path):
    os.utime(write_png(tmp_path / "in/a.png"), (1556712000, 1556712000))
    cli("convert in -o out --from A --keep-dates")
    assert Path("out/a.png").stat().st_mtime == 1556712000
    assert cli.json("convert in -o out --from A --keep-dates --resume")["kept"] == 1


@flags("--background")
def test_what_alpha_hid_stays_hidden(cli, tmp_path):
    write_png(tmp_path / "logo.png", np.full((16, 16, 4), (0, 255, 0, 0), np.uint8))
    for option, ground in (("", (255, 255, 255)), ("--background '#0080ff'", (0, 128, 255))):
        cli(f"convert logo.png -o logo.jpg --from A --overwrite {option}")
        assert gap(io.read("logo.jpg").pixels, ground) <= 2


@flags("--bits")
def test_twelve_bits_in_sixteen(cli, tmp_path):
    codes = noise((8, 8, 3), np.uint16) >> 4
    write_png(tmp_path / "a.png", codes)
    cli("convert a.png -o b.png --from A --bits 12 --depth 16")
    assert gap(io.read("b.png").pixels / 65535, Transform("A")(codes / 4095).clip(0, 1)) < 3e-4


def test_equal_errors_are_grouped_with_the_remedy(cli, tmp_path):
    folder_of(tmp_path / "in", 9)
    cli("convert in -o out --from A")
    printed = cli("convert in -o out --from A", status=1).err
    assert printed.count("--overwrite") == 2  # the first at once, and the others together
    assert str(tmp_path) not in printed
