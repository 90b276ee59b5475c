"""Metadata survives, as ExifTool sees it."""

import io as streams
import struct
from dataclasses import replace

import numpy as np
import PIL.Image
import PIL.ImageOps
import pytest

from gpucat import io
from gpucat.colorimetry.spaces import SRGB
from gpucat.io.tags import exif, ifd
from gpucat.io.tags.tiff_tags import Tag
from tests import oracles
from tests.io.formats.test_formats import TAGGED, convert
from tests.pictures import smooth

TAGS = {"EXIF:Artist": "Ada", "EXIF:ISO": 400, "EXIF:GPSLatitude": 48.5, "EXIF:XResolution": 300, "XMP:Title": "Lämp"}
IPTC = {"IPTC:Keywords": "lamp"}


@pytest.fixture(scope="module")
def photo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("photo")
    PIL.Image.fromarray(smooth()).save(folder / "in.jpg", dpi=(300, 300), comment="hello")
    PIL.Image.fromarray(smooth()[:8, :8]).save(folder / "thumbnail.jpg")
    settings = [
        f"-{name}={value}" for name, value in (TAGS | IPTC | {"EXIF:Orientation": 6, "EXIF:YResolution": 300}).items()
    ]
    oracles.exiftool(
        "-n", *settings, f"-ThumbnailImage<={folder / 'thumbnail.jpg'}", "-overwrite_original", folder / "in.jpg"
    )
    assert "EXIF:ThumbnailImage" in oracles.tags(folder / "in.jpg")
    return folder / "in.jpg"


@pytest.mark.parametrize("suffix", TAGGED)
def test_metadata_survives_there_and_back(photo, suffix):
    there, warned = convert(photo, f"there.{suffix}", "A")
    holds_iptc = suffix in ("jpg", "png", "tif")
    assert ("IPTC" in warned) != holds_iptc
    for path in (there, convert(there, f"back-from-{suffix}.jpg")[0]):
        found = oracles.tags(path)
        assert found.items() >= (TAGS | (IPTC if holds_iptc else {})).items()
        assert found["EXIF:Orientation"] == (1 if suffix == "heic" else 6)
        assert not {"EXIF:ThumbnailImage", "ExifTool:Warning"} & found.keys()
        assert io.read(path).upright().shape == (64, 48, 3)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp", "avif"])
def test_strip_leaves_color_and_orientation(photo, suffix):
    out, _ = convert(photo, f"bare.{suffix}", strip=True, output_space="adobe-rgb")
    found = oracles.tags(out)
    assert not (TAGS | IPTC | {"File:Comment": ""}).keys() & found.keys()
    assert found["EXIF:Orientation"] == 6
    assert found["ICC_Profile:ProfileDescription"].startswith("Adobe RGB")


@pytest.mark.parametrize("suffix", ["png", "tif", "webp", "avif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_means_the_same_to_pillow(tmp_path, suffix, orientation):
    io.write(tmp_path / f"a.{suffix}", io.Image(smooth(), SRGB, orientation))
    image = io.read(tmp_path / f"a.{suffix}")
    assert np.array_equal(image.pixels, smooth())
    with PIL.Image.open(tmp_path / f"a.{suffix}") as theirs:
        assert np.array_equal(image.upright(), PIL.ImageOps.exif_transpose(theirs))


def test_png_text_and_resolution(tmp_path):
    PIL.Image.fromarray(smooth()).save(tmp_path / "a.png", dpi=(254, 127))
    oracles.exiftool("-PNG:Author=Ada", "-overwrite_original", tmp_path / "a.png")
    found = oracles.tags(convert(tmp_path / "a.png", "b.png")[0])
    assert (found["PNG:Author"], found["PNG:PixelsPerUnitX"], found["PNG:PixelsPerUnitY"]) == ("Ada", 10000, 5000)
    found = oracles.tags(convert(tmp_path / "a.png", "b.tif")[0])
    assert (found["EXIF:XResolution"], found["EXIF:YResolution"]) == (254, 127)


def test_xmp_too_long_for_a_jpeg_segment(tmp_path):
    io.write(tmp_path / "a.png", smooth())
    oracles.exiftool("-XMP:Description=" + "x" * 90_000, "-overwrite_original", tmp_path / "a.png")
    jpeg = convert(tmp_path / "a.png", "b.jpg")[0]
    for path in (jpeg, convert(jpeg, "c.png")[0]):
        assert oracles.tags(path)["XMP:Description"] == "x" * 90_000


def test_a_maker_note_stays_where_it_was():
    details = ifd.Directory(">", {Tag.MAKER_NOTE: ifd.TagValue(ifd.UNDEFINED, b"secret offsets", 90)})
    root = replace(ifd.Directory(">").with_tag(315, ifd.ASCII, b"x" * 99 + b"\0"), children={Tag.EXIF: details})
    block = exif.pack(root)
    assert block[90:104] == b"secret offsets"
    again = ifd.read(streams.BytesIO(block), struct.unpack_from(">I", block, 4)[0], ">")
    assert (again.data(315), again.children) == (root.data(315), root.children)
