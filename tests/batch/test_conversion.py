import os
import sys
import unicodedata
from pathlib import Path

import numpy as np
import pytest

import gpucat
from gpucat import Transform, io
from tests import oracles
from tests.pictures import contents, folder_of, gap, noise, smooth, write_png


def statuses(report):
    return {Path(result.input).name: result.error or result.status for result in report}


def test_a_tree_is_mirrored_with_depth_and_alpha(tmp_path):
    pixels = {"a.png": noise((5, 7, 3)), "deep/er/b.png": noise((5, 7, 4), np.uint16)}
    for name, values in pixels.items():
        write_png(tmp_path / "in" / name, values)
    report = gpucat.convert(tmp_path / "in", tmp_path / "out", "A", "D65")
    assert (report.ok, report.done, report.pixels) == (True, 2, 70)
    assert 0 < report.clipped < 1
    for name, values in pixels.items():
        found, top = io.read(tmp_path / "out" / name).pixels, np.iinfo(values.dtype).max
        assert gap(found[..., :3], oracles.tungsten_to_daylight(values[..., :3] / top) * top) < 1
        assert np.array_equal(found[..., 3:], values[..., 3:])


def test_patterns_and_lists_mirror_the_tree_below_them(tmp_path):
    source = folder_of(tmp_path / "in", 4)
    gpucat.convert(f"{source}/**/000[01].png", tmp_path / "pattern", "A")
    gpucat.convert([], tmp_path / "list", "A", files_from=[source / "0/0000.png", source / "1/0001.png"])
    assert sorted(contents(tmp_path / "pattern")) == sorted(contents(tmp_path / "list")) == ["0/0000.png", "1/0001.png"]


def test_a_folder_as_people_have_it(tmp_path):
    source = tmp_path / "in [2024]"
    names = ["a b.PNG", "é[1].png", os.fsdecode(b"\xff\xfe.png"), "-x.png", "new\nline.png"]
    for name in names:
        write_png(source / name)
    for name in (".DS_Store", "._a b.PNG", "a b.xmp", "notes"):
        (source / name).write_text("not an image")
    (source / "loop").symlink_to(source)
    (source / "self").symlink_to("self")
    (source / "gone.png").symlink_to("nowhere")
    os.mkfifo(source / "pipe.png")
    (source / "layers.psd").write_text("8BPS")
    for resume in (False, True):
        report = gpucat.convert(source, source / "out", "A", resume=resume)
        assert (report.done + report.kept, report.skipped, report.failed) == (5, 6, 2)
        assert sorted(contents(source / "out")) == sorted(names)
    assert "cannot be read" in statuses(report)["gone.png"]
    assert "PSD data" in statuses(report)["layers.psd"]
    assert gpucat.convert(source / "é[1].png", tmp_path / "one.png", "A").ok


def test_an_unreadable_file_fails_alone(tmp_path, monkeypatch):
    def refuse(self, path):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("gpucat.batch.storage.disk.Disk.open", refuse)  # root can read any file
    (result,) = gpucat.convert(write_png(tmp_path / "a.png"), tmp_path / "out", "A")
    assert result.error == "it cannot be read: Permission denied"


def test_inputs_are_never_overwritten(tmp_path):
    source = folder_of(tmp_path / "in", 2)
    (tmp_path / "alias").symlink_to(source)
    before = contents(source)
    for output in (source, tmp_path / "alias", source / "0/.."):
        assert set(statuses(gpucat.convert(source, output, "A", overwrite=True)).values()) == {
            "the output would overwrite an input"
        }
    assert not gpucat.convert(source / "0/0000.png", source / "0/0000.png", "A", overwrite=True).ok
    assert contents(source) == before


def test_outputs_are_replaced_only_with_overwrite(tmp_path):
    source, output = write_png(tmp_path / "a.png"), tmp_path / "out/a.png"
    output.parent.mkdir()
    output.write_text("precious")
    for resume in (False, True):
        assert "--overwrite" in statuses(gpucat.convert(source, output.parent, "A", resume=resume))["a.png"]
        assert contents(output.parent) == {"a.png": b"precious"}
    assert gpucat.convert(source, output.parent, "A", overwrite=True).ok
    assert io.read(output).pixels.shape == (6, 8, 3)


def test_two_inputs_for_one_output_are_both_refused(tmp_path):
    for name in ("a.png", "a.tif", "b.tif"):
        io.write(tmp_path / "in" / name, smooth())
    found = statuses(gpucat.convert([tmp_path / "in", tmp_path / "in/b.tif"], tmp_path / "out", "A", format="png"))
    assert "a.tif would be written to the same output" in found["a.png"]
    assert "a.png would be written to the same output" in found["a.tif"]
    assert list(contents(tmp_path / "out")) == ["b.png"]


