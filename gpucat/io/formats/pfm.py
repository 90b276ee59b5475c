"""The portable float map, whose colour form Pillow does not read. Its rows run upwards."""

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry.spaces import LINEAR_SRGB
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import FLOAT, Frame, Model, Source, Warn, at_once

RULES = Rules(depths=(FLOAT,), orientation=False, only_space=LINEAR_SRGB)
_HEADER = re.compile(rb"P([Ff])\s+(\d{1,9})\s+(\d{1,9})\s+(-?)[\d.+e-]+(?:\r\n|\s)")


def read(source: Source) -> list[Frame]:
    data = source.read()
    if not (header := _HEADER.match(data)):
        raise ValueError("the PFM header is truncated or corrupt")
    shape = int(header[3]), int(header[2]), 3 if header[1] == b"F" else 1
    count = shape[0] * shape[1] * shape[2]
    if len(data) < header.end() + 4 * count:
        raise ValueError("the PFM data is truncated")
    if _HEADER.match(data, header.end() + 4 * count):
        source.warn("all but the first of its frames were dropped")

    def decode() -> Pixels:
        stored = np.frombuffer(data, "<f4" if header[4] else ">f4", count, header.end())
        return stored.reshape(shape)[::-1].astype(np.float32, order="C")

    is_one_band = shape[2] == 1  # which is how depth and disparity are stored
    model: Model = "gray" if is_one_band else "rgb"
    return [Frame("pfm", shape[0], shape[1], FLOAT, at_once(decode), model=model, is_data=is_one_band)]


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    pixels = frame.stored()[::-1, :, :1] if frame.is_data else frame.stored()[::-1]
    file.write(f"P{'f' if frame.is_data else 'F'}\n{frame.width} {frame.height}\n-1.0\n".encode())
    file.write(pixels.astype("<f4").tobytes())
