"""NumPy's .npy, which holds pixels and nothing about them."""

import io
import math
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from gpucat.arrays import pixel_type
from gpucat.arrays.types import Pixels
from gpucat.colorimetry.spaces import LINEAR_SRGB, SRGB
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import (
    D8,
    D16,
    DOUBLE,
    FLOAT,
    HALF,
    Depth,
    Frame,
    Source,
    Warn,
    at_once,
    upright,
)

RULES = Rules(for_sensor_data=True, depths=(D8, D16, HALF, FLOAT, DOUBLE), alpha=True)


def read(source: Source) -> list[Frame]:
    file = source.file
    npy = np.lib.format
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    shape, _, stored = (npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0)(file)
    dtype = pixel_type(stored)
    channels = (*shape[2:], 1)[0]
    if len(shape) not in (2, 3) or channels not in (1, 3, 4):
        raise ValueError(f"an image has the shape (H, W), (H, W, 3) or (H, W, 4), not {shape}")
    if size - file.tell() < math.prod(shape) * dtype.itemsize:
        raise ValueError("the array is truncated")

    def decode() -> Pixels:
        file.seek(0)
        return np.asarray(npy.read_array(file, allow_pickle=False), dtype)

    return [Frame("npy", shape[0], shape[1], Depth.of(dtype), at_once(decode), alpha=channels == 4, model="gray")]


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    if frame.space != (LINEAR_SRGB if frame.depth.floating else SRGB):
        warn(f".npy cannot record a colour space; these pixels are in {frame.space.name}")
    np.save(file, np.ascontiguousarray(upright(frame.pixels(), frame.metadata.orientation)))