def test_a_dry_run_writes_nothing(tmp_path):
    report = gpucat.convert(
        [folder_of(tmp_path / "in", 3), tmp_path / "missing.png"], tmp_path / "out", "A", dry_run=True
    )
    assert (report.planned, report.failed) == (3, 1)
    assert not (tmp_path / "out").exists()


def test_one_white_per_file_from_a_reference_or_from_a_table(tmp_path):
    for name, color in (("warm", (200, 160, 110)), ("cold", (120, 160, 200))):
        write_png(tmp_path / f"in/{name}.png", np.full((8, 8, 3), color, np.uint8))

    def tints(*arguments, **options):
        assert gpucat.convert(tmp_path / "in", tmp_path / "out", *arguments, overwrite=True, **options).ok
        return [int(np.ptp(io.read(tmp_path / f"out/{name}.png").pixels)) > 1 for name in ("warm", "cold")]

    assert tints("auto") == [True, True]  # one colour does not tell the light
    assert tints("auto:gray-world") == [False, False]
    assert tints("auto:card:1,1,4,4", reference=tmp_path / "in/warm.png") == [False, True]
    (tmp_path / "whites.csv").write_text("File;White\r\nin\\cold.png;rgb:120,160,200\r\n", "utf-16")
    assert tints("D65", whites=tmp_path / "whites.csv") == [True, False]
    (tmp_path / "whites.csv").write_text("warm.png,rgb:200,160,110\n")
    assert (
        "does not list it"
        in statuses(gpucat.convert(tmp_path / "in", tmp_path / "other", whites=tmp_path / "whites.csv"))["cold.png"]
    )
    (tmp_path / "whites.csv").write_text("file,white\nwarm.png,A\ncold.png,D56\n")
    with pytest.raises(ValueError, match=r"whites\.csv: line 3: unknown white"):
        gpucat.convert(tmp_path / "in", tmp_path / "other", whites=tmp_path / "whites.csv")


def test_a_table_in_a_code_page_never_gives_the_fallback_white_silently(tmp_path):
    for name in ("café", "лампа", "plain"):
        write_png(tmp_path / f"in/{name}.png", smooth())
    (tmp_path / "whites.csv").write_bytes("café.png,A\n".encode("cp1252") + "лампа.png,A\n".encode("cp1251"))
    with pytest.warns(UserWarning, match="name no file"):
        found = statuses(gpucat.convert(tmp_path / "in", tmp_path / "out", "D50", whites=tmp_path / "whites.csv"))
    assert found["café.png"] == found["plain.png"] == "done"
    assert "save it as UTF-8" in found["лампа.png"]
    (tmp_path / "whites.csv").write_text("file,white\n")
    with pytest.raises(ValueError, match="lists no files"):
        gpucat.convert(tmp_path / "in", tmp_path / "out", whites=tmp_path / "whites.csv")


def test_saved_transforms_and_models_honor_each_files_space(tmp_path):
    for name in ("a", "b"):
        io.write(tmp_path / f"in/{name}.png", smooth(), space="adobe-rgb")
    Transform("A", method="cat16", degree=0.8).save(tmp_path / "t.json")
    model = gpucat.fit.spectral("A")
    model.save(tmp_path / "m.json")
    gpucat.convert(tmp_path / "in", tmp_path / "saved", transform=tmp_path / "t.json")
    gpucat.convert(tmp_path / "in", tmp_path / "model", "A", method=tmp_path / "m.json")
    assert np.array_equal(
        io.read(tmp_path / "saved/a.png").pixels, Transform("A", "D65", "cat16", "adobe-rgb", degree=0.8)(smooth())
    )
    assert np.array_equal(io.read(tmp_path / "model/a.png").pixels, Transform("A", "D65", model, "adobe-rgb")(smooth()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"source": None}, "name the light"),
        ({"source": "auto:magic"}, "unknown estimator"),
        ({"format": "psd"}, "unknown format"),
        ({"format": "jpeg", "depth": 16}, "cannot hold 16-bit"),
        ({"quality": 0}, "from 1 to 100"),
        ({"jobs": 0}, "at least 1"),
        ({"memory": "lots"}, "such as 500M"),
        ({"source": "auto", "degree": 2}, "between 0 and 1"),
        ({"transform": Transform("A")}, "not both"),
        ({"output_dir": "one.png"}, "the input must be one file"),
    ],
)
def test_bad_arguments_raise_before_any_work(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ValueError, match=message):
        gpucat.convert(folder_of(tmp_path / "in", 2), **{"output_dir": "out", "source": "A"} | options)
    assert os.listdir() == ["in"]  # noqa: PTH208


