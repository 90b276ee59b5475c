"""In a TIFF, colour is adapted and data is left alone."""

import imagecodecs
import numpy as np
import pytest
import tifffile

import gpucat
from gpucat import Transform, estimate_white, io
from gpucat.colorimetry import spaces
from tests.io.formats.test_formats import convert
from tests.pictures import gap, noise

PIXELS = noise((32, 48, 3))
ADAPTED = Transform("A")(PIXELS)


def written(folder, pixels=PIXELS, **options):
    tifffile.imwrite(folder / "a.tif", pixels, **{"photometric": "rgb", "metadata": None} | options)
    return folder / "a.tif"


@pytest.mark.parametrize("gap_value", [0, 255])
def test_no_data_stays_and_no_other_pixel_becomes_it(tmp_path, gap_value):
    pixels = PIXELS.copy()
    pixels[:4] = gap_value
    pixels[4:8] = abs(gap_value - 1)
    source = written(tmp_path, pixels, extratags=[(42113, "s", 0, str(gap_value))])
    found = tifffile.imread(convert(source, "b.tif", "A", exposure=3 if gap_value else -3)[0])
    assert (found[:4] == gap_value).all()
    assert not (found[4:] == gap_value).all(axis=2).any()


def test_an_unspecified_sample_is_kept_and_is_no_alpha(tmp_path):
    bands = np.dstack([PIXELS, 0 * PIXELS[..., 0]])
    source = written(tmp_path, bands, extrasamples=[0])
    assert np.array_equal(tifffile.imread(convert(source, "b.tif", "A")[0]), np.dstack([ADAPTED, bands[..., 3]]))
    path, warned = convert(source, "b.png", "A")
    assert np.array_equal(io.read(path).pixels, ADAPTED)
    assert warned
    (result,) = gpucat.convert(source, tmp_path / "c.tif", "auto:gray-world")
    assert result.white == str(estimate_white(PIXELS, "gray-world"))


def test_an_infrared_page_is_left_alone(tmp_path):
    infrared = noise((32, 48), np.uint16)
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(PIXELS, metadata=None)
        file.write(infrared, metadata=None)
    path = convert(tmp_path / "a.tif", "b.tif", "A")[0]
    assert np.array_equal(tifffile.imread(path, key=0), ADAPTED)
    assert np.array_equal(tifffile.imread(path, key=1), infrared)


def test_three_bands_tagged_as_grey_are_rgb(tmp_path):
    source = written(tmp_path, photometric="minisblack", planarconfig="contig")
    assert np.array_equal(tifffile.imread(convert(source, "b.tif", "A")[0]), ADAPTED)


def test_an_imagej_stack_with_one_directory(tmp_path):
    stack = noise((4, 16, 24, 3))
    source = written(tmp_path, stack, imagej=True, truncate=True, metadata={"axes": "ZYXS"})
    assert np.array_equal(tifffile.imread(convert(source, "b.tif", "A")[0]), Transform("A")(stack))


def test_ome_xml_stays_true(tmp_path):
    source = written(tmp_path, ome=True, metadata={"PhysicalSizeX": 0.25})
    with tifffile.TiffFile(convert(source, "b.tif", "A", depth=16)[0]) as file:
        described = tifffile.xml2dict(file.ome_metadata)["OME"]["Image"]["Pixels"]
        assert (described["Type"], described["PhysicalSizeX"]) == ("uint16", 0.25)
        assert gap(file.series[0].asarray() / 257, ADAPTED) < 0.51


def test_a_pyramids_levels_share_the_first_ones_profile(tmp_path):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write(PIXELS, iccprofile=imagecodecs.cms_profile("adobergb"), metadata=None)
        file.write(PIXELS[::2, ::2], subfiletype=1, metadata=None)
    path = convert(tmp_path / "a.tif", "b.tif", "A")[0]
    assert np.array_equal(tifffile.imread(path, key=1), tifffile.imread(path, key=0)[::2, ::2])


def test_the_white_and_primaries_of_the_tags(tmp_path):
    def rationals(code, values):
        return code, "2I", len(values), [part for value in values for part in (round(value * 10000), 10000)]

    tags = [rationals(318, (0.3127, 0.3290)), rationals(319, np.ravel(spaces.P3))]
    space = io.read(written(tmp_path, extratags=tags)).space
    primaries = np.eye(3)
    assert gap(*(Transform("D65", space=each, output_space="xyz")(primaries) for each in (space, "display-p3"))) < 1e-3


def test_max_sample_value_is_white(tmp_path):
    codes = noise((8, 8, 3), np.uint16) >> 4
    source = written(tmp_path, codes, extratags=[(281, "H", 3, (4095,) * 3)])
    assert gap(io.read(source).pixels / 65535, codes / 4095) < 1e-4
