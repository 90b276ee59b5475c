import copy
import dataclasses
import json
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import PIL.Image
import pytest

import gpucat
from gpucat import Layout, Transform, fit, parse_white
from gpucat.colorimetry.resolve import METHODS
from tests.pictures import gap, noise

FIXTURES = Path(__file__).with_name("fixtures")
IMAGE = noise((40, 3), np.float64)


def test_from_a_to_d65_makes_it_bluer():
    red, _, blue = gpucat.adapt(np.array([128, 128, 128], np.uint8), "A", "D65")
    assert blue > 128 > red


@pytest.mark.parametrize("method", METHODS.entries)
def test_every_method_takes_white_to_white_inverts_and_saves(method, tmp_path):
    transform = Transform("F2", "D50", method, "xyz")
    assert gap(transform(np.array(transform.source.xyz)), transform.target.xyz) < 1e-12
    assert gap(transform.inverse()(transform(IMAGE)), IMAGE) < 1e-11
    assert gap(Transform("F2", "D50", method, degree=0)(IMAGE), IMAGE) < 1e-7
    transform.save(tmp_path / "t.json")
    loaded = Transform.load(tmp_path / "t.json")
    assert loaded == transform
    assert np.array_equal(loaded(IMAGE), transform(IMAGE))


def test_half_a_degree_goes_half_way():
    half, full = Transform("A", degree=0.5).matrix, Transform("A").matrix
    assert gap(half, (full + np.eye(3)) / 2) < 1e-12


@pytest.mark.parametrize(
    "spec", ["a", (0.44758, 0.40745), "XY: 0.44758, 0.40745", [109.849, 100, 35.580], "xyz:1.09849,1,0.3558"]
)
def test_ways_to_write_a_white(spec):
    assert gap(parse_white(spec).xy, (0.44758, 0.40745)) < 1e-5


@pytest.mark.parametrize("spec", ["F2", "3200K+0.003", "daylight:5500K", (0.4, 0.39)])
def test_a_white_prints_in_a_form_that_is_accepted(spec):
    assert gap(parse_white(str(parse_white(spec))).xy, parse_white(spec).xy) < 1e-6


@pytest.mark.parametrize("space", ["srgb", "prophoto"])
def test_an_rgb_white_becomes_neutral(space):
    assert np.ptp(gpucat.adapt(np.array([200, 160, 110], np.uint8), "rgb:200,160,110", space=space)) == 0


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"source": "D56"}, ValueError, "did you mean .*D55"),
        ({"source": "3200"}, ValueError, "write 3200K"),
        ({"source": "500K"}, ValueError, "between 1000K"),
        ({"source": "3200K+0.2"}, ValueError, "Duv is at most"),
        ({"source": "rgb:70000,1,1"}, ValueError, "values run from"),
        ({"source": (0.3, 0.3, 0.3, 0.3)}, ValueError, "a white is"),
        ({"source": "daylight:3000K"}, ValueError, "from 4000K"),
        ({"source": (0.9, 0.9)}, ValueError, "not the colour of a light"),
        ({"source": (np.nan, 0.3)}, ValueError, "not the colour of a light"),
        ({"source": "rgb:0,0,0"}, ValueError, "not the colour of a light"),
        ({"source": "auto"}, ValueError, "depends on an image"),
        ({"source": None}, TypeError, "a white is"),
        ({"method": "bradfrod"}, ValueError, "did you mean bradford"),
        ({"method": np.ones((3, 3))}, ValueError, "singular"),
        ({"method": "spectral", "target": (0.3, 0.3)}, ValueError, "spectrum of .* is not known"),
        ({"space": "srbg"}, ValueError, "did you mean srgb"),
        ({"degree": 1.5}, ValueError, "between 0 and 1"),
        ({"degree": "1"}, TypeError, "must be a number"),
        ({"luminance": 100}, ValueError, "luminance applies to"),
        ({"highlights": "keep"}, ValueError, "choose from clip, neutral"),
    ],
)
def test_bad_options(options, error, message):
    with pytest.raises(error, match=message):
        Transform(**{"source": "A"} | options)


