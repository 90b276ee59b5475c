"""`adapt_each`, `clip`, tone curves and the temperatures of many lights."""

import json
from pathlib import Path

import numpy as np
import pytest

import gpucat
from gpucat import Transform, White, adapt, adapt_each, temperatures_to_xy
from tests.oracles import colour, tungsten_to_daylight
from tests.pictures import gap, noise, smooth

NAMES = ["A", "D50", "F2", "D65"]
XY = np.array([gpucat.parse_white(name).xy for name in NAMES])


def one_by_one(images, sources, targets, **options):
    pairs = zip(images, sources, targets, strict=True)
    return np.stack([adapt(image, source, target, backend="numpy", **options) for image, source, target in pairs])


@pytest.mark.parametrize(
    ("shape", "dtype", "options", "bound"),
    [
        ((4, 33, 35, 3), np.uint8, {}, 1),
        ((4, 8, 8, 4), np.uint16, {"method": "cat16", "luminance": 20, "degree": 0.8, "output_space": "p3"}, 1),
        ((4, 3, 8, 8), np.float32, {"layout": "chw", "space": "linear-srgb", "exposure": 1}, 1e-5),
        ((4, 5, 3), np.float64, {"method": "pca", "space": "acescg", "absolute": True}, 1e-12),
        ((4, 16, 3), np.uint8, {"tone_curve": "camera"}, 1),
    ],
)
def test_each_image_gets_its_own_light(backend, shape, dtype, options, bound):
    images = noise(shape, dtype)
    expected = one_by_one(images, NAMES, NAMES[::-1], **options)
    assert gap(adapt_each(images, XY, NAMES[::-1], backend=backend, **options), expected) <= bound


def test_against_colour_science_in_place_and_on_threads():
    images = noise((4, 300, 300, 3))
    original = images.copy()
    assert adapt_each(images, NAMES, out=images, threads=2) is images
    assert gap(images[0], tungsten_to_daylight(original[0] / 255) * 255) < 0.51
    assert np.array_equal(images[3], original[3])


@pytest.mark.parametrize("options", [{"method": "bradford-nonlinear"}, {"highlights": "neutral"}])
def test_what_cannot_be_batched_says_so_and_is_still_right(options):
    images = noise((4, 9, 9, 3))
    with pytest.warns(RuntimeWarning, match="cannot be batched"):
        assert gap(adapt_each(images, NAMES, **options), one_by_one(images, NAMES, ["D65"] * 4, **options)) <= 1


def test_auto_is_each_images_own_estimate_and_leaves_a_black_one():
    images = np.stack([adapt(smooth(), "D65", "A"), smooth(seed=1), np.zeros_like(smooth())])
    found = adapt_each(images, "auto:gray-world")
    assert gap(found[:2], [adapt(image, "auto:gray-world") for image in images[:2]]) <= 1
    assert gpucat.estimate_whites(images)[2].tolist() == pytest.approx([0.3127, 0.3290])


@pytest.mark.parametrize(
    ("whites", "message"),
    [(NAMES[:3], "4 images, but 3 whites"), (XY * [1, 0], "white 0, xy"), (np.ones((4, 3)), r"shape \(N, 2\)")],
)
def test_wrong_whites(whites, message):
    with pytest.raises(ValueError, match=message):
        adapt_each(noise((4, 2, 2, 3)), whites)


def test_temperatures_are_black_bodies():
    kelvins = np.array([1500, 2856, 5000, 20000])
    expected = [colour.UCS_uv_to_xy(colour.temperature.CCT_to_uv_Planck1900(kelvin)) for kelvin in kelvins]
    assert gap(temperatures_to_xy(kelvins), expected) < 5e-5
    white = White.from_temperature(3200, 0.01)
    assert (white.cct, white.duv) == pytest.approx((3200, 0.01), rel=1e-5)
    assert gap(temperatures_to_xy([[3200]], [0, 0.01])[0, 1], white.xy) < 1e-15
    with pytest.raises(ValueError, match="between 1000K"):
        temperatures_to_xy([3000, 500])


