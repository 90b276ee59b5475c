"""Every format that the manual lists, in files that other programs wrote; and their metadata in every other format."""

import struct

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile

from gpucat import Transform, io
from gpucat.io import formats
from gpucat.io.tags.boxes import box
from tests import oracles
from tests.io.formats.makers import packet, psd
from tests.io.formats.test_formats import convert
from tests.pictures import gap, noise, smooth

cv2 = pytest.importorskip("cv2")
heif = pytest.importorskip("pillow_heif")
OpenEXR = pytest.importorskip("OpenEXR")
PIXELS = smooth() // 64 * 64  # few enough colours for a palette
LIGHT = Transform("D65", output_space="linear-srgb")(PIXELS, dtype=np.float32)
XMP = packet('xmlns:dc="http://purl.org/dc/elements/1.1/" dc:source="An archive"')
IPTC = b"\x1c\x02\x78\x00\x09A caption"
# For each kind: the bytes that show that it was kept, and the words that name it.
KINDS = {
    "credits": (b"A. Photographer", "EXIF"),
    "XMP": (b"An archive", "XMP"),
    "IPTC": (b"A caption", "IPTC"),
    "comment": (b"A remark", "comments"),
    "GeoTIFF": (struct.pack("<d", 123.456), "GeoTIFF"),
    "resolution": (None, "resolution"),
}


def by_pillow(path):
    exif = PIL.Image.Exif()
    exif.update({315: "A. Photographer", 282: 300.0, 283: 300.0, 296: 2})
    options = {"exif": exif.tobytes(), "xmp": XMP, "dpi": (300, 300), "comment": b"A remark", "id_section": b"A remark"}
    PIL.Image.fromarray(PIXELS).save(
        path, quality=100, subsampling=0 if path.suffix == ".jpg" else "4:4:4", lossless=True, **options
    )


def tiff(path):
    tags = [
        (315, "s", 0, "A. Photographer"),
        (700, "B", len(XMP), XMP),
        (33723, "B", len(IPTC), IPTC),
        (33550, "d", 3, (123.456, 1, 0)),
    ]
    tifffile.imwrite(path, PIXELS, resolution=(300, 300), extratags=tags, metadata=None)


