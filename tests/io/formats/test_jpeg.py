"""What a JPEG decoder would have to invent is refused; a whole picture with a harmless flaw is not."""

from io import BytesIO

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile

from gpucat import io
from tests.pictures import noise, smooth

PIXELS = smooth(pixels=96 * 128) // 2 + noise((96, 128, 3)) // 8
END = b"\xff\xd9"


def by_pillow(mode="RGB", **options):
    PIL.Image.fromarray(PIXELS).convert(mode).save(file := BytesIO(), "JPEG", quality=92, **options)
    return file.getvalue()


KINDS = {
    "baseline": by_pillow(),
    "progressive": by_pillow(progressive=True),
    "restarts": by_pillow(restart_marker_rows=1),
    "gray": by_pillow("L"),
    "12-bit": bytes(imagecodecs.jpeg8_encode(PIXELS.astype(np.uint16) * 16, 90, bitspersample=12)),
    "lossless": bytes(imagecodecs.jpeg8_encode(PIXELS, lossless=True)),
    "16-bit lossless": bytes(imagecodecs.jpeg8_encode(PIXELS.astype(np.uint16) * 257, lossless=True, bitspersample=16)),
}


def middle(data):
    at = (data.rindex(b"\xff\xda") + len(data)) // 2
    return len(data[:at].rstrip(b"\xff"))


def with_zero_scan_parameters(data):
    end = data.index(b"\xff\xda") + 2
    end += int.from_bytes(data[end : end + 2])
    return data[: end - 3] + bytes(3) + data[end:]


def with_stray_bytes(data):
    return data.replace(b"\xff\xc4", b"junk\xff\xc4", 1)


DAMAGE = {
    "cut": lambda data: data[: middle(data)],
    "cut and closed": lambda data: data[: middle(data)] + END,
    "cut and padded": lambda data: data[: middle(data)] + bytes(len(data)),
    "cut, padded and closed": lambda data: data[: middle(data)] + bytes(9 * len(data)) + END,
    "zeroed": lambda data: data[: middle(data) - 300] + bytes(300) + data[middle(data) :],
    "shortened": lambda data: data[: middle(data) - 300] + data[middle(data) :],
    "cut behind stray bytes": lambda data: with_stray_bytes(data[: middle(data)] + END),
}
FLAWS = {
    "no end": lambda data: data[:-2],
    "no end, and padding": lambda data: data[:-2] + bytes(512),
    "no end, and a video": lambda data: data[:-2] + b"\0\0\0\x18ftypmp42" + bytes(range(256)) * 9,
    "no end, and text": lambda data: data[:-2] + b"written by a camera" * 9,
}


@pytest.fixture
def read(tmp_path):
    def pixels_of(data):
        (tmp_path / "a.jpg").write_bytes(data)
        return io.read(tmp_path / "a.jpg").pixels

    return pixels_of


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("kind", KINDS)
def test_damage_is_refused(read, kind, damage):
    with pytest.raises(ValueError, match=r"a\.jpg: the JPEG data is truncated"):
        read(DAMAGE[damage](KINDS[kind]))


def test_damage_behind_a_harmless_flaw_and_a_missing_scan(read):
    progressive = KINDS["progressive"]
    for data in (
        with_zero_scan_parameters(DAMAGE["cut and closed"](KINDS["baseline"])),
        progressive[: progressive.rindex(b"\xff\xda")] + END,
    ):
        with pytest.raises(ValueError, match="truncated"):
            read(data)


@pytest.mark.parametrize("flaw", FLAWS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_whole_picture_without_its_end_marker(read, kind, flaw):
    whole = read(KINDS[kind])
    with pytest.warns(UserWarning, match="end marker is missing|video that follows") as warned:
        assert np.array_equal(read(FLAWS[flaw](KINDS[kind])), whole)
    assert any("end marker" in str(warning.message) for warning in warned)


@pytest.mark.parametrize(
    "flaw", [with_zero_scan_parameters, with_stray_bytes, lambda data: data[:-2] + bytes(99) + END]
)
def test_harmless_flaws(read, flaw):
    whole = read(KINDS["baseline"])
    with pytest.warns(UserWarning, match="the picture is whole"):
        assert np.array_equal(read(flaw(KINDS["baseline"])), whole)


@pytest.mark.parametrize("writer", ["tifffile", "libtiff"])
def test_jpeg_within_tiff(tmp_path, writer):
    path = tmp_path / "a.tif"
    if writer == "tifffile":
        tifffile.imwrite(path, PIXELS, compression="jpeg", tile=(64, 64))
    else:  # its strips share their tables
        PIL.Image.fromarray(PIXELS).save(path, compression="jpeg", quality=95)
    assert io.read(path).pixels.shape == PIXELS.shape
    with tifffile.TiffFile(path) as file:
        end = file.pages.first.dataoffsets[0] + file.pages.first.databytecounts[0]
    data = path.read_bytes()
    path.write_bytes(data[: end - 500] + bytes(400) + data[end - 100 :])
    with pytest.raises(ValueError, match="truncated or corrupt"):
        io.read(path)
