"""A BGR camera loop, as with OpenCV, whose white follows the light smoothly."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import gpucat


def camera() -> Iterator[NDArray[np.uint8]]:
    """Stands for cv2.VideoCapture: a scene whose light warms from daylight to tungsten."""
    scene = np.random.default_rng(0).integers(40, 200, (480, 640, 3), np.uint8)
    for kelvin in [*np.geomspace(6500, 3000, 30), *[3000] * 30]:
        yield gpucat.adapt(scene, "D65", f"{kelvin:.0f}K", layout="bgr")


tracker = gpucat.WhiteTracker(time_constant=5, method="gray-world", layout="bgr")
for frame in camera():
    white = tracker(frame)
    gpucat.Transform(white, "D65", highlights="neutral")(frame, out=frame, layout="bgr")

print(f"The light is now {white.cct:.0f} K; the frame's mean is {frame.mean(axis=(0, 1)).round()}.")
