import numpy as np
import pytest

import gpucat
from gpucat import Space, WhiteTracker, estimate_white
from gpucat.estimation import cues, learned
from tests.pictures import gap, noise
from tests.scenes import scene


@pytest.mark.parametrize("light", ["3200K", "4300K", "15000K"])
def test_a_cast_is_found_and_its_error_is_given(light):
    white = estimate_white(scene(light))
    assert gap(white.xy, gpucat.parse_white(light).xy) < 0.012
    assert (white.left_alone, 0.3 < white.expected_error < 3) == (None, True)
    frame = gpucat.adapt(scene(light), "D65", output_layout="nv12")
    assert gap(estimate_white(frame, layout="nv12").xy, white.xy) < 0.004


def test_a_finished_picture_is_left_alone_with_a_reason_unless_forced():
    product = np.full((96, 96, 3), 255, np.uint8)
    product[24:72, 24:72] = noise((48, 48, 3)) // 16 + np.uint8([200, 60, 70])
    green = (scene() * [0.7, 1, 0.7]).astype(np.uint8)
    for picture, reason in ((scene(), "no cast"), (product, "too few colours"), (green, "no plausible light")):
        assert reason in estimate_white(picture).left_alone
        assert np.array_equal(gpucat.adapt(picture, "auto"), picture)
        assert gap(estimate_white(picture, force=True).xy, (0.3127, 0.3290)) > 1e-5


@pytest.mark.parametrize("method", ["learned", "shades-of-gray", "white-patch"])
def test_one_picture_gives_one_white(method):
    picture = np.clip(scene("3500K") * 1.5, 0, 255).astype(np.uint8)
    copies = picture, np.float32(picture / 255), picture.astype(np.uint16) * 257
    assert np.ptp([estimate_white(copy, method).xy for copy in copies], axis=0).max() < 1e-5


@pytest.mark.parametrize("method", ["learned", "gray-world"])
def test_a_very_warm_raw_picture_gets_a_white_that_can_be_adapted_from(method):
    camera = Space.from_matrix(np.linalg.inv(cues.TO_CAMERA))
    picture = np.float32(noise((40, 40, 1), float) * [0.9, 0.4, 0.03] * (0.8 + noise((40, 40, 3), float) / 5))
    white = estimate_white(picture, method, camera)
    assert white.xy[0] > 0.5
    assert np.isfinite(gpucat.adapt(picture, white, space=camera)).all()


def test_the_compiled_cues_are_numpys():
    rgb = noise((3, 2, 32, 32), np.float32) ** 2
    rgb[:, :, 5:9] = 0
    expected = cues.counted_by_numpy(rgb, cues.darkest_lit(rgb), rgb.sum(axis=0).max(axis=(1, 2)))
    assert gap(cues.of_thumbnails(rgb), expected / expected.sum(axis=(2, 3), keepdims=True)) < 1e-4
    assert learned.FILTERS.stat().st_size < 100_000


@pytest.mark.parametrize(("camera", "most"), [("canon_5dsr", 2.1), ("nikon_d810", 2.6), ("sony_imx135", 3.3)])
def test_real_scenes_of_cameras_that_it_was_not_trained_on(corpus, camera, most):
    data = np.load(corpus / f"whites/tau_{camera}.npz")
    xy = gpucat.estimate_whites(data["images"], space=Space.from_matrix(data["camera_to_xyz"]))
    rgb = np.linalg.solve(data["camera_to_xyz"], np.c_[xy, 1 - xy.sum(axis=1)].T).T
    assert np.degrees(np.arccos((rgb * data["light"]).sum(axis=1) / np.linalg.norm(rgb, axis=1))).mean() < most


def test_real_wrongly_balanced_jpegs_are_corrected_and_right_ones_are_not(corpus):
    pairs = np.load(corpus / "whites/pairs.npz")
    results = {name: gpucat.adapt(pairs[name], "auto", tone_curve="camera") for name in pairs}
    errors = {
        name: gpucat.delta_e(each, pairs[name.split("_")[0] + "_correct"]).mean() for name, each in results.items()
    }
    assert errors.pop("room_correct") == errors.pop("chart_correct") == 0
    assert np.mean(list(errors.values())) < 5.5


def test_the_tracker_has_its_time_constant():
    tracker = WhiteTracker(10, "gray-world")
    start, end = (estimate_white(scene(light), "gray-world").xy[0] for light in ("5000K", "4600K"))
    assert tracker(scene("5000K")).xy[0] == start
    followed = [tracker(scene("4600K")).xy[0] for _ in range(11)]  # the median delays it by a frame
    assert (followed[-1] - start) / (end - start) == pytest.approx(1 - 1 / np.e, abs=1e-6)


def test_the_tracker_ignores_a_passing_object_and_black_and_starts_afresh_at_a_cut():
    tracker = WhiteTracker(25, "shades-of-gray")
    frame = scene("4000K")
    white = tracker(frame)
    intruder = frame.copy()
    intruder[:27, :32] = 20, 40, 245
    assert gap(estimate_white(intruder, "shades-of-gray").xy, white.xy) > 0.02
    assert [tracker(each) for each in (intruder, frame * 0, frame)] == [white] * 3
    assert tracker(scene("9000K", seed=1)) == estimate_white(scene("9000K", seed=1), "shades-of-gray")


def test_a_slow_pan_is_no_cut_however_far_it_goes():
    wide = np.hstack([scene("3500K"), scene("3500K", 1), scene("9000K", 2)])
    tracker = WhiteTracker(10_000, "gray-world")
    followed = [tracker(wide[:, left : left + 128]).xy for left in range(256)]
    assert np.ptp(followed, axis=0).max() < 0.002


def test_the_correction_grows_without_a_jump_and_force_gives_it_whole():
    casts = np.linspace(1 / 6504, 1 / 3500, 40)
    pictures = [gpucat.adapt(scene(), "6504K", f"{1 / cast:.0f}K") for cast in casts]
    shares, whole = (
        np.array([estimate_white(each, force=force).xy[0] for each in pictures]) for force in (False, True)
    )
    assert shares[0] == pytest.approx(0.3127)
    partly = (shares - 0.3127) / (whole - 0.3127)
    assert np.diff(partly[5:]).max() < 0.5  # a gate would go from none to all in one step
    assert partly[-1] > 0.95


def test_force_takes_out_a_cast_that_is_no_light():
    water = gpucat.adapt(scene(), "D65", output_space="linear-srgb", dtype=np.float32) * [0.12, 0.9, 0.55]
    dive = gpucat.adapt(water, "D65", space="linear-srgb", output_space="srgb", dtype=np.uint8)
    assert "auto:shades-of-gray" in estimate_white(dive).left_alone
    spreads = [np.ptp(each.mean(axis=(0, 1))) for each in (dive, gpucat.adapt(dive, "auto:learned:force"))]
    assert spreads[1] < spreads[0] / 4
