import numpy as np
import pytest

import gpucat
from gpucat import Layout, delta_e
from tests.oracles import SRGB_TO_XYZ, colour
from tests.pictures import gap, noise

ORACLES = {
    "76": colour.difference.delta_E_CIE1976,
    "94": colour.difference.delta_E_CIE1994,
    "94-textiles": lambda p, q: colour.difference.delta_E_CIE1994(p, q, textiles=True),
    "cmc": colour.difference.delta_E_CMC,
    "cmc:1:1": lambda p, q: colour.difference.delta_E_CMC(p, q, 1, 1),
    "2000": colour.difference.delta_E_CIE2000,
    "2000:2:1:1": lambda p, q: colour.difference.delta_E_CIE2000(p, q, textiles=True),
}


def pairs():
    """Random, near-equal, neutral and near-opposite; the last a hundredth of a degree or more off the jump."""
    rng = np.random.default_rng(1)
    p, q = rng.uniform((0, -120, -120), (100, 120, 120), (2, 3000, 3))
    turned = (p[:, 1] + 1j * p[:, 2]) * np.exp(1j * (np.pi + rng.choice([-1, 1], 3000) * rng.uniform(2e-4, 0.02, 3000)))
    opposite = np.column_stack([q[:, 0], turned.real, turned.imag]) * (1, 0.7, 0.7)
    gray = p * (1, 0, 0)
    first = np.concatenate([p, p, gray, gray, q, p * (1, 0.01, 0.01), p])
    second = np.concatenate(
        [q, p + rng.normal(0, 1e-3, p.shape), q * (1, 0, 0), q, gray, q * (1, 0.01, 0.01), opposite]
    )
    return first.astype(np.float32), second.astype(np.float32)


@pytest.mark.parametrize("formula", ORACLES)
def test_against_colour_science(backend, formula):
    p, q = pairs()
    exact = ORACLES[formula](p.astype(float), q.astype(float))
    assert gap(delta_e(p, q, formula, "lab", backend), exact) < 1e-3
    assert gap(delta_e(p.astype(float), q.astype(float), formula, "lab", backend), exact) < 1e-9


@pytest.mark.parametrize("formula", ["76", "94", "cmc", "2000"])
def test_equal_input_gives_exactly_zero(backend, formula):
    lab = pairs()[0]
    assert not delta_e(lab, lab.copy(), formula, "lab", backend).any()


def test_sharma_pairs(backend, corpus):
    table = np.loadtxt(corpus / "data/ciede2000_sharma_34.csv", delimiter=",", skiprows=1)
    p, q, expected = table[:, 1:4], table[:, 4:7], table[:, 7]
    for first, second in ((p, q), (q, p)):
        assert gap(delta_e(first, second, space="lab", backend=backend), expected) < 1e-4
        assert gap(delta_e(first.astype("f4"), second.astype("f4"), space="lab", backend=backend), expected) < 1e-3


def test_exactly_opposite_hues_do_not_wrap(backend):
    """Sharma, Wu and Dalal's pairs 10 and 14."""
    p, q = (
        np.array([[50, 2.49, -0.001], [50, -0.001, 2.49]], "f4"),
        np.array([[50, -2.49, 0.001], [50, 0.001, -2.49]], "f4"),
    )
    assert gap(delta_e(p, q, space="lab", backend=backend), [7.1792, 4.8045]) < 1e-3


def test_from_stored_pixels_of_two_types_and_spaces(backend):
    a, b = noise((50, 41, 3)), noise((50, 41, 4), np.uint16, 1)
    p3 = colour.normalised_primary_matrix(colour.RGB_COLOURSPACES["Display P3"].primaries, [0.3127, 0.3290])
    p = colour.XYZ_to_Lab(colour.models.eotf_sRGB(a / 255) @ SRGB_TO_XYZ.T)
    q = colour.XYZ_to_Lab(colour.models.eotf_sRGB(b[..., :3] / 65535) @ p3.T)
    found = delta_e(a, b, space=("srgb", "display-p3"), backend=backend)
    assert found.dtype == np.float32
    assert gap(found, colour.difference.delta_E_CIE2000(p, q)) < 1e-3


