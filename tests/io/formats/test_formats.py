"""Each format keeps what it can hold, and says what it cannot."""

import io as streams
import sys
import warnings
from dataclasses import replace

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile

import gpucat
from gpucat import Transform, io
from gpucat.colorimetry import spaces
from tests import oracles
from tests.pictures import gap, noise, smooth

LOSSLESS = {
    "png": ["u1", "u2"],
    "tif": ["u1", "u2", "f2", "f4", "f8"],
    "webp": ["u1"],
    "avif": ["u1"],
    "heic": ["u1"],
    "jxl": ["u1", "u2", "f4"],
    "npy": ["u1", "u2", "f2", "f4", "f8"],
    "exr": ["f2", "f4"],
}
TAGGED = ["jpg", "png", "tif", "webp", "avif", "heic", "jxl"]


def convert(source, name, white="D65", **options):
    (result,) = gpucat.convert(source, source.with_name(name), white, overwrite=True, **options)
    assert result.status == "done", result.error
    return source.with_name(name), " ".join(result.warnings)


@pytest.mark.parametrize(
    ("suffix", "dtype"), [(suffix, dtype) for suffix, types in LOSSLESS.items() for dtype in types]
)
@pytest.mark.parametrize("channels", [3, 4])
def test_lossless_stays_lossless(tmp_path, suffix, dtype, channels):
    pixels, path = noise((70, 66, channels), dtype), tmp_path / f"in.{suffix}"
    io.write(
        path, io.Image(pixels, spaces.LINEAR_SRGB if dtype[0] == "f" else spaces.SRGB, premultiplied=suffix == "exr")
    )
    out, warned = convert(path, f"out.{suffix}", "A")
    image = io.read(out)
    assert not warned
    assert image.pixels.dtype == dtype
    assert np.array_equal(image.pixels, Transform("A", space=image.space)(pixels))


@pytest.mark.parametrize("suffix", TAGGED)
@pytest.mark.parametrize(
    "space", ["srgb", "display-p3", "adobe-rgb", "prophoto", "rec2020", "rec2100-pq", "rec2100-hlg"]
)
def test_outputs_are_tagged_with_their_space(tmp_path, suffix, space):
    pixels = smooth(pixels=200 * 266)
    io.write(tmp_path / f"a.{suffix}", pixels, space=space, quality=None if "2100" in space else 95)
    image = io.read(tmp_path / f"a.{suffix}")
    assert (image.space, image.assumed) == (spaces.NAMED[space], False)
    assert np.abs(image.pixels.astype(int) - pixels).mean() < 4


@pytest.mark.parametrize("suffix", ["avif", "heic", "jxl", "jpg"])
def test_12_bits_stay_12_bits_and_span_the_full_range(tmp_path, suffix):
    pixels = smooth(np.uint16, 64 * 86)
    pixels[:16] = 65535
    with pytest.warns(UserWarning, match="16-bit samples were reduced to 12-bit"):
        io.write(tmp_path / f"a.{suffix}", pixels, depth=12, quality=100 if suffix == "jpg" else None)
    image = io.read(convert(tmp_path / f"a.{suffix}", f"b.{suffix}")[0])
    assert image._frame.depth.bits == 12
    assert image.pixels[:8].min() == 65535
    assert gap(image.pixels, pixels) <= (80 if suffix == "jpg" else 9)


@pytest.mark.parametrize(("quality", "subsampling"), [(60, 2), (85, 1), (97, 0)])
def test_jpeg_keeps_quality_and_subsampling(tmp_path, quality, subsampling):
    PIL.Image.fromarray(smooth()).save(tmp_path / "a.jpg", quality=quality, subsampling=subsampling, progressive=True)
    with (
        PIL.Image.open(tmp_path / "a.jpg") as before,
        PIL.Image.open(convert(tmp_path / "a.jpg", "b.jpg", "A")[0]) as after,
    ):
        assert (after.quantization, after.layer) == (before.quantization, before.layer)


def test_half_floats_survive_jpeg_xl(tmp_path):
    pixels = np.arange(30_000, dtype=np.uint16).view(np.float16).reshape(100, 100, 3)
    io.write(tmp_path / "a.jxl", pixels)
    assert np.array_equal(io.read(tmp_path / "a.jxl").pixels, pixels)


