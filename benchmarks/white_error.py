"""The error of each white estimator, on real scenes with measured lights.

Usage: python -m benchmarks.white_error SET.npz...

A set holds `images` (N, H, W, 3) of linear camera RGB, each one's `light` (N, 3), and `camera_to_xyz`.
"""

import sys

import numpy as np

import gpucat
from benchmarks.timing import header, row
from gpucat.colorimetry.matrices import Array

METHODS = ("learned", "shades-of-gray", "gray-world", "white-patch", "gray-edge")


def angles(path: str, method: str) -> Array:
    """In degrees, in the camera's RGB."""
    data = np.load(path)
    matrix = data["camera_to_xyz"]
    xy = np.asarray(gpucat.estimate_whites(data["images"], method, space=gpucat.Space.from_matrix(matrix)))
    found = np.c_[xy, 1 - xy.sum(axis=1)] @ np.linalg.inv(matrix).T
    cosines = (
        (found * data["light"]).sum(axis=1) / np.linalg.norm(found, axis=1) / np.linalg.norm(data["light"], axis=1)
    )
    return np.asarray(np.degrees(np.arccos(cosines.clip(-1, 1))))


if __name__ == "__main__":
    header("Method", "Mean (°)", "Median (°)", "Mean of the worst quarter (°)")
    for name in METHODS:
        errors = np.sort(np.concatenate([angles(path, name) for path in sys.argv[1:]]))
        figures = errors.mean(), np.median(errors), errors[-len(errors) // 4 :].mean()
        row(f"`{name}`", *(f"{value:.2f}" for value in figures))
