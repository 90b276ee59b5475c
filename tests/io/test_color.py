"""A file's own description of its colours is used."""

import struct
import zlib
from dataclasses import replace

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile

from gpucat import Space, Transform, io
from gpucat.colorimetry import curves, spaces
from gpucat.io.tags.icc_writer import profile_of
from tests import oracles
from tests.io.formats.test_formats import TAGGED, convert
from tests.pictures import gap, noise, smooth

PIXELS = noise((40, 50, 3))
ODD = {"whitepoint": (0.33, 0.35, 1), "primaries": (0.66, 0.32, 1, 0.25, 0.65, 1, 0.14, 0.07, 1)}
LCMS_PROFILES = {
    "gamma": imagecodecs.cms_profile("rgb", gamma=2.0, **ODD),
    "table": imagecodecs.cms_profile(
        "rgb", transferfunction=(np.linspace(0, 1, 300) ** 1.7 * 65535).astype("u2"), **ODD
    ),
    "steep": imagecodecs.cms_profile("rgb", gamma=4.5, **ODD),  # beyond the kernels, so lcms2 reads it
    "ours": profile_of(
        replace(
            Space.from_primaries(spaces.P3, "D55"),
            _curves=(curves.Parametric(2.2, 0.9, 0.1, 0.08, 0.1, 0, 0.01), curves.SRGB, curves.LINEAR),
        )
    ),
}


def png(path, *chunks, pixels=PIXELS):
    data = imagecodecs.png_encode(pixels)
    extra = b"".join(
        struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body)) for kind, body in chunks
    )
    path.write_bytes(data[:33] + extra + data[33:])
    return path


def iccp(profile):
    return b"iCCP", b"p\0\0" + zlib.compress(profile)


@pytest.mark.parametrize("name", LCMS_PROFILES)
def test_profiles_agree_with_lcms2(tmp_path, name):
    out, _ = convert(png(tmp_path / "a.png", iccp(LCMS_PROFILES[name])), "b.png", output_space="srgb")
    assert gap(io.read(out).pixels, oracles.lcms_to_srgb(PIXELS, LCMS_PROFILES[name])) < 1


@pytest.mark.parametrize("space", [name for name in spaces.NAMED.entries if "2100" not in name and name != "acescct"])
def test_written_profiles_mean_the_same_to_lcms2_and_read_back(space):
    """The spaces left out reach beyond white, which a profile cannot."""
    profile, gray = profile_of(spaces.NAMED[space]), np.linspace(0, 1, 9)[None, :, None].repeat(3, 2)
    expected = Transform("D65", space=space, output_space="srgb")(PIXELS / 255).clip(0, 1) * 255
    assert gap(oracles.lcms_to_srgb(PIXELS, profile), expected) < 0.5
    assert Transform("D65", space=profile).space == spaces.NAMED[space]
    assert space == "xyz" or np.ptp(oracles.lcms_to_srgb(gray, profile), axis=2).max() < 0.02


@pytest.mark.parametrize("suffix", TAGGED)
def test_the_profile_is_kept_byte_for_byte(tmp_path, suffix):
    large = LCMS_PROFILES["table"] + bytes(140_000 * (suffix == "jpg"))  # which spans three segments
    out, _ = convert(png(tmp_path / "a.png", iccp(large), pixels=smooth()), f"b.{suffix}", "A")
    kept = (
        spaces.embedded_profile(io.read(out).space) if suffix == "jxl" else oracles.exiftool("-b", "-ICC_Profile", out)
    )
    assert kept == large


def test_tagged_srgb_and_untagged_agree(tmp_path):
    tagged, untagged = png(tmp_path / "a.png", iccp(imagecodecs.cms_profile("srgb"))), png(tmp_path / "b.png")
    assert (io.read(tagged).assumed, io.read(untagged).assumed) == (False, True)
    assert np.array_equal(*(io.read(convert(path, "out.png", "A")[0]).pixels for path in (tagged, untagged)))