@pytest.mark.parametrize("names", [("a.png", "A.PNG"), ("\u00e9/b.png", "e\u0301/b.png")])
@pytest.mark.parametrize("forgiving", [False, True])
def test_names_that_are_one_file_in_the_output_folder_collide(tmp_path, monkeypatch, names, forgiving):
    for name in (*names, "other.png"):
        write_png(tmp_path / "in" / name)
    if forgiving:  # as the disks of macOS answer

        def lexists(path, real=os.path.lexists):
            return real(path) or real(Path(path).with_name(unicodedata.normalize("NFC", Path(path).name).lower()))

        monkeypatch.setattr(os.path, "lexists", lexists)
    report = gpucat.convert(tmp_path / "in", tmp_path / "out", "A")
    errors = [result.error for result in report if result.error]
    assert len(errors) == (2 if forgiving else 0)
    assert all("would be written to the same output" in error for error in errors)
    assert len(contents(tmp_path / "out")) == 3 - len(errors)


def test_a_run_that_converts_nothing_leaves_no_folder(tmp_path):
    io.write(tmp_path / "in/deep/a.jpg", smooth())
    data = (tmp_path / "in/deep/a.jpg").read_bytes()
    (tmp_path / "in/deep/a.jpg").write_bytes(data[:-200] + b"\xff\xd9")
    for output in ("new/out", "new/b.jpg"):
        report = gpucat.convert(tmp_path / ("in" if output == "new/out" else "in/deep/a.jpg"), tmp_path / output, "A")
        assert (report.failed, report.journal) == (1, None)
        assert not (tmp_path / "new").exists()


def test_a_name_that_looks_like_a_misspelt_image(tmp_path):
    with pytest.warns(UserWarning, match=r"c\.jpgg is taken as a folder.*did you mean \.jpg"):
        gpucat.convert(write_png(tmp_path / "a.png"), tmp_path / "c.jpgg", "A")
    for name in ("d.jpgg/", "v1.2", "shoot.final"):
        assert gpucat.convert(tmp_path / "a.png", f"{tmp_path}/{name}", "A").ok


def test_a_name_that_is_too_long_is_called_so(tmp_path):
    source = write_png(tmp_path / ("x" * 251 + ".png"))
    (result,) = gpucat.convert(source, tmp_path / "out", "A", format="webp")
    assert result.error == "the output cannot be written: File name too long"


def test_a_pattern_below_a_folder_with_brackets(tmp_path):
    for name in ("shoot [2024]/a.png", "shoot [2024]/day [1]/b.png", "shoot 2/wrong.png"):
        write_png(tmp_path / name)
    gpucat.convert(f"{tmp_path}/shoot [2024]/*.png", tmp_path / "one", "A")
    gpucat.convert(f"{tmp_path}/shoot*/day [1]/?.png", tmp_path / "two", "A")
    assert (list(contents(tmp_path / "one")), list(contents(tmp_path / "two"))) == (
        ["a.png"],
        ["shoot [2024]/day [1]/b.png"],
    )


@pytest.mark.timeout(30)
@pytest.mark.parametrize("pattern", ["in", "in/**/*.png", "in/**"])
def test_links_that_loop_end_at_once(tmp_path, pattern):
    write_png(tmp_path / "in/a.png")
    write_png(tmp_path / "beside.png")
    for number in range(12):
        (tmp_path / f"in/{number}").mkdir()
        for target in ("..", "../..", *(f"../{other}" for other in range(12))):
            (tmp_path / f"in/{number}/to{target.replace('/', '-')}").symlink_to(target)
    assert gpucat.convert(f"{tmp_path}/{pattern}", tmp_path / "out", "A").ok
    assert list(contents(tmp_path / "out")) == ["a.png"]


def test_a_missing_extra_is_found_before_the_work(tmp_path, monkeypatch):
    source = folder_of(tmp_path / "in", 2)
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    for call in (
        lambda: gpucat.convert(source, tmp_path / "out", "A", format="exr"),
        lambda: gpucat.compare(source, source, map=tmp_path / "out", map_format="exr"),
    ):
        with pytest.raises(ImportError, match="needs the exr extra"):
            call()
    assert not (tmp_path / "out").exists()
    (source / "a.exr").touch()
    with pytest.warns(UserWarning, match="reading OpenEXR files needs the exr extra"):
        assert gpucat.convert(source, tmp_path / "out", "A").done == 2