def test_lossless_jpeg_stays_lossless(tmp_path):
    (tmp_path / "a.jpg").write_bytes(imagecodecs.jpeg8_encode(smooth(), lossless=True))
    out, _ = convert(tmp_path / "a.jpg", "b.jpg", "A")
    assert np.array_equal(imagecodecs.jpeg8_decode(out.read_bytes()), Transform("A")(smooth()))


@pytest.mark.parametrize("suffix", ["png", "webp", "avif", "tif"])
def test_pillow_reads_what_is_written(tmp_path, suffix):
    pixels = noise((20, 30, 4))
    io.write(tmp_path / f"a.{suffix}", pixels, space="adobe-rgb")
    with PIL.Image.open(tmp_path / f"a.{suffix}") as image:
        assert np.array_equal(image, pixels)
        srgb = oracles.lcms_to_srgb(pixels[..., :3], image.info["icc_profile"])
    assert gap(srgb, Transform("D65", space="adobe-rgb", output_space="srgb")(pixels[..., :3])) < 1


def test_the_format_is_told_by_content(tmp_path):
    (tmp_path / "a.JPG").write_bytes(imagecodecs.png_encode(noise((5, 5, 3), np.uint16)))
    (tmp_path / "bare").write_bytes(imagecodecs.webp_encode(noise((5, 5, 3))))
    results = {result.input.rpartition("/")[2]: result for result in gpucat.convert(tmp_path, tmp_path / "out", "A")}
    assert "despite its name it is PNG" in results["a.JPG"].warnings[0]
    assert io.read(tmp_path / "out/a.JPG").pixels.dtype == np.uint16
    assert io.read(tmp_path / "out/bare").pixels.shape == (5, 5, 3)


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [
        ("L", "png"),
        ("LA", "png"),
        ("P", "png"),
        ("1", "png"),
        ("L", "jpg"),
        ("P", "gif"),
        ("RGB", "bmp"),
        ("P", "tif"),
        ("1", "tif"),
        ("LA", "tif"),
    ],
)
def test_gray_and_palette_become_rgb(tmp_path, mode, suffix):
    PIL.Image.fromarray(noise((9, 12, 4))[..., : 4 if mode == "LA" else 3]).convert(mode).save(tmp_path / f"a.{suffix}")
    with PIL.Image.open(tmp_path / f"a.{suffix}") as image:
        assert np.array_equal(
            io.read(tmp_path / f"a.{suffix}").pixels, image.convert("RGBA" if mode == "LA" else "RGB")
        )


def test_what_is_dropped_gives_a_warning(tmp_path):
    io.write(tmp_path / "a.png", noise((8, 8, 4), np.uint16))
    warned = convert(tmp_path / "a.png", "a.jpg")[1]
    assert "16-bit samples were reduced to 8-bit" in warned
    assert "alpha channel was dropped" in warned
    first, second = (PIL.Image.fromarray(smooth(seed=seed)) for seed in (0, 1))
    for suffix in ("png", "webp", "avif", "gif", "tif", "mpo"):
        first.save(tmp_path / f"moving.{suffix}", save_all=True, append_images=[second])
    (tmp_path / "moving.jxl").write_bytes(imagecodecs.jpegxl_encode(np.array([first, second])))
    for path in sorted(tmp_path.glob("moving.*")):
        out, warned = convert(path, "still.png", strip=True)
        assert "dropped" in warned, path
        assert np.abs(io.read(out).pixels[..., :3] - smooth().astype(int)).mean() < 15, path


def test_linear_floats_become_srgb_integers_and_integers_linear_exr(tmp_path):
    np.save(tmp_path / "a.npy", np.full((4, 4, 3), 0.214, np.float32))
    out, _ = convert(tmp_path / "a.npy", "a.png", depth=8)
    assert (io.read(out).pixels == 127).all()
    image = io.read(convert(out, "a.exr")[0])
    assert image.space == spaces.LINEAR_SRGB
    assert gap(image.pixels, 0.2122) < 1e-3


def test_an_edited_image_keeps_its_space(tmp_path):
    io.write(tmp_path / "a.tif", smooth(), space="prophoto")
    image = io.read(tmp_path / "a.tif")
    io.write(tmp_path / "b.png", replace(image, pixels=image.pixels[::2, 5:]))
    assert np.array_equal(io.read(tmp_path / "b.png").pixels, smooth()[::2, 5:])
    assert io.read(tmp_path / "b.png").space.name == "prophoto"


