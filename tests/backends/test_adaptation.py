"""The accuracy contract and the handling of arrays, on every backend."""

from dataclasses import replace

import numpy as np
import pytest

import gpucat
from gpucat import Layout, Transform
from gpucat.backends.runner import Call, Runner
from gpucat.colorimetry import curves, spaces
from gpucat.transform import conversion_of
from tests import oracles
from tests.pictures import gap, noise

TABLES = tuple(
    curves.Table(tuple((np.linspace(0, 1, n) ** g).tolist())) for n, g in ((256, 2.0), (40, 1.5), (1024, 1.9))
)
SPACES = spaces.NAMED.entries | {"tables": replace(spaces.SRGB, name="tables", _curves=TABLES)}
BLUE = "bradford-nonlinear"


def assert_within_float32_bound(found, exact, space):
    found, exact = spaces.decode(space, found), spaces.decode(space, exact)
    assert (np.abs(found - exact) <= 1e-5 * np.maximum(np.abs(exact).max(axis=-1, keepdims=True), 1)).all()


@pytest.fixture(scope="module")
def all_colors():
    colors = np.arange(1 << 24, dtype="<u4").view(np.uint8).reshape(-1, 4)[:, :3].copy()
    light = oracles.colour.models.eotf_sRGB(np.arange(256) / 255)
    bradford = oracles.colour.adaptation.matrix_chromatic_adaptation_VonKries(oracles.A, oracles.D65, "Bradford")
    matrix = np.linalg.inv(oracles.SRGB_TO_XYZ) @ bradford @ oracles.SRGB_TO_XYZ
    halfway = oracles.colour.models.eotf_sRGB((np.arange(255) + 0.5) / 255)
    return colors, np.concatenate(
        [halfway.searchsorted(light[part] @ matrix.T).astype(np.uint8) for part in np.split(colors, 64)]
    )


def test_all_8_bit_colors(backend, all_colors):
    colors, exact = all_colors
    error = np.abs(Transform("A")(colors, backend=backend).astype(np.int16) - exact)
    assert error.max() <= 1
    assert np.mean(error == 0) >= 0.9999


@pytest.mark.parametrize("method", ["bradford", BLUE])
@pytest.mark.parametrize("space", ["srgb", "adobe-rgb", "prophoto", "rec2100-pq", "rec2100-hlg", "acescg", "tables"])
def test_contract_for_each_curve(backend, space, method):
    space = SPACES[space]
    transform = Transform("A", method=method, space=space)
    colors = np.concatenate(
        [noise((6000, 3), np.float64), noise((2000, 3), np.float64, 1) ** 6, np.eye(3), [[0] * 3, [1] * 3]]
    )

    single = colors.astype(np.float32)
    assert_within_float32_bound(
        transform(single, backend=backend), transform(single.astype(float), backend="numpy"), space
    )

    codes = (colors * 65535).round().astype(np.uint16)
    found, exact = transform(codes, backend=backend), transform(codes, backend="numpy")
    rough = (np.abs(found.astype(int) - exact) > 1).any(axis=1)
    if space.name in ("adobe-rgb", "rec2100-pq", "tables"):  # vertical at black
        off = np.abs(found.astype(int) - exact) > 1
        assert_within_float32_bound(np.where(off, found, exact)[rough] / 65535, exact[rough] / 65535, space)
    else:
        assert not rough.any()


@pytest.mark.parametrize("gamma", [0.27, 1.8, 2.4, 3.8])
def test_powers_hold_over_every_octave_far_above_white(backend, gamma):
    space = gpucat.Space.from_primaries(spaces.REC709, curve=gamma)
    values = (2.0 ** np.linspace(-12, 12, 3000).reshape(-1, 3)).astype(np.float32)
    for transform in (
        Transform("D65", space=space, output_space="linear-srgb"),
        Transform("D65", space="linear-srgb", output_space=space),
    ):
        found, exact = transform(values, backend=backend), transform(values.astype(float), backend="numpy")
        assert np.abs(found / exact - 1).max() < 1e-5


@pytest.mark.parametrize("space", ["srgb", "rec2100-pq", "rec2100-hlg", "tables"])
def test_float64(backend, space):
    transform, colors = Transform("A", method=BLUE, space=SPACES[space]), noise((500, 3), np.float64)
    found, exact = (spaces.decode(SPACES[space], transform(colors, backend=name)) for name in (backend, "numpy"))
    assert gap(found, exact) <= 1e-12 * max(1, np.abs(exact).max())


