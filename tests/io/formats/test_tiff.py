import tracemalloc

import imagecodecs
import numpy as np
import PIL.Image
import pytest
import tifffile

import gpucat
from gpucat import Transform, io
from tests.io.formats.test_formats import convert
from tests.pictures import gap, noise, smooth


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"rowsperstrip": 7, "compression": "lzw", "predictor": True},
        {"tile": (32, 48), "compression": "zlib"},
        {"tile": (16, 16), "planarconfig": "separate", "compression": "zstd"},
        {"planarconfig": "separate", "rowsperstrip": 9},
        {"byteorder": ">", "compression": "zlib", "predictor": True},
        {"bigtiff": True, "compression": "packbits"},
        {"bigtiff": True, "byteorder": ">", "compression": "lzma"},
    ],
    ids=str,
)
@pytest.mark.parametrize("dtype", ["u1", "u2", "f4"])
def test_every_storage_is_read_and_kept(tmp_path, options, dtype):
    pixels = noise((50, 70, 3), dtype)
    stored = pixels.transpose(2, 0, 1) if "planarconfig" in options else pixels
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", **options)
    out, warned = convert(tmp_path / "a.tif", "b.tif", "A")
    expected = Transform("A", space="linear-srgb" if dtype == "f4" else "srgb")(pixels)
    assert not warned
    with tifffile.TiffFile(tmp_path / "a.tif") as before, tifffile.TiffFile(out) as after:
        assert np.array_equal(after.asarray(), expected)
        assert after.is_bigtiff == before.is_bigtiff
        assert all(
            getattr(after.pages[0], name) == getattr(before.pages[0], name)
            for name in ("compression", "predictor", "tile")
        )
    assert np.array_equal(imagecodecs.tiff_decode(out.read_bytes()), expected)  # libtiff


def test_pages_pyramids_and_private_tags_are_kept(tmp_path):
    levels, scale = (
        [smooth(pixels=128 * 171)[::step, ::step] for step in (1, 2, 4)],
        (33550, "d", 3, (0.5, 0.5, 0.0), True),
    )
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(levels[0], tile=(32, 32), subifds=2, extratags=[scale], metadata=None)
        for level in levels[1:]:
            file.write(level, tile=(32, 32), subfiletype=1, metadata=None)
        file.write(noise((5, 6), np.uint16), metadata=None)
    with tifffile.TiffFile(convert(tmp_path / "a.tif", "b.tif", "A")[0]) as file:
        assert [page.shape for page in file.pages] == [levels[0].shape, (5, 6)]
        assert file.pages[0].tags[33550].value == (0.5, 0.5, 0.0)
        for found, level in zip(file.series[0].levels, levels, strict=True):
            assert np.array_equal(found.asarray(), Transform("A")(level))


def test_associated_alpha_is_divided_out_before_the_curve(tmp_path):
    straight = noise((30, 30, 4), np.uint16)
    alpha = straight[..., 3:] / 65535
    stored = np.dstack([(straight[..., :3] * alpha).round().astype(np.uint16), straight[..., 3]])
    tifffile.imwrite(tmp_path / "a.tif", stored, photometric="rgb", extrasamples=["assocalpha"])
    with tifffile.TiffFile(convert(tmp_path / "a.tif", "b.tif", "A")[0]) as file:
        assert file.pages[0].extrasamples == (1,)
        expected = Transform("A")(stored[..., :3] / 65535 / alpha).clip(0, 1) * alpha * 65535
        assert gap(file.asarray()[..., :3], expected) <= 1.5
    assert np.array_equal(tifffile.imread(convert(tmp_path / "a.tif", "c.tif")[0]), stored)
    assert gap(io.read(convert(tmp_path / "a.tif", "d.png")[0]).pixels * alpha, straight * alpha) <= 1.5


@pytest.mark.parametrize("tile", [None, (32, 32)])
def test_jpeg_in_tiff(tmp_path, tile):
    tifffile.imwrite(
        tmp_path / "a.tif", smooth(pixels=150 * 200), compression="jpeg", compressionargs={"level": 92}, tile=tile
    )
    out, _ = convert(tmp_path / "a.tif", "b.tif")
    with PIL.Image.open(out) as image:
        assert image.info["compression"] == "jpeg"
        assert np.abs(np.asarray(image, int) - tifffile.imread(tmp_path / "a.tif")).mean() < 2
    assert io.read(out)._frame.quality == 92


@pytest.mark.parametrize("orientation", range(1, 9))
def test_ycbcr_keeps_its_stored_pixels(tmp_path, orientation):
    ycbcr = np.asarray(PIL.Image.fromarray(smooth()).convert("YCbCr"))
    tifffile.imwrite(
        tmp_path / "a.tif", ycbcr, photometric="ycbcr", subsampling=(1, 1), extratags=[(274, "H", 1, orientation)]
    )
    image = io.read(tmp_path / "a.tif")
    assert image.orientation == orientation
    assert gap(image.pixels, smooth()) <= 4


def test_white_is_zero_and_odd_depths(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", np.array([[0, 4095]], np.uint16), photometric="miniswhite", bitspersample=12)
    assert io.read(tmp_path / "a.tif").pixels.tolist() == [[[65535] * 3, [0] * 3]]


@pytest.mark.parametrize(
    "options", [{"tile": (256, 256)}, {"rowsperstrip": 4000}, {"rowsperstrip": 16, "compression": "zstd"}], ids=str
)
def test_large_tiffs_stream_whatever_max_pixels_is(tmp_path, options):
    pixels = np.tile(noise((100, 100, 3)), (40, 40, 1))
    tifffile.imwrite(tmp_path / "a.tif", pixels, **options)
    tracemalloc.start()
    out, _ = convert(tmp_path / "a.tif", "b.tif", "A", max_pixels=2_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < pixels.nbytes / 2
    assert np.array_equal(tifffile.imread(out), Transform("A")(pixels))
    (result,) = gpucat.convert(tmp_path / "a.tif", tmp_path / "b.png", "A", max_pixels=2_000_000)
    assert "--max-pixels" in result.error


def test_bigtiff_when_needed(tmp_path, monkeypatch):
    monkeypatch.setattr("gpucat.io.formats.tiff.writer._CLASSIC_BYTES", 1000)
    io.write(tmp_path / "a.tif", smooth())
    with tifffile.TiffFile(tmp_path / "a.tif") as file:
        assert file.is_bigtiff
        assert np.array_equal(file.asarray(), smooth())


def test_a_tiled_picture_is_sampled_as_a_whole_one_is(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", noise((50, 70, 3)), tile=(16, 32))
    with (tmp_path / "a.tif").open("rb") as file:
        (frame,) = gpucat.io.codecs.open_frames(gpucat.io.frame.Source(file, print), "a.tif")
        assert all(np.array_equal(frame.pixels(step), noise((50, 70, 3))[::step, ::step]) for step in (1, 3, 20, 64))