def test_png_chunks_in_the_specifications_order(tmp_path):
    chromaticities = np.array([(0.3127, 0.329), *spaces.REC2020]) * 1e5
    chunks = [
        (b"cICP", bytes([9, 16, 0, 1])),
        iccp(profile_of(spaces.NAMED["adobe-rgb"])),
        (b"sRGB", b"\0"),
        (b"cHRM", chromaticities.round().astype(">u4").tobytes()),
        (b"gAMA", struct.pack(">I", 50_000)),
    ]
    named = [spaces.NAMED[name] for name in ("rec2100-pq", "adobe-rgb", "srgb")]
    for first, expected in enumerate(
        [*named, Space.from_primaries(spaces.REC2020, curve=2), Space.from_primaries(spaces.REC709, curve=2)]
    ):
        assert io.read(png(tmp_path / "a.png", *reversed(chunks[first:]))).space == expected


def test_narrow_range_png(tmp_path):
    path = png(tmp_path / "a.png", (b"cICP", bytes([1, 1, 0, 0])), pixels=np.array([[[16] * 3, [235] * 3]], np.uint8))
    assert io.read(path).pixels.tolist() == [[[0] * 3, [255] * 3]]


def test_exifs_adobe_rgb_mark_is_read_and_not_left_to_lie(tmp_path):
    PIL.Image.fromarray(smooth()).save(tmp_path / "a.jpg")
    oracles.exiftool("-n", "-ColorSpace=65535", "-InteropIndex=R03", "-overwrite_original", tmp_path / "a.jpg")
    assert io.read(tmp_path / "a.jpg").space.name == "adobe-rgb"
    assert oracles.tags(convert(tmp_path / "a.jpg", "same.jpg")[0])["EXIF:InteropIndex"] == "R03"
    found = oracles.tags(convert(tmp_path / "a.jpg", "other.jpg", output_space="srgb")[0])
    assert (found["EXIF:ColorSpace"], found.get("EXIF:InteropIndex")) == (1, None)


def test_a_gray_profile_gives_its_curve(tmp_path):
    profile = imagecodecs.cms_profile("gray", gamma=1.8)
    out, _ = convert(png(tmp_path / "a.png", iccp(profile), pixels=PIXELS[..., 0].copy()), "b.png", strip=True)
    with PIL.Image.open(out) as image:
        found = oracles.lcms_to_srgb(np.asarray(image), image.info["icc_profile"])
    assert gap(found, oracles.lcms_to_srgb(PIXELS[..., 0], profile, "gray")) < 0.5


@pytest.mark.parametrize("suffix", ["jpg", "tif"])
def test_cmyk_becomes_rgb_with_a_warning(tmp_path, suffix):
    options = {"quality": 100} if suffix == "jpg" else {}
    PIL.Image.fromarray(smooth()).convert("CMYK").save(tmp_path / f"a.{suffix}", **options)
    out, warned = convert(tmp_path / f"a.{suffix}", "b.png")
    assert "CMYK was converted to RGB" in warned
    assert gap(io.read(out).pixels, smooth()) <= 2


def test_lab(tmp_path):
    lab = np.array([[[65535, 0, 0], [35578, 80.81 * 256, 69.89 * 256], [57553, -79.27 * 256, 80.99 * 256]]])
    tifffile.imwrite(tmp_path / "a.tif", lab.astype(int).astype(np.uint16), photometric="cielab")
    out, _ = convert(tmp_path / "a.tif", "b.png", depth=8)
    assert gap(io.read(out).pixels, [[[255, 255, 255], [255, 0, 0], [0, 255, 0]]]) <= 1


def test_a_broken_profile_is_refused_unless_the_space_is_named(tmp_path):
    path = png(tmp_path / "a.png", iccp(LCMS_PROFILES["gamma"][:300]))
    with pytest.raises(ValueError, match=r"a\.png: its ICC profile is broken.*--space"):
        io.read(path)
    assert io.read(convert(path, "b.png", space="display-p3")[0]).space.name == "display-p3"
