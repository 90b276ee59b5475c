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


xy = None
for frame in camera():
    seen = np.array(gpucat.estimate_white(frame[::8, ::8], "gray-world", layout="bgr").xy)
    xy = seen if xy is None else xy + 0.2 * (seen - xy)
    gpucat.Transform(xy, "D65", highlights="neutral")(frame, out=frame, layout="bgr")

print(f"The light is now {gpucat.parse_white(seen).cct:.0f} K; the frame's mean is {frame.mean(axis=(0, 1)).round()}.")