def test_exr_keeps_windows_channels_parts_attributes_and_light_at_alpha_0(tmp_path):
    exr = pytest.importorskip("OpenEXR")
    rgba, depth = noise((6, 8, 4), np.float16), noise((6, 8), np.float32)
    rgba[0, :, 3] = 0
    windows = {"dataWindow": ((2, 3), (9, 8)), "displayWindow": ((0, 0), (19, 19)), "compression": exr.PIZ_COMPRESSION}
    parts = [
        exr.Part(windows | {"owner": "me"}, {"RGBA": rgba, "Z": depth}, "beauty"),
        exr.Part(dict(windows), {"id": depth}, "data"),
    ]
    exr.File(parts).write(str(tmp_path / "a.exr"))
    beauty, data = exr.File(str(convert(tmp_path / "a.exr", "b.exr", "A")[0])).parts
    assert np.array_equal(beauty.channels["RGBA"].pixels, Transform("A", space="linear-srgb")(rgba))
    assert np.array_equal(beauty.channels["Z"].pixels, depth)
    assert np.array_equal(data.channels["id"].pixels, depth)
    assert (beauty.header["owner"], beauty.header["compression"]) == ("me", exr.PIZ_COMPRESSION)
    assert np.array_equal(beauty.header["dataWindow"], windows["dataWindow"])
    assert np.array_equal(beauty.header["displayWindow"], windows["displayWindow"])
    assert "channels Z, id were dropped" in convert(tmp_path / "a.exr", "b.tif")[1]


@pytest.mark.parametrize("space", ["acescg", "aces2065-1", "xyz"])
def test_exr_chromaticities(tmp_path, space):
    io.write(tmp_path / "a.exr", smooth(np.float32), space=space)
    assert io.read(tmp_path / "a.exr").space is spaces.NAMED[space]


def dng(path, camera_rgb, neutral):
    """A linear DNG of a camera whose primaries are sRGB's."""
    matrix = (np.linalg.inv(oracles.SRGB_TO_XYZ) * 10000).round().astype(int).ravel()
    tags = [
        (50706, "B", 4, (1, 4, 0, 0)),
        (50708, "s", 0, "test camera"),
        (50721, "2i", 9, [n for value in matrix for n in (value, 10000)]),
        (50728, "2I", 3, [n for value in neutral for n in (round(value * 1000), 1000)]),
        (50778, "H", 1, 21),
        (274, "H", 1, 6),
    ]
    tifffile.imwrite(
        path,
        (camera_rgb * 65535).round().astype(np.uint16),
        photometric=34892,
        planarconfig="contig",
        extratags=tags,
        metadata=None,
    )


def test_raw_files_default_to_as_shot_and_16_bit_tiff_and_are_not_rescaled(tmp_path):
    pytest.importorskip("rawpy")
    neutral = np.array([0.8, 1, 0.4])
    for name, level in (("dim", 0.05), ("bright", 0.5)):
        dng(tmp_path / f"{name}.DNG", np.full((40, 48, 3), level * neutral), neutral)
    assert gpucat.convert(tmp_path, tmp_path / "out", output_space="linear-srgb").ok
    for name, level in (("dim", 0.05), ("bright", 0.5)):
        image = io.read(tmp_path / f"out/{name}.tif")
        assert (image.pixels.dtype, image.pixels.shape, image.orientation) == (np.uint16, (40, 48, 3), 6)
        assert gap(image.pixels / 65535, level) < 1e-3


def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    with pytest.raises(ImportError, match=r"pip install .*\[exr\]"):
        io.write(tmp_path / "a.exr", smooth(np.float32))
    assert not list(tmp_path.iterdir())


def test_npy_cannot_run_code(tmp_path):
    buffer = streams.BytesIO()
    np.save(buffer, np.full((2, 2, 3), None), allow_pickle=True)
    (tmp_path / "a.npy").write_bytes(buffer.getvalue())
    with warnings.catch_warnings(action="error"), pytest.raises(ValueError, match="pixels must be"):
        io.read(tmp_path / "a.npy")