def test_clip_holds_floats_within_0_and_1(backend):
    image = noise((500, 3), np.float32)
    clipped = Transform("A")(image, backend=backend, clip=True)
    assert (clipped.min(), clipped.max() <= 1) == (0, True)
    assert gap(clipped, tungsten_to_daylight(image)) < 1e-4


def s_curve(x):
    return 6 * x**1.35 / (1 + 5 * x**1.35)


def test_a_tone_curve_is_undone_and_redone(backend):
    scene = noise((300, 3), np.float64) * 0.3
    adapted = scene @ Transform("4000K").rgb_matrix.T
    scene, adapted = scene[adapted.min(axis=1) > 0], adapted[adapted.min(axis=1) > 0]
    before, after = (colour.models.eotf_inverse_sRGB(s_curve(each)) for each in (scene, adapted))
    transform = Transform("4000K", tone_curve="camera")
    assert gap(transform(np.float32(before), backend=backend), after) < 1e-4
    codes = np.rint(before * 255).astype(np.uint8)
    assert gap(transform(codes, backend=backend), transform(codes / 255, backend="numpy").clip(0, 1) * 255) < 0.51
    assert np.array_equal(Transform("D65", tone_curve="camera")(codes, backend=backend), codes)


def test_a_tone_curve_acts_in_the_inputs_space_and_has_an_exact_inverse():
    image = noise((99, 3), np.float64)
    transform = Transform("A", output_space="prophoto", tone_curve="camera")
    in_two_steps = adapt(adapt(image, "A", tone_curve="camera"), "D65", output_space="prophoto")
    assert gap(transform(image), in_two_steps) < 1e-9
    assert gap(transform.inverse()(transform(image)), image) < 1e-7


def test_only_what_an_older_release_would_misread_has_the_new_format_version(tmp_path):
    for version, options in ((1, {}), (2, {"tone_curve": "camera"}), (2, {"space": "acescct"})):
        Transform("A", **options).save(tmp_path / "t.json")
        assert json.loads((tmp_path / "t.json").read_text())["version"] == version
        assert Transform.load(tmp_path / "t.json") == Transform("A", **options)
    stored = Transform.load(Path(__file__).parent / "fixtures/transform-v2.json")
    assert stored.tone_curve == "camera"
    assert gap(stored(smooth()), Transform("A", tone_curve="camera")(smooth())) == 0


def test_an_isp_gets_gains_and_a_matrix_whose_rows_sum_to_1():
    camera = gpucat.Space.from_matrix([[0.7, 0.2, 0.1], [0.3, 0.8, -0.1], [0.1, -0.3, 1.3]])
    transform = Transform("A", space=camera, output_space="linear-srgb")
    assert gap(transform.rgb_matrix, transform(np.eye(3)).T) < 1e-15
    assert gap(transform.color_matrix.sum(axis=1), 1) < 1e-12
    assert gap(transform.color_matrix @ np.diag(transform.gains), transform.rgb_matrix) < 1e-12
    assert gap(transform.gains * np.linalg.solve(camera.matrix, transform.source.xyz), 1) < 1e-12
    with pytest.raises(ValueError, match="not linear"):
        _ = Transform("A", tone_curve="camera").gains


def test_presets_name_lights_and_a_far_white_is_doubted():
    assert [str(gpucat.parse_white(name)) for name in ("Tungsten", "shade", "fluorescent")] == ["A", "D75", "FL2"]
    with pytest.warns(UserWarning, match="far from any real light; three numbers are X, Y and Z"):
        Transform([3000, 5000, 8000])
    with pytest.raises(ValueError, match=r"tungsten.*3200K.*xy:0\.44") as error:
        gpucat.parse_white("sunny")
    assert "FL3.1" not in str(error.value)