def jp2(path):
    PIL.Image.fromarray(PIXELS).save(path)
    data = path.read_bytes()
    start = data.index(b"jp2h") - 4
    end = start + int.from_bytes(data[start : start + 4])
    header = box(
        b"jp2h", data[start + 8 : end], box(b"res ", box(b"resc", struct.pack(">4H2b", 11811, 1, 11811, 1, 0, 0)))
    )
    geotiff = box(b"uuid", bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03"), KINDS["GeoTIFF"][0])
    path.write_bytes(
        data[:start]
        + header
        + geotiff
        + box(b"uuid", bytes.fromhex("be7acfcb97a942e89c71999491e3afac"), XMP)
        + data[end:]
    )


def by_opencv(path):
    assert cv2.imwrite(str(path), (LIGHT if path.suffix in (".pfm", ".hdr") else PIXELS)[..., ::-1])


WRITERS = dict.fromkeys(("jpg", "png", "webp", "avif", "tga", "bmp", "gif", "qoi", "pcx", "sgi"), by_pillow) | {
    "tif": tiff,
    "jp2": jp2,
    **dict.fromkeys(("ras", "pfm", "hdr"), by_opencv),
    "ppm": lambda path: path.write_bytes(b"P6\n# A remark\n64 48\n255\n" + PIXELS.tobytes()),
    "psd": lambda path: path.write_bytes(
        psd(PIXELS, True, {1005: struct.pack(">I4xI4x", 300 << 16, 300 << 16), 1028: IPTC, 1060: XMP})
    ),
    "heic": lambda path: heif.encode("RGB", (64, 48), PIXELS.tobytes(), str(path), quality=-1, chroma=444, xmp=XMP),
    "jxl": lambda path: path.write_bytes(imagecodecs.jpegxl_encode(PIXELS, lossless=True)),
    "exr": lambda path: OpenEXR.File({"comments": "A remark"}, {"RGB": LIGHT}).write(str(path)),
    "npy": lambda path: np.save(path, PIXELS),
}


def test_no_format_is_left_out():
    """Raw files have their own tests."""
    assert {formats.BY_SUFFIX[f".{suffix}"].name for suffix in WRITERS} | {"raw"} == set(formats.FORMATS)


def holds(path, kind):
    mark, _ = KINDS[kind]
    data = path.read_bytes()
    if kind == "resolution":
        dpi = io.read(path)._frame.metadata.dpi
        return bool(dpi and gap(dpi, 300) < 0.1)
    return mark in data or (kind == "IPTC" and mark in io.read(path)._frame.metadata.iptc)  # PNG compresses it


@pytest.mark.parametrize("suffix", WRITERS)
def test_it_is_read_and_each_kind_of_metadata_is_kept_or_named_in_every_other(tmp_path, suffix):
    WRITERS[suffix](source := tmp_path / f"a.{suffix}")
    image = io.read(source)
    assert (
        np.abs(
            Transform("D65", space=image.space, output_space="srgb")(image.pixels, dtype=np.uint8) - PIXELS.astype(int)
        ).mean()
        < 1.5
    )
    present = [kind for kind in KINDS if holds(source, kind)]
    lost = []
    for target in formats.WRITTEN.entries.values():
        path, warned = convert(source, f"b{target.suffix}", "5000K")
        lost += [(target.name, kind) for kind in present if not (holds(path, kind) or KINDS[kind][1] in warned)]
    assert not lost


def test_jpeg_2000_keeps_its_resolution_as_pillow_reads_it(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", PIXELS, resolution=(2400, 72))
    with PIL.Image.open(convert(tmp_path / "a.tif", "b.jp2")[0]) as image:
        assert image.info["dpi"] == pytest.approx((2400, 72), rel=2e-4)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_a_photoshop_document_and_its_saved_selections(tmp_path, packed, dtype):
    pixels = noise((9, 11, 5), dtype)
    (tmp_path / "a.psd").write_bytes(psd(pixels, packed, {1039: imagecodecs.cms_profile("adobergb")}))
    with pytest.warns(UserWarning, match="further channels"):
        image = io.read(tmp_path / "a.psd")
    assert np.array_equal(image.pixels, pixels[..., :3])
    assert not image.assumed


def test_its_transparency_is_taken_off_the_white_matte(tmp_path):
    (tmp_path / "a.psd").write_bytes(psd(np.full((2, 2, 4), (255, 204, 224, 51), np.uint8), layers=-1))
    with pytest.warns(UserWarning, match="layers"):
        assert io.read(tmp_path / "a.psd").pixels[0, 0].tolist() == [255, 0, 100, 51]


def test_a_bitmaps_profile(tmp_path):
    profile, rows = imagecodecs.cms_profile("adobergb"), PIXELS[::-1, :, ::-1].tobytes()
    header = struct.pack(
        "<IiiHHIIii24x4s48x4I", 124, 64, 48, 1, 24, 0, len(rows), 0, 0, b"DEBM", 4, 124 + len(rows), len(profile), 0
    )
    (tmp_path / "a.bmp").write_bytes(b"BM" + struct.pack("<I4xI", 0, 138) + header + rows + profile)
    found = io.read(convert(tmp_path / "a.bmp", "b.png", output_space="srgb")[0]).pixels
    assert gap(found, oracles.lcms_to_srgb(PIXELS, profile).clip(0, 255)) <= 1


@pytest.mark.parametrize(
    "content", [b"P1 3 1 010", b"P2 3 1 7 #c\n7 0 3", b"P3 1 1 255 1 2 3", b"P4 3 1 \x40", b"P5 3 1 15 \x0f\x00\x07"]
)
def test_each_kind_of_netpbm_file_as_pillow_reads_it(tmp_path, content):
    (tmp_path / "a.pnm").write_bytes(content)
    with PIL.Image.open(tmp_path / "a.pnm") as expected:
        assert np.array_equal(io.read(tmp_path / "a.pnm").pixels, expected.convert("RGB"))


def test_the_later_frames_of_a_ppm_file(tmp_path):
    head = b"P6\n64 48\n255\n"
    (tmp_path / "a.ppm").write_bytes(head + PIXELS.tobytes() + head + PIXELS[::-1].tobytes())
    expected = Transform("A")(PIXELS)
    assert (
        convert(tmp_path / "a.ppm", "b.ppm", "A")[0].read_bytes()
        == head + expected.tobytes() + head + expected[::-1].tobytes()
    )
    assert "2 frames" in convert(tmp_path / "a.ppm", "b.png")[1]


@pytest.mark.parametrize("name", ["a.pbm", "a.tga"])
def test_pillows_limit_on_size_is_not_ours(tmp_path, name):
    head = b"P4 13504 13504\n" if name == "a.pbm" else struct.pack("<2xB9x2H2B", 3, 13504, 13504, 8, 0)
    (tmp_path / name).write_bytes(head + bytes(13504**2 // 8))
    with pytest.raises(ValueError, match="max-pixels"):
        io.read(tmp_path / name, max_pixels=150_000_000)


GRAINY = np.clip(np.random.default_rng(0).normal(smooth(pixels=192 * 256), 4), 0, 255).astype(np.uint8)


@pytest.mark.parametrize("suffix", ["heic", "avif", "webp"])
@pytest.mark.parametrize("quality", [60, None])
def test_a_download_that_ends_in_zeros_is_refused(tmp_path, suffix, quality):
    io.write(path := tmp_path / f"a.{suffix}", GRAINY, quality=quality)
    data = path.read_bytes()
    path.write_bytes(data[: len(data) * 2 // 3].ljust(len(data), b"\0"))
    with pytest.raises(ValueError, match="truncated"):
        io.read(path)


def test_but_not_a_flat_webp_which_is_coded_as_zeros(tmp_path):
    PIL.Image.new("RGB", (1500, 1000), "white").save(tmp_path / "a.webp")
    assert (tmp_path / "a.webp").read_bytes().endswith(bytes(70))
    assert io.read(tmp_path / "a.webp").pixels.min() > 250


@pytest.mark.parametrize("suffix", ["avif", "webp"])
@pytest.mark.parametrize("quality", [40, 80])
def test_a_lossy_file_comes_out_near_its_size_unless_a_quality_is_asked_for(tmp_path, suffix, quality):
    PIL.Image.fromarray(GRAINY).save(
        source := tmp_path / f"a.{suffix}", quality=quality, icc_profile=imagecodecs.cms_profile("srgb")
    )
    assert 0.7 < convert(source, f"b.{suffix}", "D55")[0].stat().st_size / source.stat().st_size < 1.4
    assert convert(source, f"b.{suffix}", "D55", quality=98)[0].stat().st_size > 1.4 * source.stat().st_size


@pytest.mark.parametrize("suffix", ["heic", "avif"])
def test_a_motion_photos_video_is_named(tmp_path, suffix):
    io.write(path := tmp_path / f"a.{suffix}", PIXELS, quality=50)
    path.write_bytes(path.read_bytes() + box(b"mpvd", box(b"ftyp", b"mp42")))
    assert "video" in convert(path, f"b.{suffix}", "A")[1]


@pytest.mark.parametrize("dtype", ["u1", "u2"])
def test_a_png_is_decoded_in_bands_whatever_its_filters(tmp_path, monkeypatch, dtype):
    monkeypatch.setattr("gpucat.io.formats.png._BAND", 1000)
    pixels = smooth(dtype)
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(pixels, filter=imagecodecs.PNG.FILTER.PAETH))
    assert np.array_equal(io.read(tmp_path / "a.png").pixels, pixels)