def test_one_color_broadcasts_and_equal_pixels_give_zero(backend):
    image = noise((20, 30, 3))
    found = delta_e(image[3, 4].tolist(), image, backend=backend)
    assert found[3, 4] == 0
    assert np.array_equal(found, delta_e(np.broadcast_to(image[3, 4], image.shape).copy(), image, backend=backend))
    planar = np.ascontiguousarray(image.transpose(2, 0, 1)[::-1])
    assert np.array_equal(delta_e(planar[:, 3, 4], planar, backend=backend, layout=Layout("bgr", planar=True)), found)


def test_nan_spoils_one_pixel(backend):
    p, q = (each[:40].copy() for each in pairs())
    p[7, 1] = np.nan
    assert np.isnan(delta_e(p, q, space="lab", backend=backend)).tolist() == [n == 7 for n in range(40)]


def test_xyz_with_a_white():
    xyz, white = noise((2, 100, 3), np.float64) * 100, (96.42, 100, 82.49)
    p, q = colour.XYZ_to_Lab(xyz / 100, colour.XYZ_to_xy(white))
    assert gap(delta_e(*xyz, "76", "xyz", white=white), np.linalg.norm(p - q, axis=1)) < 1e-9


@pytest.mark.parametrize("white", ["D65", "D50", "A"])
@pytest.mark.parametrize("space", ["srgb", "prophoto", "acescg"])
def test_rgb_white_is_lab_white_under_every_white(space, white):
    assert delta_e(np.ones(3), np.array([100.0, 0, 0]), "76", (space, "lab"), white=white) < 1e-10


def test_weights():
    p, q = np.array([50.0, 30, 0]), np.array([50.0, 40, 0])
    assert delta_e(p, q, space="lab", weights=(1, 2, 1)) == pytest.approx(delta_e(p, q, space="lab") / 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"formula": "2001"}, "did you mean"), ({"weights": (1, 0, 1)}, "positive"), ({"formula": "76:1"}, "no positive")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        gpucat.delta_e(noise((2, 3)), noise((2, 3)), **arguments)


def test_shapes_must_broadcast():
    with pytest.raises(ValueError, match="do not broadcast"):
        delta_e(noise((2, 3)), noise((5, 3)))


@pytest.mark.parametrize("space", ["srgb", "prophoto"])
@pytest.mark.parametrize("white", ["D65", "D50"])
def test_a_gray_has_no_hue(backend, space, white):
    grays, colors = np.arange(256, dtype=np.uint8).repeat(3).reshape(256, 1, 3), noise((60, 3))
    xy = gpucat.parse_white(white).xy
    to_xyz = gpucat.Transform("D65", white, space=space, output_space="xyz")
    gray_lab, lab = (colour.XYZ_to_Lab(to_xyz(each / 255), xy) for each in (grays, colors))
    exact = colour.difference.delta_E_CIE2000(*np.broadcast_arrays(gray_lab * (1, 0, 0), lab))
    assert gap(delta_e(grays, colors, space=space, backend=backend, white=white), exact) < 1e-3
    assert gap(delta_e(grays / 255, colors / 255, space=space, backend=backend, white=white), exact) < 1e-9


def test_colors_that_are_almost_gray(backend):
    """Their channels differ by a few 16-bit codes. A single code is at the limit of float32's decoded light."""
    almost = (noise((3000, 1), np.uint16) // 2 + 500 + noise((3000, 3), seed=1) % 8 * 3).astype(np.uint16)
    colors = noise((3000, 3), np.uint16, 2)
    first, second = (
        colour.Lab_to_LCHab(colour.XYZ_to_Lab(colour.models.eotf_sRGB(each / 65535) @ SRGB_TO_XYZ.T))
        for each in (almost, colors)
    )
    continuous = np.abs(np.abs(first[:, 2] - second[:, 2]) - 180) > 0.01  # the formula jumps at opposite hues
    almost, colors = almost[continuous], colors[continuous]
    assert len(almost) > 2990
    assert gap(delta_e(almost, colors, backend=backend), delta_e(almost, colors, backend="numpy")) < 1e-3
