import os
import pty
import subprocess
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

from gpucat import Transform, io
from tests import command, oracles
from tests.cli.cases import color_options
from tests.pictures import contents, folder_of, gap, noise, smooth, write_png

PIXELS = noise((12, 16, 3))


def flags(*names):
    return pytest.mark.flags("convert", *names)


@pytest.fixture
def picture(tmp_path):
    return write_png(tmp_path / "a.png", PIXELS)


@flags("-o", "--from")
def test_from_a_gives_what_colour_science_does(cli, picture):
    cli("convert a.png -o b.png --from A")
    assert gap(io.read("b.png").pixels, oracles.tungsten_to_daylight(PIXELS / 255) * 255) < 0.51


@pytest.mark.parametrize(("options", "without", "expected"), color_options("convert"))
def test_color_options(cli, picture, options, without, expected):
    cli(f"convert a.png -o b.png {options}")
    result = io.read("b.png")
    assert np.array_equal(result.pixels, expected(PIXELS))
    assert result.space == expected.output_space
    assert gap(result.pixels, without(PIXELS)) > 3


@flags("--transform")
def test_a_saved_transform(cli, picture):
    Transform("F2", degree=0.6).save("t.json")
    cli("convert a.png -o b.png --transform t.json")
    assert np.array_equal(io.read("b.png").pixels, Transform("F2", degree=0.6)(PIXELS))


@flags("--reference", "--whites")
def test_a_white_from_a_picture_or_a_table(cli, picture, tmp_path):
    write_png(tmp_path / "card.png", np.full((8, 8, 3), (200, 160, 110), np.uint8))
    cli("convert a.png -o b.png --from auto:gray-world --reference card.png")
    assert gap(io.read("b.png").pixels, Transform("rgb:200,160,110", highlights="neutral")(PIXELS)) <= 1
    Path("whites.csv").write_text("a.png,D50\n")
    cli("convert a.png -o c.png --whites whites.csv")
    assert np.array_equal(io.read("c.png").pixels, Transform("D50")(PIXELS))


@flags("--format", "--depth")
def test_format_and_depth(cli, picture):
    cli("convert a.png -o out --from A --format tiff --depth 16")
    assert Path("out/a.tif").read_bytes().startswith(b"II*")
    assert np.array_equal(io.read("out/a.tif").pixels, Transform("A")(PIXELS, dtype=np.uint16))


@flags("--quality")
def test_quality(cli, picture):
    cli("convert a.png -o b.jpg --from A --quality 37")
    PIL.Image.fromarray(PIXELS).save("pillow.jpg", quality=37)
    with PIL.Image.open("b.jpg") as ours, PIL.Image.open("pillow.jpg") as theirs:
        assert ours.quantization == theirs.quantization


@flags("--strip")
def test_strip(cli):
    exif = PIL.Image.Exif()
    exif[PIL.ExifTags.Base.Artist] = "A. Photographer"
    PIL.Image.fromarray(PIXELS).save("a.jpg", exif=exif)
    cli("convert a.jpg -o kept.jpg --from A")
    cli("convert a.jpg -o stripped.jpg --from A --strip")
    assert b"A. Photographer" in Path("kept.jpg").read_bytes()
    assert b"A. Photographer" not in Path("stripped.jpg").read_bytes()


@flags("--overwrite", "--resume", "--dry-run", "--json")
def test_what_becomes_of_an_output_that_exists(cli, picture):
    printed = cli("convert a.png -o out --from A --dry-run").out
    assert printed == "a.png -> out/a.png\n1 file to convert. Nothing was written.\n"
    assert not Path("out").exists()
    assert cli.json("convert a.png -o out --from A")["done"] == 1
    assert cli("convert a.png -o out --from A --resume").out == "0 files converted, 1 already done.\n"
    assert cli.json("convert a.png -o out --from D50", status=1)["failed"] == 1
    cli("convert a.png -o out --from D50 --overwrite")
    assert np.array_equal(io.read("out/a.png").pixels, Transform("D50")(PIXELS))


@flags("--files-from")
def test_files_from_a_list_as_windows_saves_it(cli, tmp_path):
    folder_of(tmp_path / "in", 3)
    Path("list.txt").write_text('"in/0/0000.png"\r\nin/1/0001.png\r\n', "utf-16")
    cli("convert --files-from list.txt -o out --from A")
    assert sorted(contents(tmp_path / "out")) == ["0/0000.png", "1/0001.png"]


@pytest.mark.parametrize("separator", ["\n", "\r\n", "\0"])
def test_files_from_stdin(tmp_path, separator):
    names = [str(path.relative_to(tmp_path)) for path in folder_of(tmp_path / "in", 2).rglob("*.png")]
    listed = separator.join([*names, ""])
    command.gpucat("convert", "--files-from", "-", "-o", "out", "--from", "A", input=listed, cwd=tmp_path)
    assert contents(tmp_path / "out").keys() == contents(tmp_path / "in").keys()


@flags("--backend", "--device")
def test_backend_and_device(cli, picture):
    assert cli.json("convert a.png -o b.png --from A --backend numpy")["files"][0]["backend"] == "numpy"
    assert "not for cpu" in cli("convert a.png -o c.png --from A --backend cpu --device 0", status=2).err


@flags("--max-pixels")
def test_max_pixels(cli, picture):
    assert "16×12 pixels" in cli("convert a.png -o b.png --from A --max-pixels 191", status=1).err
    cli("convert a.png -o b.png --from A --max-pixels 192")


