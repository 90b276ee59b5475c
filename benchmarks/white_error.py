"""The error of each white estimator, on real scenes with measured lights.

Usage: python -m benchmarks.white_error SET.npz... [pairs.npz]

A set holds `images` (N, H, W, 3) of linear camera RGB, each one's `light` (N, 3), and `camera_to_xyz` for D65 and
`camera_to_xyz_a` for A. pairs.npz holds real JPEGs: SCENE_NAME_wrong, and SCENE_correct.
"""

import sys
from collections.abc import Callable

import numpy as np

import gpucat
from benchmarks import renders
from benchmarks.timing import header, row
from gpucat.arrays.types import Pixels
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.spaces import SRGB
from gpucat.colorimetry.tone import CAMERA
from gpucat.estimation.estimators import Learned
from gpucat.estimation.pooling import consensus
from gpucat.estimation.sampling import Encoding
from gpucat.estimation.tracking import sight

METHODS = ("learned", "shades-of-gray", "gray-world", "white-patch", "gray-edge")
FINISHED = Encoding(SRGB, tone=CAMERA)
GLARING = 15


def angles(path: str, method: str) -> Array:
    """In degrees, in the camera's RGB."""
    data = np.load(path)
    matrix = data["camera_to_xyz"]
    xy = np.asarray(gpucat.estimate_whites(data["images"], method, space=gpucat.Space.from_matrix(matrix)))
    found = np.c_[xy, 1 - xy.sum(axis=1)] @ np.linalg.inv(matrix).T
    return renders.degrees(found, data["light"])


def corrected(pictures: Pixels, white: gpucat.White) -> Pixels:
    return gpucat.adapt(pictures, white, tone_curve="camera", highlights="neutral")


def by_auto(picture: Pixels) -> Pixels:
    return corrected(picture, gpucat.estimate_white(picture, tone_curve="camera"))


def each_by_auto(pictures: Pixels) -> Pixels:
    return np.array([by_auto(picture) for picture in pictures])


def together(pictures: Pixels) -> Pixels:
    sightings = [sight((picture[None],), FINISHED, Learned()) for picture in pictures]
    return corrected(pictures, consensus([each for each in sightings if each.white], FINISHED, force=False).white)


def difference(a: Pixels, b: Pixels) -> Array:
    """Mean CIEDE2000 of each picture, without its masked blocks."""
    lit = np.maximum(a, b).max(axis=-1) > 3
    return np.asarray((gpucat.delta_e(a, b) * lit).sum(axis=(-2, -1)) / np.maximum(lit.sum(axis=(-2, -1)), 1))


def report(title: str, pairs: list[renders.Pair], correct: Callable[[Pixels], Pixels]) -> None:
    before = np.ravel([difference(picture, right) for picture, right in pairs])
    after = np.ravel([difference(correct(picture), right) for picture, right in pairs])
    glaring = before > GLARING
    missed = f"{np.mean(after[glaring] > 0.9 * before[glaring]):.0%}" if glaring.any() else ""
    row(title, f"{before.mean():.1f}", f"{after.mean():.2f}", f"{np.mean(after > before + 6):.1%}", missed)


def raw_scenes(paths: list[str]) -> None:
    header("Method", "Mean (°)", "Median (°)", "Mean of the worst quarter (°)")
    for name in METHODS:
        errors = np.sort(np.concatenate([angles(path, name) for path in paths]))
        figures = errors.mean(), np.median(errors), errors[-len(errors) // 4 :].mean()
        row(f"`{name}`", *(f"{value:.2f}" for value in figures))


def finished_pictures(paths: list[str], real: list[str]) -> None:
    sets = renders.sets(paths)
    header("Pictures", "ΔE as they are", "After auto", "Made worse by over 6", f"Casts over {GLARING} that were missed")
    report("Renders with a wrong preset", sets["wrong"], by_auto)
    for data in map(np.load, real):
        pairs = [(data[name], data[name.split("_")[0] + "_correct"]) for name in data.files if name.endswith("wrong")]
        report(f"{len(pairs)} real JPEGs with a wrong preset", pairs, by_auto)
    report("Right renders", sets["right"], by_auto)
    report("Right close-ups in strong, warm colours", sets["styled"], by_auto)
    for kind in ("wrong", "right"):
        report(f"Shoots of eight, {kind}, one by one", sets[f"{kind} shoots"], each_by_auto)
        report(f"Shoots of eight, {kind}, `--together`", sets[f"{kind} shoots"], together)
    series = np.array([each_by_auto(frames) for frames in sets["series"]])
    jumps = difference(series[:, :-1], series[:, 1:]).max(axis=1)
    print(f"\nSeries with a growing cast: {np.mean(jumps > 3):.0%} have a jump over 3; the worst is {jumps.max():.1f}.")


if __name__ == "__main__":
    real_pairs = [path for path in sys.argv[1:] if path.endswith("pairs.npz")]
    scenes = [path for path in sys.argv[1:] if path not in real_pairs]
    raw_scenes(scenes)
    finished_pictures(scenes, real_pairs)
