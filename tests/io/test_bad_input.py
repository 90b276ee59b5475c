"""Bad files are refused quickly, by name and cause, and leave no output."""

import random
import resource
import struct
import warnings
import zlib
from contextlib import suppress

import numpy as np
import pytest

import gpucat
from gpucat import io
from gpucat.colorimetry import spaces
from gpucat.io.tags import boxes, exif, icc, ifd
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import Metadata
from gpucat.io.tags.tiff_tags import Tag
from tests import command
from tests.io.test_color import LCMS_PROFILES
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


def test_fuzzed_parsers_raise_value_errors_alone(tmp_path):
    tags = ifd.Directory("<", children={Tag.EXIF: ifd.Directory().with_tag(Tag.MAKER_NOTE, ifd.UNDEFINED, bytes(40))})
    block = Metadata(6, tags, dpi=(72, 72)).exif_block()
    parsers = [
        (block, lambda data: Metadata.from_exif(data, print).for_new_pixels(spaces.SRGB, True).exif_block()),
        (block, lambda data: exif.space(exif.parse(data, print))),
        (Metadata(iptc=b"abc").resources * 2, lambda data: Metadata().with_resources(data)),
        (sample(tmp_path, "avif")[:2000], boxes.read_items),
        (LCMS_PROFILES["table"], icc.space_of),
        (profile_of(spaces.SRGB), icc.space_of),
    ]
    accepted = 0
    for data, parse in parsers:
        for changed in mutations(data, 600):
            with suppress(ValueError):
                parse(changed)
                accepted += 1
    assert 0 < accepted < 600 * len(parsers)


def test_pixels_that_disagree_with_the_header_are_never_written(tmp_path, monkeypatch):
    io.write(tmp_path / "a.webp", smooth())
    monkeypatch.setattr("imagecodecs.webp_decode", lambda *_, **__: np.array([smooth(), smooth()]))
    (result,) = gpucat.convert(tmp_path / "a.webp", tmp_path / "b.png", "A")
    assert "but it decodes to the shape (2, 48, 64, 3)" in result.error
    assert not (tmp_path / "b.png").exists()