def spy_on_decoding(folder, monkeypatch):
    """Makes each PNG take a while, and log its process and the times at which it began and ended."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(
        "import imagecodecs, os, time\n"
        "def decode(data, real=imagecodecs.spng_decode):\n"
        "    start = time.time()\n"
        "    time.sleep(0.3)\n"
        f"    with open({str(folder / 'log')!r}, 'a') as log: print(os.getpid(), start, time.time(), file=log)\n"
        "    return real(data)\n"
        "imagecodecs.spng_decode = decode\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(folder))
    return folder / "log"


@pytest.mark.parametrize(
    "line",
    [
        pytest.param("compare in in", marks=pytest.mark.flags("compare", "--jobs")),
        pytest.param("white in", marks=pytest.mark.flags("white", "--jobs")),
    ],
)
def test_other_commands_use_the_same_workers(cli, tmp_path, monkeypatch, line):
    folder_of(tmp_path / "in", 4)
    log = spy_on_decoding(tmp_path / "site", monkeypatch)
    printed = set()
    for jobs in (1, 2):
        printed.add(cli(f"{line} --jobs {jobs}").out)
        assert len(set(np.loadtxt(log)[:, 0])) == jobs
        log.unlink()
    assert len(printed) == 1


@flags("--jobs", "--memory")
def test_jobs_and_memory_limit_the_files_at_a_time(cli, tmp_path, monkeypatch):
    folder_of(tmp_path / "in", 6, 300_000)
    log = spy_on_decoding(tmp_path / "site", monkeypatch)

    def most_at_once(options):
        cli(f"convert in -o out --from A --overwrite {options}")
        _, starts, ends = np.loadtxt(log).T
        log.unlink()
        return max(np.sum((starts <= start) & (start < ends)) for start in starts)

    assert most_at_once("--jobs 1") == 1
    assert most_at_once("--jobs 3") > 1
    assert most_at_once("--jobs 3 --memory 1M") == 1


@flags("--scheduler")
def test_scheduler(cli, picture):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://", "silence_logs": 100}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        cli(f"convert a.png -o out --from A --scheduler {cluster.scheduler_address}")
        assert cluster.scheduler.n_tasks == 1
    assert np.array_equal(io.read("out/a.png").pixels, Transform("A")(PIXELS))


def test_the_summary_and_going_on_past_a_bad_file(cli, tmp_path):
    source = folder_of(tmp_path / "in", 3)
    write_png(source / "blown.png", np.full((8, 8, 3), 255, np.uint8))
    (source / "bad\x1b[2J.jpg").write_bytes(b"\xff\xd8\xff")
    (source / "notes.txt").write_text("no picture")
    printed = cli("convert in -o out --from a --to d65", status=1)
    counts, speed, white, clipped, assumed, blown = printed.out.splitlines()
    assert white == "White A."
    assert clipped.startswith("Most clipped: in/blown.png (100%)")
    assert counts == "4 files converted, 1 failed, 1 skipped as not images."
    assert "Mpx/s, backend c" in speed
    assert assumed == "Assumed srgb for 4 untagged files; --space overrides that."
    assert blown == "Blown highlights in 1 file take on a tint; --highlights neutral keeps them white."
    assert printed.err == "error: in/bad\\x1b[2J.jpg: the JPEG data is truncated\n"


def test_warnings_name_their_file(cli):
    io.write("a.png", smooth(np.uint16))
    assert "a.png: its 16-bit samples were reduced to 8-bit" in cli("convert a.png -o b.jpg --from A").err


@pytest.mark.parametrize("line", ["convert in -o out --from A", "compare in in", "white in"])
def test_a_terminal_gets_a_progress_bar(tmp_path, line):
    folder_of(tmp_path / "in", 3)
    ours, theirs = pty.openpty()
    options = {"stdout": subprocess.DEVNULL, "env": os.environ | {"TERM": "xterm"}, "cwd": tmp_path}
    subprocess.run([*command.COMMAND, *line.split()], stderr=theirs, check=True, **options)
    os.close(theirs)
    shown = b""
    with suppress(OSError):  # which is how a terminal ends
        while block := os.read(ours, 1 << 16):
            shown += block
    assert b"3/3" in shown


def test_one_picture_from_stdin_to_stdout(tmp_path, picture):
    line = [*command.COMMAND, "convert", "-", "-o", "-", "--from", "A", "--format", "npy"]
    result = subprocess.run(line, input=picture.read_bytes(), capture_output=True, check=True, cwd=tmp_path)
    assert np.array_equal(np.load(BytesIO(result.stdout)), Transform("A")(PIXELS))
    assert b"1 file converted" in result.stderr
    failed = subprocess.run(line, input=picture.read_bytes()[:-20], capture_output=True, cwd=tmp_path)
    assert (failed.returncode, failed.stdout) == (1, b"")
    assert list(tmp_path.iterdir()) == [picture]


@pytest.mark.parametrize("closed", [[2], [0, 1, 2]])
def test_it_works_with_its_streams_closed(tmp_path, closed):
    source = folder_of(tmp_path / "in", 3)
    (source / "bad.png").write_bytes(b"\x89PNG")
    line = [*command.COMMAND, "convert", source, "-o", tmp_path / "out", "--from", "A"]
    assert subprocess.run(line, preexec_fn=lambda: list(map(os.close, closed))).returncode == 1
    assert len(contents(tmp_path / "out")) == 3
