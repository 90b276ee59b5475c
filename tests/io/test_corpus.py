"""Every real file of the corpus, against independent decoders and lcms2."""

import warnings
from pathlib import Path

import imagecodecs
import numpy as np
import PIL.Image
import PIL.ImageOps
import pytest
import tifffile

import gpucat
from gpucat import Transform, io
from gpucat.colorimetry import spaces
from tests import oracles
from tests.pictures import gap, noise

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NOT_FOR_PILLOW = {
    "testorig12.jpg",
    "multipage_rgb.tif",
    "int16_rgb.tif",
    "12bit.cropped.rgb.tiff",
    "cielab-dagams.tiff",
}
NOT_FOR_PILLOW |= {"predictor-3-rgb-f32.tif", "gradient-3c-32b-float.tiff", "16bit.MM.cropped.tif", "lab-red.tif"}


def unit(pixels):
    return pixels / np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else pixels.astype(float)


def is_grey_tiff(path):
    with tifffile.TiffFile(path) as file:
        return file.pages[0].photometric < tifffile.PHOTOMETRIC.RGB


def files(corpus, *folders):
    return [path for folder in folders for path in sorted((corpus / "images" / folder).rglob("*.*"))]


@pytest.mark.parametrize("folder", ["photos", "jpeg", "png", "tiff", "exr", "modern", "raw"])
def test_every_file_converts_to_what_the_reference_gives(corpus, tmp_path, folder):
    report = gpucat.convert(corpus / "images" / folder, tmp_path, "D50")
    assert [result.error for result in report if result.error] == []
    assert report.done == len(files(corpus, folder))
    for result in report:
        before, after = io.read(result.input), io.read(result.output)
        assert (after.pixels.shape, after.orientation) == (before.pixels.shape, before.orientation), result.input
        assert spaces.embedded_profile(before.space) in (None, spaces.embedded_profile(after.space)), result.input
        if before.premultiplied and not spaces.is_linear(before.space):
            continue  # test_tiff.py checks these
        if folder == "tiff" and is_grey_tiff(result.input):
            assert np.array_equal(after.pixels, before.pixels), result.input  # a single band is data
            continue
        if result.input.endswith(".dng"):
            continue  # its matrix depends on the white, which test_raw.py checks
        step = max(len(before.pixels) // 300, 1)
        transform = Transform(
            "D50", space=before.space, output_space=after.space, highlights="neutral" if folder == "raw" else "clip"
        )
        expected = unit(transform(before.pixels[::step, ::step], backend="numpy", dtype=after.pixels.dtype))
        error = np.abs(unit(after.pixels[::step, ::step]) - expected) / np.maximum(
            np.abs(expected).max(axis=2, keepdims=True), 1
        )
        if before._frame.quality:
            assert error.mean() < 0.02, result.input
        else:
            assert np.nanmax(error) <= (1.01 / 255 if after.pixels.dtype == np.uint8 else 1e-3), result.input


def test_decoded_pixels_agree_with_pillow(corpus):
    checked = 0
    for path in files(corpus, "jpeg", "png", "tiff", "modern"):
        if path.name in NOT_FOR_PILLOW or path.suffix in (".jxl", ".heic", ".heif"):
            continue
        image = io.read(path)
        with PIL.Image.open(path) as theirs:
            if theirs.mode == "CMYK" and "icc_profile" in theirs.info:
                continue
            expected = (
                np.asarray(theirs)[..., None] / 65535
                if theirs.mode == "I;16"
                else unit(np.asarray(PIL.ImageOps.exif_transpose(theirs).convert("RGBA")))[..., :3]
            )
        ours = unit(image.upright())
        error = np.abs(ours[..., :3] - expected * (ours[..., 3:] if image.premultiplied else 1))
        assert (error.mean() if image._frame.quality or image.premultiplied else error.max()) <= 1.01 / 255, path
        checked += 1
    assert checked > 200


def test_what_pillow_cannot_read(corpus):
    def ours(name):
        return unit(io.read(corpus / "images" / name).pixels)

    def theirs(name):
        return imagecodecs.tiff_decode((corpus / "images/tiff" / name).read_bytes())  # libtiff

    assert gap(ours("tiff/16bit.MM.cropped.tif")[..., 1], theirs("16bit.MM.cropped.tif") / 65535) == 0
    assert gap(ours("tiff/predictor-3-rgb-f32.tif"), theirs("predictor-3-rgb-f32.tif")) == 0
    assert gap(ours("tiff/int16_rgb.tif"), theirs("int16_rgb.tif") / 32767) < 1e-7
    assert (
        gap(ours("tiff/12bit.cropped.rgb.tiff"), tifffile.imread(corpus / "images/tiff/12bit.cropped.rgb.tiff") / 4095)
        < 1e-5
    )
    assert np.abs(ours("jpeg/testorig12.jpg") - ours("jpeg/testimgari.jpg")).mean() < 0.01  # one photograph
    lab = tifffile.imread(corpus / "images/tiff/cielab-dagams.tiff")
    lab = np.dstack([lab[..., 0] / 655.35, lab[..., 1:].view(np.int16) / 256]).astype(np.float32)
    found = Transform("D65", space="linear-srgb", output_space="srgb")(ours("tiff/cielab-dagams.tiff")).clip(0, 1) * 255
    expected = imagecodecs.cms_transform(
        lab,
        imagecodecs.cms_profile("lab4"),
        imagecodecs.cms_profile("srgb"),
        colorspace="lab",
        outcolorspace="rgb",
        intent=1,
    )
    assert gap(found, expected.clip(0, 1) * 255) < 1


def test_every_profile_agrees_with_lcms2(corpus, tmp_path):
    embedded = set()
    for path in files(corpus, "photos", "jpeg", "png", "tiff"):
        with warnings.catch_warnings(action="ignore"):
            embedded.add(io.read(path)._frame.profile if path.name != "hdr_room.png" else None)
    for profile in [*(path.read_bytes() for path in files(corpus, "icc")), *filter(None, embedded)]:
        model, samples = {b"RGB ": ("rgb", 3), b"GRAY": ("gray", 1), b"CMYK": ("cmyk", 4)}[profile[16:20]]
        pixels = noise((60, 60, samples)).squeeze()
        photometric = {"rgb": "rgb", "gray": "minisblack", "cmyk": "separated"}[model]
        tifffile.imwrite(tmp_path / "a.tif", pixels, photometric=photometric, iccprofile=profile)
        assert gpucat.convert(tmp_path / "a.tif", tmp_path / "b.png", "D65", output_space="srgb", overwrite=True).ok
        expected = oracles.lcms_to_srgb(pixels, profile, model, flags=0x2000 * (model == "cmyk"))
        assert gap(io.read(tmp_path / "b.png").pixels, expected.round()) <= 1, profile[:200]


@pytest.mark.parametrize(
    ("name", "space"),
    [
        ("png/hdr_room.png", "rec2100-hlg"),
        ("png/p3.png", "display-p3"),
        ("jpeg/rocket.jpg", "adobe-rgb"),
        ("photos/chelsea_cat.png", "srgb"),
        ("modern/seine_hdr_rec2020.avif", "rec2100-pq"),
        ("modern/colors_hdr_p3.avif", "P3, pq"),
        ("modern/pq_gradient.jxl", "JPEG XL, pq"),
        ("modern/arrow.heic", "display-p3"),
        ("exr/Carrots.exr", "aces2065-1"),
        ("exr/XYZ.exr", "xyz"),
    ],
)
def test_spaces_are_recognised(corpus, name, space):
    assert io.read(corpus / "images" / name).space.name == space


@pytest.mark.parametrize(("other", "most"), [("XYZ.exr", 0.1), ("Rec709_YC.exr", 2)])
def test_one_picture_in_three_exrs(corpus, other, most):
    assert gpucat.compare(corpus / "images/exr/Rec709.exr", corpus / "images/exr" / other).overall.mean < most


def test_orientations_show_one_scene(corpus):
    """Each was compressed on its own, which leaves a median of up to 1.6."""
    folder = corpus / "images/jpeg/orientation"
    assert all(gpucat.compare(folder / "Landscape_1.jpg", path).overall.median < 2 for path in folder.iterdir())


def test_real_metadata_survives(corpus, tmp_path):
    def about_the_picture(path):
        return {
            key: value
            for key, value in oracles.tags(path).items()
            if key.split(":")[0] in ("EXIF", "XMP", "IPTC", "MakerNotes") and "Thumbnail" not in key
        }

    for name in (
        "jpeg/paris_exif_xmp_icc.jpg",
        "modern/paris_icc_exif_xmp.avif",
        "modern/flower2.webp",
        "photos/building_blue_cast.jpg",
        "png/Nikon-D300-12bit_srgb8_dt.png",
    ):
        (result,) = gpucat.convert(corpus / "images" / name, tmp_path, "A")
        before, after = about_the_picture(result.input), about_the_picture(result.output)
        assert {key for key in before if before[key] != after.get(key)} <= {"EXIF:Compression"}, name


def test_a_gain_map_of_three_channels_goes_with_a_warning(corpus, tmp_path):
    (result,) = gpucat.convert(corpus / "images/jpeg/seine_sdr_gainmap_srgb.jpg", tmp_path, "A")
    assert "gain map" in result.warnings[0]
    assert b"hdrgm:Version" not in Path(result.output).read_bytes()


def gray_patches(path):
    pixels = unit(io.read(path).pixels) if isinstance(path, Path) else unit(path)
    return np.array([pixels[900:950, x - 20 : x + 20].mean(axis=(0, 1)) for x in (703, 812, 924, 1034)])


def test_as_shot_agrees_with_libraws_own_rendering(corpus, tmp_path):
    rawpy, chart = pytest.importorskip("rawpy"), corpus / "images/raw/colorchart.dng"
    assert gpucat.convert(chart, tmp_path).ok
    with rawpy.imread(str(chart)) as raw:
        theirs = raw.postprocess(use_camera_wb=True, no_auto_bright=True, adjust_maximum_thr=0, gamma=(2.4, 12.92))
    assert gpucat.delta_e(gray_patches(theirs), gray_patches(tmp_path / "colorchart.tif")).max() < 1


def test_the_color_chart_has_neutral_grays_under_its_own_light(corpus, tmp_path):
    """The camera recorded daylight, but the chart is lit at 2850 K; one gray patch gives that white."""
    assert gpucat.convert(corpus / "images/raw/colorchart.dng", tmp_path, "auto:card:790,900,50,50").ok
    grays = gray_patches(tmp_path / "colorchart.tif")
    assert gpucat.delta_e(grays, grays.mean(axis=1, keepdims=True).repeat(3, 1), "76").max() < 3
