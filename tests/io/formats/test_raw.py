"""DNG files, by chapters 4, 6 and 7 of the specification."""

import struct

import numpy as np
import pytest
import tifffile

import gpucat
from gpucat import io
from tests.oracles import SRGB_TO_XYZ, colour
from tests.pictures import gap, noise

pytest.importorskip("rawpy")
SCENE = 0.1 + 0.3 * noise((4, 6, 3), np.float64).repeat(10, 0).repeat(10, 1)
DAYLIGHT_MATRIX = np.array([[0.8, -0.1, -0.1], [-0.4, 1.2, 0.2], [-0.1, 0.2, 0.6]])
TUNGSTEN_MATRIX = np.array([[0.95, -0.25, 0.05], [-0.3, 1.1, 0.3], [-0.05, 0.1, 0.8]])
D65 = (0.3127, 0.3290)


def fractions(code, values):
    numbers = np.ravel(values)
    return code, "2i", len(numbers), [part for value in numbers for part in (round(value * 100000), 100000)]


def seen(matrix, xy):
    """What a camera records of the scene under a white, and its neutral."""
    white = colour.xy_to_XYZ(xy)
    to_light = colour.adaptation.matrix_chromatic_adaptation_VonKries(colour.xy_to_XYZ(D65), white, "Bradford")
    peak = (matrix @ white).max()
    return SCENE @ (matrix @ to_light @ SRGB_TO_XYZ).T / peak, matrix @ white / peak


def write_dng(path, camera, tags, **coding):
    tags = [(50706, "B", 4, (1, 4, 0, 0)), (50708, "s", 0, "test camera"), *tags]
    codes = np.rint(camera * 65535).astype(np.uint16) if camera.dtype == np.float64 else camera
    tifffile.imwrite(path, codes, photometric=34892, planarconfig="contig", extratags=tags, metadata=None, **coding)


def developed(folder, camera, tags, source=None, **options):
    write_dng(folder / "a.dng", camera, tags)
    options |= {"output_space": "linear-srgb", "depth": "float", "overwrite": True}
    (result,) = gpucat.convert(folder / "a.dng", folder / "b.tif", source, **options)
    assert result.status == "done", result.error
    return io.read(folder / "b.tif").pixels


def is_the_scene(picture, expected=SCENE):
    return gap(picture * expected.mean() / picture.mean(), expected) < 2e-3


CAMERA, NEUTRAL = seen(DAYLIGHT_MATRIX, D65)
ONE_MATRIX = [fractions(50721, DAYLIGHT_MATRIX), (50778, "H", 1, 21), fractions(50728, NEUTRAL)]
TWO_MATRICES = [
    fractions(50721, TUNGSTEN_MATRIX),
    fractions(50722, DAYLIGHT_MATRIX),
    (50778, "H", 1, 17),
    (50779, "H", 1, 21),
]


@pytest.mark.parametrize("white", ["neutral", "xy", "named"])
def test_two_calibrations_are_mixed_for_the_white(tmp_path, white):
    xy = gpucat.parse_white("4000K").xy
    share = (1 / 4000 - 1 / 6504) / (1 / 2856 - 1 / 6504)
    camera, neutral = seen(share * TUNGSTEN_MATRIX + (1 - share) * DAYLIGHT_MATRIX, xy)
    as_shot = {"neutral": fractions(50728, neutral), "xy": fractions(50729, xy), "named": fractions(50728, NEUTRAL)}
    assert is_the_scene(
        developed(tmp_path, camera, [*TWO_MATRICES, as_shot[white]], "4000K" if white == "named" else None)
    )


def test_a_forward_matrix(tmp_path):
    d50 = colour.xy_to_XYZ((0.3457, 0.3585))
    forward = d50[:, None] * [[0.7, 0.2, 0.1], [0.3, 0.8, -0.1], [0.05, -0.2, 1.15]]
    to_d50 = colour.adaptation.matrix_chromatic_adaptation_VonKries(colour.xy_to_XYZ(D65), d50, "Bradford")
    camera = SCENE @ np.linalg.solve(forward, to_d50 @ SRGB_TO_XYZ).T * NEUTRAL
    assert is_the_scene(developed(tmp_path, camera, [*ONE_MATRIX, fractions(50964, forward)]))