@pytest.mark.parametrize(
    ("image", "options", "error", "message"),
    [
        (np.zeros((3, 8, 8)), {}, ValueError, "planar=True"),
        (np.zeros((2, 3), np.int64), {}, TypeError, "must be uint8"),
        (np.zeros((2, 3)), {"out": np.zeros((3, 3))}, ValueError, "out has shape"),
        (np.zeros((2, 3)), {"out": np.broadcast_to(0.0, (2, 3))}, ValueError, "read-only"),
        (np.zeros((2, 3)), {"threads": 0}, ValueError, "at least 1"),
        (np.zeros((2, 3), np.uint8), {"layout": Layout(bits=12)}, ValueError, "does not fit"),
        (np.zeros((2, 3)), {"layout": "rgba"}, ValueError, "4 channels"),
    ],
)
def test_bad_calls(image, options, error, message):
    with pytest.raises(error, match=message):
        Transform("A")(image, **options)


def test_nonlinear_methods_have_no_matrix():
    with pytest.raises(ValueError, match="not linear"):
        Transform("A", method="cmccat97").matrix  # noqa: B018


def test_floats_up_to_255_are_not_clipped_silently():
    with pytest.warns(UserWarning, match="white at 1"):
        Transform("A")(IMAGE * 255, dtype=np.uint8)


def test_big_endian_and_unaligned_arrays():
    image = noise((50, 3), np.uint16)
    unaligned = np.frombuffer(b"\0" + image.tobytes(), np.uint16, offset=1).reshape(-1, 3)
    for odd in (image.astype(">u2"), unaligned):
        assert np.array_equal(Transform("A")(odd), Transform("A")(image))


def test_immutable_picklable_and_shared_between_threads():
    transform = Transform("A", method="bradford-nonlinear")
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(transform, [IMAGE] * 16))
    for twin in (pickle.loads(pickle.dumps(transform)), copy.deepcopy(transform)):
        assert twin == transform
        assert all(np.array_equal(twin(IMAGE), result) for result in results)
    with pytest.raises(dataclasses.FrozenInstanceError):
        transform.degree = 0.5
    with pytest.raises(ValueError, match="read-only"):
        Transform("A").matrix[0, 0] = 1


def test_pytorch_tensors_go_in_and_come_back():
    torch = pytest.importorskip("torch")
    batch, layout = torch.from_numpy(noise((2, 3, 5, 7), np.float32)), Layout(planar=True)
    expected = Transform("A")(batch.numpy(), layout=layout)
    result = Transform("A")(batch, layout=layout)
    assert isinstance(result, torch.Tensor)
    assert Transform("A")(batch, batch, layout=layout) is batch
    assert np.array_equal(result.numpy(), expected)
    assert np.array_equal(batch.numpy(), expected)


def test_version_1_transform_opens():
    expected = Transform(
        "A", "D50", "cmccat97", "display-p3", "rec2100-pq", 0.9, "neutral", exposure=0.5, luminance=100
    )
    loaded = Transform.load(FIXTURES / "transform-v1.json")
    assert (loaded.method, loaded.degree, loaded.luminance, str(loaded.target)) == ("cmccat97", 0.9, (100, 100), "D50")
    assert gap(loaded(IMAGE), expected(IMAGE)) < 1e-9


@pytest.mark.parametrize("kind", ["sensors", "matrix", "pca", "camera"])
def test_version_1_models_open(kind, tmp_path):
    path = FIXTURES / f"model-{kind}-v1.json"
    transform = (
        Transform("A", space=path, output_space="xyz") if kind == "camera" else Transform("A", method=path, space="xyz")
    )
    white = np.linalg.solve(transform.space.matrix, transform.source.xyz)
    assert gap(transform(white), transform.target.xyz) < 1e-9
    fit.load(path).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(path.read_text())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_transform_saved_again_by_an_editor(tmp_path, encoding):
    (tmp_path / "t.json").write_text((FIXTURES / "transform-v1.json").read_text(), encoding, newline="\r\n")
    assert Transform.load(tmp_path / "t.json") == Transform.load(FIXTURES / "transform-v1.json")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"version": 1', '"version": 4', "newer gpucat"),
        ('"version": 1', '"version": "1"', "version '1' does not exist"),
        (", 1.0, ", ", null, ", "a white's xyz must be a number"),
        ("gpucat-transform", "other", "not a gpucat transform"),
        ('"after"', '"x"', "'after' is missing"),
        ("{", "", "not valid JSON"),
    ],
)
def test_bad_transform_files_name_the_file_and_the_cause(tmp_path, old, new, message):
    (tmp_path / "t.json").write_text((FIXTURES / "transform-v1.json").read_text().replace(old, new, 1))
    with pytest.raises(ValueError, match=f"{re.escape(str(tmp_path))}.*{message}"):
        Transform.load(tmp_path / "t.json")


