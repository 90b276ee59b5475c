"""A phone's JPEG keeps its HDR, as libultrahdr and Pillow read it."""

from dataclasses import replace

import imagecodecs
import numpy as np
import PIL.Image
import pytest

import gpucat
from gpucat import io
from tests.io.formats.makers import ISO, KINDS, with_gain_map, xmp
from tests.io.formats.test_formats import convert

GRAY_UNDER_A = np.full((64, 128, 3), (169, 117, 63), np.uint8)


def second_picture(path):
    """Where the file's index points."""
    data = path.read_bytes()
    with PIL.Image.open(path) as image:
        first, second = (image._getmp() if image.format == "JPEG" else image.mpinfo)[0xB002]
    start = data.index(b"MPF\0") + 4 + second["DataOffset"]
    assert (first["Size"], start + second["Size"]) == (start, len(data))
    return data[start:]


@pytest.fixture
def source(tmp_path):
    (tmp_path / "a.jpg").write_bytes(with_gain_map(GRAY_UNDER_A, "ultra"))
    return tmp_path / "a.jpg"


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", KINDS)
def test_it_is_kept_and_the_index_points_to_it(source, kind, order):
    source.write_bytes(with_gain_map(GRAY_UNDER_A, kind, order))
    path, warned = convert(source, "b.jpg", "A", output_space="display-p3")
    assert not warned
    assert second_picture(path) == second_picture(source)
    assert path.read_bytes().count(ISO) == 2 * (kind == "iso")
    if kind != "apple":
        dark, bright = imagecodecs.ultrahdr_decode(path.read_bytes())[32, [10, 118], :3].astype(float)
        assert bright == pytest.approx([4 * dark[1]] * 3, rel=0.04)


def test_the_pointers_stay_in_the_first_packet_and_a_video_is_named(source):
    data = source.read_bytes()
    long_packet = xmp('xmlns:a="a"', f"<a:b>{'c' * 65_250}</a:b>")
    source.write_bytes(data[:2] + long_packet + data[2:] + b"\0\0\0\x10ftypmp42")
    path, warned = convert(source, "b.jpg", "A")
    assert "video" in warned
    with PIL.Image.open(path) as image:
        assert b'Item:Length="%d"' % len(second_picture(path)) in image.info["xmp"]
    assert b"c" * 60_000 in path.read_bytes()


@pytest.mark.parametrize(
    "options", [{"format": "png"}, {"strip": True}, {"output_space": "rec2100-pq"}, {"channels": 3}]
)
def test_where_it_cannot_stay_it_is_named(source, options):
    options = dict(options)
    source.write_bytes(with_gain_map(GRAY_UNDER_A, "ultra", channels=options.pop("channels", 1)))
    path, warned = convert(source, f"b.{options.get('format', 'jpg')}", "A", **options)
    assert "gain map" in warned
    assert b"hdrgm:Version" not in path.read_bytes()


def test_from_python_it_stays_unless_the_size_changes(source):
    image = gpucat.correct(io.read(source), "A")
    io.write(path := source.with_name("b.jpg"), image)
    assert second_picture(path) == second_picture(source)
    with pytest.warns(UserWarning, match="gain map"):
        io.write(path, replace(image, pixels=image.pixels[:32]))


def test_an_iphones(corpus, tmp_path):
    source = corpus / "images/jpeg/apple_gainmap_old.jpg"
    (result,) = gpucat.convert(source, tmp_path / "b.jpg", "5000K")
    assert "gain map" not in " ".join(result.warnings)
    assert source.read_bytes().endswith(second_picture(tmp_path / "b.jpg"))