def test_the_baseline_exposure_the_crop_and_automatic_exposure(tmp_path):
    plain = developed(tmp_path, CAMERA / 8, ONE_MATRIX)
    assert gap(developed(tmp_path, CAMERA / 8, [*ONE_MATRIX, fractions(50730, 1)]), 2 * plain) < 1e-4
    crop = [(50719, "H", 2, (10, 4)), (50720, "H", 2, (40, 30))]
    assert gap(developed(tmp_path, CAMERA / 8, ONE_MATRIX + crop), plain[4:34, 10:50]) < 1e-4
    brightened = developed(tmp_path, CAMERA / 8, ONE_MATRIX, exposure="auto")
    assert is_the_scene(brightened)
    assert 4 * plain.max() < brightened.max() < 1.2


def test_a_gain_map(tmp_path):
    """Two columns of gains, for all three planes."""
    gains = np.array([[[1.0, 1.0, 1.0], [2.0, 1.5, 1.2]]])
    body = struct.pack(">10I4dI", 0, 0, 40, 60, 0, 3, 1, 1, 1, 2, 1, 1, 0, 0, 3) + gains.astype(">f4").tobytes()
    opcodes = struct.pack(">5I", 1, 9, 0x01030000, 0, len(body)) + body
    across = (np.arange(60)[:, None] + 0.5) / 60
    shaded = CAMERA / (gains[0, 0] + across * (gains[0, 1] - gains[0, 0]))
    assert is_the_scene(developed(tmp_path, shaded, [*ONE_MATRIX, (51009, 7, len(opcodes), opcodes)]))


def test_the_analog_balance(tmp_path):
    gains = np.array([0.7, 1.0, 0.85])
    tags = [fractions(50721, DAYLIGHT_MATRIX), fractions(50727, gains), fractions(50728, NEUTRAL * gains)]
    assert is_the_scene(developed(tmp_path, CAMERA * gains, tags))


@pytest.mark.parametrize("light", ["A", "4000K", "9000K"])
@pytest.mark.parametrize("as_reference", [False, True])
def test_a_card_is_measured_through_the_matrix_that_is_applied(tmp_path, light, as_reference):
    card = TUNGSTEN_MATRIX @ gpucat.parse_white(light).xyz
    camera = np.full((40, 60, 3), 0.25 * card / card.max())
    options = {"card": (5, 5, 20, 20), "reference": tmp_path / "a.dng" if as_reference else None}
    gray = developed(tmp_path, camera, [*TWO_MATRICES, fractions(50728, NEUTRAL)], **options)[20, 20]
    assert np.ptp(gray) < 1e-3 * gray.mean()


def test_a_forward_matrix_is_not_used_without_its_table(tmp_path):
    pale = colour.xy_to_XYZ((0.3457, 0.3585))[:, None] * (0.4 * np.eye(3) + 0.2)
    table = [(50937, "I", 3, (1, 2, 1)), (50938, "f", 6, (0, 1, 1, 0, 2.5, 1))]
    assert is_the_scene(developed(tmp_path, CAMERA, [*ONE_MATRIX, fractions(50964, pale), *table]))


def test_an_illuminant_that_is_given_as_xy(tmp_path):
    data = struct.pack("<H4I", 0, 3127, 10000, 3290, 10000)
    tags = [*TWO_MATRICES[:3], (50779, "H", 1, 255), (52534, 7, 18, data), fractions(50728, NEUTRAL)]
    assert is_the_scene(developed(tmp_path, CAMERA, tags))


@pytest.mark.parametrize(
    ("tags", "words"),
    [
        ([(50779, "H", 1, 255)], "only the first"),
        ([(50779, "H", 1, 21), fractions(52531, np.eye(3))], "third calibration"),
    ],
)
def test_a_calibration_that_is_not_used_is_named(tmp_path, tags, words):
    write_dng(tmp_path / "a.dng", CAMERA, [*TWO_MATRICES[:3], *tags, fractions(50728, NEUTRAL)])
    with pytest.warns(UserWarning, match=words):
        io.read(tmp_path / "a.dng")


@pytest.mark.parametrize(
    ("dtype", "coding", "words"),
    [("f2", {}, "floating-point"), ("f4", {}, "floating-point"), ("u2", {"compression": 52546}, "JPEG XL")],
)
def test_what_libraw_cannot_develop_is_refused_by_name(tmp_path, dtype, coding, words):
    write_dng(tmp_path / "a.dng", CAMERA.astype(dtype), ONE_MATRIX, **coding)
    with pytest.raises(ValueError, match=words):
        io.read(tmp_path / "a.dng")