def test_the_inverse_takes_the_exposure_back():
    assert Transform("A", exposure=1.5).inverse().exposure == -1.5


@pytest.mark.parametrize("spec", ["rgb:1,0.8,0.6", "rgb:255,204,153", "rgb:65535,52428,39321"])
def test_a_pixel_is_read_at_the_least_scale_that_holds_it(spec):
    assert gap(parse_white(spec).xyz, parse_white(Transform("D65", output_space="xyz")([1, 0.8, 0.6])).xyz) < 1e-12


@pytest.mark.parametrize("absolute", [False, True])
def test_blown_highlights_are_neutral_in_the_output_space(absolute):
    transform = Transform("A", space="linear-srgb", output_space="acescg", highlights="neutral", absolute=absolute)
    assert np.ptp(transform(np.ones(3))) < 1e-12


def test_a_white_is_scaled_to_unit_luminance_or_refused():
    white = gpucat.White((109.85, 100, 35.585))
    assert white.xyz == pytest.approx((1.0985, 1, 0.35585))
    assert np.array_equal(Transform(white)([128] * 3), Transform("A")([128] * 3))
    for xyz in ((0.44, 0.4), (1, 0, 1), (0, 1, 1), (1, 1, -1), (np.nan, 1, 1), (1, 1, np.inf)):
        with pytest.raises(ValueError, match=r"White takes|not the colour of a light"):
            gpucat.White(xyz)


def test_whole_numbers_in_a_list_are_8_bit_codes():
    assert gpucat.adapt([200, 160, 110], "A").tolist() == [140, 173, 203]
    assert gap(gpucat.adapt([41, 35, 12], "A", space="xyz"), Transform("A").matrix @ [41, 35, 12]) < 1e-12
    assert gpucat.estimate_white([[200, 160, 110]], "gray-world") == gpucat.estimate_white(
        np.uint8([200, 160, 110]), "gray-world"
    )
    with pytest.raises(ValueError, match="from 0 to 255"):
        gpucat.adapt([300, 0, 0], "A")


@pytest.mark.parametrize("mode", ["CMYK", "HSV", "YCbCr", "LAB", "L", "P", "RGBa"])
def test_a_pillow_image_that_is_not_rgb_is_refused(mode, tmp_path):
    image = PIL.Image.new(mode, (3, 3))
    for call in (
        Transform("A"),
        gpucat.estimate_white,
        partial(gpucat.delta_e, image),
        partial(gpucat.io.write, tmp_path / "a.png"),
    ):
        with pytest.raises(ValueError, match=f"in the mode {mode};"):
            call(image)
    assert Transform("A")(PIL.Image.new("RGB", (1, 1), (200, 160, 110))).tolist() == [[[140, 173, 203]]]


def test_masked_arrays_keep_their_mask_and_masked_pixels_do_not_count():
    image = np.ma.masked_array(noise((4, 5, 4)) // 2 + 60)
    image[0, 0, 1] = image[1, 1, 3] = image[2] = np.ma.masked
    colors = np.zeros((4, 5), bool)
    colors[0, 0] = colors[2] = True
    result = Transform("A")(image, output_layout=Layout("bgr", planar=True))
    assert np.array_equal(result.mask, [colors, colors, colors, image.mask[..., 3]])
    assert np.array_equal(result.data[2], Transform("A")(image.data)[..., 0])
    assert np.array_equal(gpucat.delta_e([0, 0, 0], image).mask, colors)
    shown = image.data[~image.mask.any(axis=2)]
    assert gap(gpucat.estimate_white(image, "gray-world").xy, gpucat.estimate_white(shown, "gray-world").xy) < 1e-7
    assert Transform("A")(image, image) is image
    assert image.mask[0, 0].tolist() == [True, True, True, False]


def test_a_repeated_call_is_checked_as_the_first_was():
    transform, memory = Transform("A"), np.arange(9003).astype(np.uint8).reshape(-1, 3)
    image = memory[:-1]
    expected = transform(image)
    assert np.array_equal(transform(image, np.empty_like(image)), expected)
    assert transform(image, np.empty(image.shape, np.uint16)).max() > 255
    assert transform(image).dtype == np.uint8
    with pytest.raises(ValueError, match="read-only"):
        transform(image, np.broadcast_to(image, image.shape))
    assert np.array_equal(transform(image, memory[1:]), expected)
