"""Bad files are refused quickly, by name and cause, and leave no output."""

import pickle
import random
import resource
import struct
import warnings
import zlib
from pathlib import Path

import numpy as np
import PIL.Image
import PIL.PngImagePlugin
import pytest
import tifffile

import gpucat
from gpucat import io
from gpucat.colorimetry import spaces
from tests import command
from tests.pictures import contents, smooth

SUFFIXES = ["jpg", "png", "tif", "webp", "avif", "heic", "jxl", "exr", "npy"]


def sample(folder, suffix):
    path, dtype = folder / f"good.{suffix}", "f2" if suffix == "exr" else "u1"
    io.write(
        path,
        io.Image(
            smooth(dtype, 96 * 128), spaces.LINEAR_SRGB if suffix == "exr" else spaces.SRGB, 1 if suffix == "exr" else 3
        ),
    )
    return path.read_bytes()


def mutations(data, count, seed=0):
    rng = random.Random(seed)
    for _ in range(count):
        changed = bytearray(data)
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(min(len(changed), rng.choice([200, 1200, len(data)])))
            changed[at : at + rng.choice([1, 1, 1, 4])] = rng.choice([b"\0", b"\xff", rng.randbytes(1), b"\xff" * 4])
        yield bytes(changed)


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("share", [0, 0.002, 0.03, 0.5, 0.97])
def test_truncated_files(tmp_path, suffix, share):
    data = sample(tmp_path, suffix)
    (tmp_path / f"cut.{suffix}").write_bytes(data[: int(len(data) * share)])
    (result,) = gpucat.convert(tmp_path / f"cut.{suffix}", tmp_path / "out", "A")
    assert result.status == "failed"
    assert any(words in result.error for words in ("empty", "truncated", "holds no"))
    assert not contents(tmp_path / "out")


def test_a_jpeg_with_a_hole_is_an_error_not_a_gray_half(tmp_path):
    data = sample(tmp_path, "jpg")
    (tmp_path / "a.jpg").write_bytes(data[: len(data) // 2] + b"\xff\xd9")
    with pytest.raises(ValueError, match=r"a\.jpg: the JPEG data is truncated or corrupt"):
        io.read(tmp_path / "a.jpg")


def test_a_png_with_a_flipped_bit(tmp_path):
    data = bytearray(sample(tmp_path, "png"))
    data[len(data) // 2] ^= 1
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(ValueError, match="corrupt"):
        io.read(tmp_path / "a.png")


def test_huge_headers_are_refused_under_a_memory_cap(tmp_path):
    png, jpeg = sample(tmp_path, "png"), sample(tmp_path, "jpg")
    head, at = b"IHDR" + struct.pack(">II", 60_000, 60_000) + png[24:29], jpeg.index(b"\xff\xc0") + 5
    (tmp_path / "huge.png").write_bytes(png[:12] + head + struct.pack(">I", zlib.crc32(head)) + png[33:])
    (tmp_path / "huge.jpg").write_bytes(jpeg[:at] + struct.pack(">HH", 60_000, 60_000) + jpeg[at + 4 :])
    (tmp_path / "large.jpg").write_bytes(jpeg[:at] + struct.pack(">HH", 30_000, 30_000) + jpeg[at + 4 :])
    result = command.gpucat(
        *("convert", tmp_path, "-o", tmp_path / "out", "--from", "A", "--backend", "cpu"),
        status=1,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30)),
    )
    assert result.stderr.count("claims 60000×60000 pixels") == 2
    assert "large.jpg: there is not enough memory" in result.stderr
    assert sorted(contents(tmp_path / "out")) == ["good.jpg", "good.png"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_fuzzed_files_are_read_or_refused(tmp_path, suffix):
    refused, path = 0, tmp_path / f"fuzzed.{suffix}"
    for data in mutations(sample(tmp_path, suffix), 120):
        path.write_bytes(data)
        try:
            with warnings.catch_warnings(action="ignore"):
                io.read(path, max_pixels=1_000_000)
        except ValueError as error:
            assert str(error).startswith(str(path))
            refused += 1
    assert refused


def test_pixels_that_disagree_with_the_header_are_never_written(tmp_path, monkeypatch):
    io.write(tmp_path / "a.webp", smooth())
    monkeypatch.setattr("imagecodecs.webp_decode", lambda *_, **__: np.array([smooth(), smooth()]))
    (result,) = gpucat.convert(tmp_path / "a.webp", tmp_path / "b.png", "A")
    assert "but it decodes to the shape (2, 48, 64, 3)" in result.error
    assert not (tmp_path / "b.png").exists()


@pytest.mark.parametrize("big", [False, True])
def test_a_tiff_that_is_cut_anywhere_in_its_tags_is_refused(tmp_path, big):
    tifffile.imwrite(tmp_path / "first.tif", smooth(), bigtiff=big, compression="lzw")
    gpucat.convert(tmp_path / "first.tif", tmp_path / "whole.tif", "A", output_space="prophoto")
    data = (tmp_path / "whole.tif").read_bytes()
    for missing in (1, 2, 5, *range(20, 900, 37)):
        (tmp_path / "cut.tif").write_bytes(data[:-missing])
        with pytest.raises(ValueError, match="truncated"):
            io.read(tmp_path / "cut.tif")


@pytest.mark.timeout(30)
@pytest.mark.parametrize("pages", [1, 3])
def test_tiff_pages_that_link_in_a_loop(tmp_path, pages):
    tifffile.imwrite(tmp_path / "a.tif", np.stack([smooth()] * pages), photometric="rgb")
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        link = file.pages.next_page_offset
    data = (tmp_path / "a.tif").read_bytes()
    (tmp_path / "a.tif").write_bytes(data[:link] + data[4:8] + data[link + 4 :])
    with pytest.raises(ValueError, match="in a loop"):
        io.read(tmp_path / "a.tif")


@pytest.mark.timeout(30)
@pytest.mark.parametrize(
    "opening", [b"<?xpacket", b"<rdf:Description", b"<xmp:Thumbnails ", b' hdrgm:a="', b" hdrgm:a"]
)
def test_xmp_that_never_closes(tmp_path, opening):
    info = PIL.PngImagePlugin.PngInfo()
    info.add_itxt("XML:com.adobe.xmp", opening.decode() * 200_000, zip=True)
    PIL.Image.fromarray(smooth()).save(tmp_path / "a.png", pnginfo=info)
    assert gpucat.convert(tmp_path / "a.png", tmp_path / "b.jpg", "A").ok
    assert io.read(tmp_path / "b.jpg").pixels.shape == (48, 64, 3)


@pytest.mark.timeout(60)
def test_real_damaged_files(corpus, tmp_path):
    report = gpucat.convert(corpus / "faults/damaged", tmp_path, "A", format="jpeg")
    assert {Path(result.input).name for result in report if not result.error} == {"prophoto-whole.tif", "xmpopen.png"}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_read_can_be_pickled_and_written_again(tmp_path, suffix):
    sample(tmp_path, suffix)
    image = io.read(tmp_path / f"good.{suffix}")
    for name, each in (("a", image), ("b", pickle.loads(pickle.dumps(image)))):
        io.write(tmp_path / f"{name}.{suffix}", each)
    assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
