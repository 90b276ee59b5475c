"""The angular error of each white estimator, on scenes rendered from measured spectra.

Usage: python -m benchmarks.white_error REFLECTANCES LIGHTS...

A scene is 60 overlapping rectangles of 4 to 40 surfaces, some far commoner than others, under one light that falls
off across it. It is exposed so that 0 to 5% of it clips, given noise, and stored as 8-bit sRGB.
"""

import sys
from contextlib import suppress

import numpy as np

from benchmarks.timing import header, row
from gpucat import Transform, estimate_white, io
from gpucat.colorimetry import spaces, spectra
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.spaces import SRGB

SCENES = 1500
SIZE = 96
METHODS = ["gray-world", "white-patch", "white-patch:95", "white-patch:100", "shades-of-gray:3", "shades-of-gray"]
METHODS += ["shades-of-gray:12", "gray-edge", "gray-edge:6"]
rng = np.random.default_rng(0)
to_rgb = spaces.from_xyz(SRGB).T
encode = Transform("D65", space="linear-srgb", output_space="srgb")


def render(colors: Array) -> np.typing.NDArray[np.uint8]:
    palette = colors[rng.choice(len(colors), rng.integers(4, 41), replace=False)]
    chosen = rng.choice(len(palette), 61, p=rng.dirichlet(np.ones(len(palette))))
    scene = np.tile(palette[chosen[0]], (SIZE, SIZE, 1))
    for index, (y, x), (height, width) in zip(
        chosen[1:], rng.integers(0, SIZE, (60, 2)), rng.integers(4, 40, (60, 2)), strict=True
    ):
        scene[y : y + height, x : x + width] = palette[index] * rng.uniform(0.4, 1)
    scene *= np.linspace(1, rng.uniform(0.3, 1), SIZE)[:, None]
    scene /= np.percentile(scene.max(axis=2), rng.uniform(95, 100))
    return np.asarray(encode(scene + rng.normal(0, 0.003, scene.shape), dtype=np.uint8))


def angle(a: Array, b: Array) -> float:
    return float(np.degrees(np.arccos(min(a @ b / np.linalg.norm(a) / np.linalg.norm(b), 1))))


if __name__ == "__main__":
    surfaces = io.read_spectra(sys.argv[1]).at(spectra.VISIBLE)
    sets = [io.read_spectra(path, "light") for path in sys.argv[2:]]
    errors: dict[str, list[float]] = {method: [] for method in ["none (D65)", *METHODS]}
    for number in range(SCENES):
        lights = sets[number % len(sets)]
        table = spectra.weights(lights[rng.integers(len(lights))]) @ to_rgb
        image = render(surfaces @ table)
        for method, found in errors.items():
            guess = np.ones(3)
            with suppress(ValueError):  # no estimate counts as no correction
                guess = np.array(estimate_white(image, method).xyz) @ to_rgb
            found.append(angle(guess, table.sum(axis=0)))
    header("Method", "Mean (°)", "Median (°)", "Mean of the worst quarter (°)")
    for method, found in errors.items():
        row(
            f"`{method}`",
            *(f"{value:.1f}" for value in (np.mean(found), np.median(found), np.sort(found)[-SCENES // 4 :].mean())),
        )
