"""PNM, PFM, TGA, JPEG 2000, Radiance and the formats that are only read, against OpenCV and Pillow."""

import numpy as np
import PIL.Image
import pytest

from gpucat import Transform, io
from tests.io.formats.test_formats import convert
from tests.pictures import gap, noise

cv2 = pytest.importorskip("cv2")


@pytest.mark.parametrize(
    ("suffix", "dtype"), [("ppm", "u1"), ("ppm", "u2"), ("jp2", "u1"), ("jp2", "u2"), ("pfm", "f4"), ("hdr", "f4")]
)
def test_no_bit_is_lost(tmp_path, suffix, dtype):
    exact = [cv2.IMWRITE_JPEG2000_COMPRESSION_X1000, 1000] if suffix == "jp2" else []
    source = tmp_path / f"a.{suffix}"
    assert cv2.imwrite(str(source), noise((40, 48, 3), dtype), exact)
    pixels = cv2.imread(str(source), cv2.IMREAD_UNCHANGED)[..., ::-1]
    step = 1 / 128 if suffix == "hdr" else 0
    assert gap(io.read(source).pixels, pixels) <= step
    found = cv2.imread(str(convert(source, f"b.{suffix}", "D50")[0]), cv2.IMREAD_UNCHANGED)[..., ::-1]
    expected = Transform("D50", space="linear-srgb" if dtype == "f4" else "srgb")(pixels)
    assert found.dtype == dtype
    assert gap(found, expected.clip(0) if suffix == "hdr" else expected) <= 2 * step


@pytest.mark.parametrize(("suffix", "channels"), [("tga", 3), ("tga", 4), ("qoi", 4), ("pcx", 3), ("sgi", 3)])
def test_what_pillow_writes(tmp_path, suffix, channels):
    pixels = noise((10, 12, channels))
    PIL.Image.fromarray(pixels).save(tmp_path / f"a.{suffix}")
    written = convert(tmp_path / f"a.{suffix}", "b.tga" if suffix == "tga" else "b.png", "A")[0]
    with PIL.Image.open(written) as found:
        assert np.array_equal(found, Transform("A")(pixels))


def test_sixteen_bits_that_the_reader_would_cut_are_refused(tmp_path):
    PIL.Image.fromarray(noise((10, 12, 3))).save(tmp_path / "a.sgi", bpc=2)
    with pytest.raises(ValueError, match=r"a\.sgi: .*wider than 8 bits"):
        io.read(tmp_path / "a.sgi")


@pytest.mark.parametrize("suffix", ["ppm", "pfm", "hdr", "tga", "jp2"])
def test_a_cut_file_is_refused(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    io.write(path, noise((40, 48, 3), "f4" if suffix in ("pfm", "hdr") else "u1"))
    path.write_bytes(path.read_bytes()[:-200])
    with pytest.raises(ValueError, match=f"a.{suffix}: "):
        io.read(path)