def test_float16_is_within_its_own_rounding(backend):
    colors = noise((5000, 3), np.float16)
    found, exact = Transform("A")(colors, backend=backend), Transform("A")(colors.astype(float), backend="numpy")
    assert found.dtype == np.float16
    assert (np.abs(found - exact) <= np.abs(exact) * 2**-11 + 2e-5).all()


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("space", ["srgb", "adobe-rgb", "rec2100-pq", "rec2100-hlg", "linear-srgb"])
def test_equal_whites_return_every_code(backend, space, dtype):
    codes = np.arange(np.iinfo(dtype).max + 1, dtype=dtype)
    image = np.stack([codes, codes[::-1], np.roll(codes, 77)], axis=1)
    assert np.array_equal(Transform("D50", "D50", space=space)(image, backend=backend), image)


def test_equal_whites_with_the_blue_term_and_neutral_highlights(backend):
    image = noise((3000, 3), np.uint16)
    assert np.array_equal(Transform("A", "A", BLUE, highlights="neutral")(image, backend=backend), image)


@pytest.mark.parametrize("whites", [("A", "D65"), ("D65", "A"), ("1500K", "D75"), ("D75", "1800K")])
def test_nonlinear_inverse_round_trips_out_of_gamut_too(backend, whites):
    transform = Transform(*whites, BLUE, "linear-srgb")
    colors = noise((4000, 3), np.float64) * 1.2 - 0.2
    back = transform.inverse()(transform(colors, backend=backend), backend=backend)
    assert gap(back, colors) < 1e-11
    there = transform(colors.astype(np.float32), backend=backend)
    assert gap(transform.inverse()(there, backend=backend), colors) < 1e-5 * max(1, np.abs(there).max())


@pytest.mark.parametrize("space", ["srgb", "linear-srgb", "rec2100-pq", "rec2100-hlg"])
@pytest.mark.parametrize("method", ["bradford", BLUE])
def test_finite_input_gives_finite_output_and_nan_spoils_no_other(backend, space, method):
    values = np.array([0, -0.0, 1e-44, -1e-30, 1, -1, 2, 1e4, -1e19, 3e38, -3e38], np.float32)
    colors = np.stack(np.meshgrid(values, values, values), -1).reshape(-1, 3)
    transform = Transform("A", method=method, space=space)
    clean = transform(colors, backend=backend)
    assert np.isfinite(clean).all()
    colors[::7, 1] = np.nan
    spoilt = transform(colors, backend=backend)
    assert np.isnan(spoilt[::7]).any(axis=1).all()
    assert np.array_equal(np.delete(spoilt, np.s_[::7], 0), np.delete(clean, np.s_[::7], 0))


def test_floats_are_not_clipped_and_curves_are_mirrored(backend):
    colors = np.array([[1.5, 0.2, 0.9], [0.5, -0.3, 4]], np.float32)
    result = Transform("A")(colors, backend=backend)
    assert result.max() > 4
    assert result.min() < 0
    assert gap(Transform("A")(-colors, backend=backend), -result) < 1e-6


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float16, np.float32])
def test_alpha_is_untouched(backend, dtype):
    image = noise((37, 21, 4), dtype)
    result = Transform("A")(image, backend=backend)
    assert np.array_equal(result[..., 3], image[..., 3])
    assert np.array_equal(result[..., :3], Transform("A")(image[..., :3], backend=backend))


def test_another_space_and_type_on_output(backend):
    image = noise((999, 4))
    transform = Transform("A", output_space="acescg")
    found, exact = transform(image, backend=backend, dtype=np.float32), transform(image / 255, backend="numpy")
    assert gap(found, exact) < 1e-5
    back = transform.inverse()(found, backend=backend, dtype=np.uint8)
    assert np.array_equal(back, image)


@pytest.mark.parametrize(
    "view",
    [
        np.s_[::-1],
        np.s_[:, ::2],
        np.s_[3:, 5:-1],
        np.s_[..., ::-1],
        np.s_[0],
        np.s_[0, 0],
        np.s_[None, :, None],
        np.s_[:0],
    ],
    ids=str,
)
def test_any_shape_and_strides(backend, view):
    image = noise((33, 70, 3))[view]
    image.flags.writeable = False
    result = Transform("A")(image, backend=backend)
    assert result.shape == image.shape
    assert np.array_equal(result.reshape(-1, 3), Transform("A")(image.reshape(-1, 3).copy(), backend=backend))


def test_out_in_place_and_overlapping(backend):
    transform, image = Transform("A"), noise((5000, 3))
    expected = transform(image, backend=backend)
    canvas = np.zeros((5000, 5), np.uint8)
    assert transform(image, canvas[:, 1:4], backend).base is canvas
    assert np.array_equal(canvas[:, 1:4], expected)
    assert not canvas[:, ::4].any()
    shifted = image.copy()
    transform(shifted[:-1], shifted[1:], backend)
    assert np.array_equal(shifted[1:], expected[:-1])
    assert transform(image, image, backend) is image
    assert np.array_equal(image, expected)


def test_threads_and_chunks_change_nothing(backend):
    image = noise((700, 601, 3))
    result = Transform("A")(image, backend=backend, threads=3)
    assert np.array_equal(result, Transform("A")(image, backend=backend, threads=1))
    assert gap(result, oracles.tungsten_to_daylight(image / 255) * 255) < 0.51


