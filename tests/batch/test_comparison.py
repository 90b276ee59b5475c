import numpy as np
import pytest
import tifffile

import gpucat
from gpucat import Transform, io
from gpucat.colorimetry.spaces import SRGB
from gpucat.plots import heatmap
from tests import command
from tests.oracles import colour
from tests.pictures import gap, noise, smooth, write_png


def exact(a, b):
    return colour.difference.delta_E_CIE2000(
        *(colour.XYZ_to_Lab(Transform("D65", output_space="xyz")(x / 255)) for x in (a, b))
    )


@pytest.fixture
def folders(tmp_path):
    differences = []
    for seed, name in enumerate(["one", "sub/=two"]):
        a = smooth(seed=seed)
        b = Transform("D55")(a)
        write_png(tmp_path / f"a/{name}.png", a)
        io.write(tmp_path / f"b/{name}.tif", b)
        differences.append(exact(a, b))
    return tmp_path / "a", tmp_path / "b", differences


def assert_describes(statistics, values, tolerance):
    expected = [values.mean(), np.sqrt((values**2).mean()), *np.percentile(values, (50, 95, 99)), values.max()]
    found = [getattr(statistics, name) for name in ("mean", "rms", "median", "p95", "p99", "max")]
    assert found == pytest.approx(expected, rel=tolerance)
    assert gap(list(statistics.shares.values()), np.histogram(values, (0, 1, 3, 6, 1e9))[0] / values.size) < 1e-3


def test_statistics_per_file_and_overall(folders):
    result = gpucat.compare(*folders[:2])
    assert [pair.name for pair in result] == ["one.png", "sub/=two.png"]
    for pair, values in zip(result, folders[2], strict=True):
        assert_describes(pair.statistics, values, 1e-4)
    assert_describes(result.overall, np.concatenate(folders[2]), 2e-3)


def test_spaces_and_orientation_are_honored(tmp_path):
    turned = np.rot90(Transform("D65", output_space="prophoto")(smooth(), dtype=np.uint16))
    io.write(tmp_path / "b.tif", io.Image(turned, SRGB, 6), space="prophoto")
    assert gpucat.compare(write_png(tmp_path / "a.png", smooth()), tmp_path / "b.tif").overall.max < 0.01


def test_non_finite_pixels_are_counted_apart_and_transparent_ones_left_out(tmp_path):
    a = noise((4, 5, 4), np.float32)
    b = a.copy()
    b[0, :3, 0], b[1] = (np.nan, np.inf, -np.inf), 0
    for name, pixels in (("a", a), ("b", b)):
        io.write(tmp_path / f"{name}.tif", pixels)
    (pair,) = gpucat.compare(tmp_path / "a.tif", tmp_path / "b.tif")
    assert (pair.statistics.count, pair.statistics.non_finite, pair.transparent, pair.statistics.max) == (12, 3, 5, 0)


def test_faulty_pairs_are_named_and_the_rest_go_on(folders):
    a, b, _ = folders
    for path in (a / "alone.png", b / "extra.png", a / "size.png", a / "twice.png", b / "twice.tif", b / "twice.webp"):
        io.write(path, smooth())
    write_png(b / "size.png")
    found = command.as_json("compare", a, b, status=1)
    errors = {pair["name"]: pair["error"] for pair in found["files"] if pair["error"]}
    assert errors.keys() == {"alone.png", "extra.png", "size.png", "twice.png"}
    assert "no partner" in errors["alone.png"]
    assert errors["size.png"] == "the sizes differ: 64×48 and 8×6"
    assert "ambiguous" in errors["twice.png"]
    assert found["overall"]["count"] == 2 * 48 * 64


def test_maps(folders, tmp_path):
    a, b, differences = folders
    gpucat.compare(a / "one.png", b / "one.tif", map=tmp_path / "raw.tif")
    assert gap(tifffile.imread(tmp_path / "raw.tif"), differences[0]) < 1e-3
    gpucat.compare(a, b, map=tmp_path / "maps", map_scale=10)
    picture = io.read(tmp_path / "maps/one.png.png").pixels
    lightness = colour.XYZ_to_Lab(Transform("D65", output_space="xyz")(picture[:48, :64] / 255))[..., 0]
    assert gap((lightness - 2) / 94 * 10, differences[0].clip(0, 10)) < 0.1
    assert len(picture) > 48
    assert len(np.unique(heatmap.ramp(), axis=0)) > 250
    with pytest.raises(ValueError, match="would overwrite an input"):
        gpucat.compare(a / "one.png", b / "one.tif", map=a / "one.png")


@pytest.mark.parametrize("layout", [{"tile": (32, 48)}, {"rowsperstrip": 7, "compression": "zlib"}])
@pytest.mark.parametrize("orientation", [1, 6])
def test_bands_of_any_layout_give_the_whole_pictures_result(tmp_path, monkeypatch, layout, orientation):
    monkeypatch.setattr("gpucat.batch.compare.bands._BAND", 1000)
    monkeypatch.setattr("gpucat.io.formats.tiff.samples._BAND", 1500)
    first, second = noise((75, 100, 3)), noise((75, 100, 3), seed=1)
    turned = [(274, "H", 1, orientation)]
    tifffile.imwrite(tmp_path / "a.tif", first, extratags=turned, **layout)
    tifffile.imwrite(tmp_path / "b.tif", second, extratags=turned, tile=(16, 64))
    expected = np.rot90(gpucat.delta_e(first, second), -(orientation == 6))
    found = gpucat.compare(tmp_path / "a.tif", tmp_path / "b.tif", map=tmp_path / "map.tif").overall
    assert np.array_equal(tifffile.imread(tmp_path / "map.tif"), expected)
    assert (found.mean, found.median) == pytest.approx((expected.mean(), np.median(expected)))
