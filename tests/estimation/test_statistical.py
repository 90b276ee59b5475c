import numpy as np
import pytest
from scipy import ndimage

import gpucat
from gpucat import Layout, Transform, estimate_white, parse_white
from tests.oracles import SRGB_TO_XYZ, colour
from tests.pictures import gap, noise

METHODS = ["gray-world", "white-patch", "shades-of-grey", "gray-edge"]
LIGHT = np.array([0.8, 0.55, 0.3])
WHITE = parse_white(Transform("D65", space="linear-srgb", output_space="xyz")(LIGHT))


def scene(dtype=np.uint16, space="srgb"):
    """Surfaces that are gray on average, under LIGHT."""
    return Transform("D65", space="linear-srgb", output_space=space)(
        noise((200, 300, 3), np.float64) * LIGHT, dtype=dtype
    )


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_light_in_any_space_and_layout(method):
    assert gap(estimate_white(scene(), method).xy, WHITE.xy) < 2e-3
    other = np.ascontiguousarray(scene(np.float32, "prophoto").transpose(2, 0, 1)[::-1])
    found = estimate_white(other, method, "prophoto", layout=Layout("bgr", planar=True))
    assert gap(found.xy, estimate_white(scene(), method).xy) < 1e-4


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("dtype", [np.uint8, np.float32])
def test_clipped_black_and_transparent_pixels_are_left_out(method, dtype):
    top = 1 if dtype == np.float32 else 255
    image = np.dstack([scene(dtype), np.full((200, 300), top, dtype)])
    image[:40, :, :3], image[40:60, :, :3], image[60:80] = (top / 2, top, top), (0, 0, top / 255), (0, top / 2, 0, 0)
    if dtype == np.float32:
        image[100, ::50, 0] = np.nan, np.inf, np.nan, np.inf, np.nan, np.inf
    assert gap(estimate_white(image, method).xy, WHITE.xy) < 3e-3


def test_gray_world_is_the_mean_of_linear_light_in_float64():
    image = noise((700, 700, 3), np.float32) * np.float32(0.5) + LIGHT.astype(np.float32) / 2
    mean = Transform("D65", space="linear-srgb", output_space="xyz")(image.mean(axis=(0, 1), dtype=np.float64))
    assert gap(estimate_white(image, "gray-world", "linear-srgb").xy, parse_white(mean).xy) < 1e-7


def test_white_patch_is_a_percentile():
    image = noise((100, 100, 3), np.float64) ** (1, 2, 4) * 0.9 + 0.05
    top = Transform("D65", space="linear-srgb", output_space="xyz")(np.percentile(image, 80, axis=(0, 1)))
    assert gap(estimate_white(image, "white-patch:80", "linear-srgb").xy, parse_white(top).xy) < 1e-4


def test_a_gray_card_comes_out_neutral():
    image = noise((50, 80, 3))
    image[10:20, 60:75] = 180, 150, 100
    white = estimate_white(image, rectangle=(60, 10, 15, 10))
    assert np.ptp(Transform(white)(image)[15, 70]) == 0
    assert np.array_equal(gpucat.adapt(image, "auto:card:60,10,15,10"), Transform(white)(image))


@pytest.mark.parametrize(
    ("image", "options", "message"),
    [
        (np.full((4, 4, 3), 255, np.uint8), {"force": True}, "every pixel is clipped"),
        (np.full((4, 4, 3), 99, np.uint8), {"method": "gray-edge"}, "too little detail"),
        (noise((4, 4, 3)), {"rectangle": (2, 2, 3, 1)}, "does not lie within"),
        (noise((4, 4, 3)), {"method": "white-patch:200"}, "from 50 to 100"),
    ],
)
def test_what_cannot_be_estimated(image, options, message):
    with pytest.raises(ValueError, match=message):
        estimate_white(image, **options)


def white_of(linear_rgb):
    return colour.XYZ_to_xy(SRGB_TO_XYZ @ linear_rgb)


UNEVEN = noise((40, 50, 3), np.float64) ** (1, 2, 4) * 0.9 + 0.05


@pytest.mark.parametrize(("method", "p"), [("shades-of-gray", 6), ("shades-of-gray:2.5", 2.5), ("shades-of-gray:1", 1)])
def test_shades_of_gray_is_a_norm(method, p):
    norms = np.linalg.norm(UNEVEN.reshape(-1, 3), p, axis=0)
    assert gap(estimate_white(UNEVEN, method, "linear-srgb").xy, white_of(norms)) < 1e-6


@pytest.mark.parametrize(("method", "p"), [("gray-edge", 1), ("gray-edge:6", 6)])
def test_gray_edge_is_the_norm_of_sobels_gradient(method, p):
    image = np.cumsum(UNEVEN * (1, 2, 3), axis=0) / 200 + UNEVEN[:, ::-1] / 9  # its two derivatives differ
    gradients = [ndimage.generic_gradient_magnitude(image[..., c], ndimage.sobel)[1:-1, 1:-1] for c in range(3)]
    norms = [np.linalg.norm(gradient.ravel(), p) for gradient in gradients]
    assert gap(estimate_white(image, method, "linear-srgb").xy, white_of(norms)) < 1e-6


def test_white_patch_is_the_99th_percentile_by_default():
    top = np.percentile(UNEVEN, 99, axis=(0, 1), method="inverted_cdf")
    assert gap(estimate_white(UNEVEN, "white-patch", "linear-srgb").xy, white_of(top)) < 1e-5


def test_the_levels_at_which_pixels_count_as_clipped_and_as_black():
    def counts(codes):
        image = np.uint8([[120, 120, 120], codes])
        return gap(estimate_white(image, "gray-world").xy, (0.3127, 0.3290)) > 1e-5

    assert [counts([red, 0, 0]) for red in (2, 4, 252, 253)] == [False, True, True, False]
    bright = np.float32([[0.5, 0.5, 0.5], [1, 0.2, 0.2], [0.5, 0.5, 3]])  # floats that run past white are not clipped
    assert gap(estimate_white(bright, "gray-world", "linear-srgb").xy, white_of(bright.sum(axis=0))) < 1e-6


def test_a_camera_is_estimated_in_its_own_channels():
    matrix = np.array([[0.7, 0.2, 0.1], [0.3, 0.8, -0.1], [0.1, -0.3, 1.3]])
    found = estimate_white(UNEVEN, "shades-of-gray", gpucat.Space.from_matrix(matrix))
    assert gap(found.xy, colour.XYZ_to_xy(matrix @ np.linalg.norm(UNEVEN.reshape(-1, 3), 6, axis=0))) < 1e-6