@pytest.mark.parametrize("order", ["rgb", "bgr", "rgba", "bgra"])
@pytest.mark.parametrize("planar", [False, True])
def test_layouts(backend, order, planar):
    image = noise((2, 19, 35, len(order)))
    expected = Transform("A")(image, backend=backend)

    def arranged(pixels):
        pixels = pixels[..., ["rgba".index(letter) for letter in order]]
        return np.ascontiguousarray(pixels.transpose(0, 3, 1, 2) if planar else pixels)

    layout = Layout(order, planar=planar)
    assert np.array_equal(Transform("A")(arranged(image), backend=backend, layout=layout), arranged(expected))
    assert np.array_equal(
        Transform("A")(arranged(image), backend=backend, layout=layout, output_layout="rgb"), expected
    )


@pytest.mark.parametrize(("bits", "black", "white"), [(10, 64, 940), (12, (250, 256, 260), None), (14, 0, 15000)])
def test_sensor_to_display_in_one_pass(backend, bits, black, white):
    matrix = np.array([[1.4, 0.2, 0.15], [0.6, 0.9, -0.17], [0.17, -0.4, 1.65]])
    camera, codes = gpucat.Space.from_matrix(matrix), noise((4000, 3), np.uint16) >> (16 - bits)
    transform, layout = Transform("A", space=camera, output_space="srgb"), Layout(bits=bits, black=black, white=white)
    light = (codes - np.array(black)) / ((white or 2**bits - 1) - np.array(black))
    linear = light @ (np.linalg.inv(oracles.SRGB_TO_XYZ) @ transform.matrix @ matrix).T
    exact = oracles.colour.models.eotf_inverse_sRGB(linear.clip(0, 1)) * 255
    assert gap(transform(codes, backend=backend, layout=layout, dtype=np.uint8), exact) < 0.51


@pytest.mark.parametrize("order", ["rgb", "bgra"])
def test_bytes_keep_each_channels_own_levels_and_curve(backend, order):
    codes, transform = noise((1003, len(order))), Transform("A", space=SPACES["tables"], output_space="linear-srgb")
    layout = Layout(order, black=(10, 16, 24), white=235)
    found = transform(codes, backend=backend, layout=layout, dtype=np.float32)
    assert gap(found, transform(codes, backend="numpy", layout=layout, dtype=np.float64)) < 1e-5


def test_levels_on_output(backend):
    video = Layout(bits=10, black=64, white=940)
    image = np.array([[0, 0, 0], [255, 255, 255]], np.uint8)
    result = Transform("D65")(image, backend=backend, dtype=np.uint16, output_layout=video)
    assert result.tolist() == [[64] * 3, [940] * 3]


def test_neutral_highlights(backend):
    plain, neutral = Transform("A"), Transform("A", highlights="neutral")
    white = np.array([255, 255, 255], np.uint8)
    assert plain(white, backend=backend).tolist() == [122, 255, 255]
    assert neutral(white, backend=backend).tolist() == [255, 255, 255]
    exposed = noise((2000, 3)) % 230
    assert np.array_equal(neutral(exposed, backend=backend), plain(exposed, backend=backend))
    # A surface under A, ever more overexposed, stays gray and never jumps.
    lamp = Transform("D65", "A", space="linear-srgb")(np.ones(3))
    ramp = np.minimum(np.linspace(0.1, 6, 3000)[:, None] * lamp, 1).astype(np.float32)
    result = Transform("A", space="linear-srgb", output_space="srgb", highlights="neutral")(
        ramp, backend=backend, dtype=np.uint8
    )
    assert np.ptp(result, axis=1).max() <= 2
    assert np.abs(np.diff(result.astype(int), axis=0)).max() <= 2
    # Haze around a blown sun, as its red runs into the limit: it fades, and never turns magenta.
    haze = neutral(np.array([(red, 205, 165) for red in range(225, 256)], np.uint8), backend=backend).astype(int)
    assert np.abs(np.diff(haze, axis=0)).max() <= 5
    assert (haze[:, 0] <= haze[:, 1]).all()


def test_exposure(backend):
    colors = noise((100, 3), np.float32)
    plain, brighter = (
        Transform("A", space="linear-srgb", exposure=stops)(colors, backend=backend) for stops in (0, 1.5)
    )
    assert gap(brighter, plain * 2**1.5) < 1e-5


def test_clipped_pixels_are_counted(backend):
    image = noise((100_003, 3))
    exact = Transform("A")(image / 255, backend="numpy") * 255
    count = Runner(conversion_of(Transform("A"))).run(image, None, Call(backend, count_clipped=True))[1]
    assert count == pytest.approx(((exact < -0.5) | (exact > 255.5)).any(axis=1).sum(), abs=3)
