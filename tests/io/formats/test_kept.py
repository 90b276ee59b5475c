"""What stays true is kept, and what is dropped is named."""

import struct

import numpy as np
import PIL.Image
import PIL.PngImagePlugin
import pytest

from tests.io.formats.test_formats import convert
from tests.pictures import smooth

PICTURE = PIL.Image.fromarray(smooth(pixels=192 * 256))


def test_a_jpeg_keeps_its_own_tables(tmp_path):
    PICTURE.save(tmp_path / "a.jpg", qtables=[list(range(2, 66)), list(range(9, 73))])
    with (
        PIL.Image.open(tmp_path / "a.jpg") as before,
        PIL.Image.open(convert(tmp_path / "a.jpg", "b.jpg", "A")[0]) as after,
    ):
        assert after.quantization == before.quantization


@pytest.mark.parametrize("quality", [35, 60])
def test_a_heic_comes_out_near_its_size(tmp_path, quality):
    heif = pytest.importorskip("pillow_heif")
    grainy = np.clip(np.random.default_rng(0).normal(PICTURE, 4), 0, 255).astype(np.uint8)
    heif.encode("RGB", PICTURE.size, grainy.tobytes(), str(tmp_path / "a.heic"), quality=quality, chroma=420)
    size = convert(tmp_path / "a.heic", "b.heic", "D55")[0].stat().st_size
    assert 0.7 < size / (tmp_path / "a.heic").stat().st_size < 1.4


def test_a_makers_segment_is_kept_or_named(tmp_path):
    payload = b"THERMAL\0" + bytes(range(99))
    PICTURE.save(tmp_path / "a.jpg", extra=struct.pack(">HH", 0xFFE3, len(payload) + 2) + payload)
    for name in ("b.jpg", "b.png"):
        path, warned = convert(tmp_path / "a.jpg", name, "A")
        assert (payload in path.read_bytes()) != ("APP3" in warned)


def test_a_png_chunk_is_copied_only_if_its_name_allows_it(tmp_path):
    chunks = PIL.PngImagePlugin.PngInfo()
    chunks.add(b"abCd", b"harmless")
    chunks.add(b"abCD", b"depends on the pixels")
    PICTURE.save(tmp_path / "a.png", pnginfo=chunks)
    path, warned = convert(tmp_path / "a.png", "b.png", "A")
    assert b"abCdharmless" in path.read_bytes()
    assert b"abCD" not in path.read_bytes()
    assert "abCD" in warned
