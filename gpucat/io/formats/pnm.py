"""Netpbm's PBM, PGM and PPM. imageio reads those of 8 bits. It would cut wider colour, so that is read here."""

import re
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry.spaces import SRGB
from gpucat.io.formats import plugins
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, D16, Frame, Source, Warn, at_once

RULES = Rules(depths=(D8, D16), orientation=False, only_space=SRGB, for_sensor_data=True)
_FIELD = rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,9})"
_HEADER = re.compile(rb"P([2356])" + 3 * _FIELD + rb"\s")


def _samples(raster: bytes, count: int, is_text: bool) -> Pixels:
    if is_text:
        samples = np.array(re.sub(rb"#[^\r\n]*", b"", raster).split()[:count], np.int64)
    else:
        samples = np.frombuffer(raster, ">u2", min(count, len(raster) // 2))
    if len(samples) < count:
        raise ValueError("the PNM data is truncated")
    return samples


def read(source: Source) -> list[Frame]:
    data = source.read()
    header = _HEADER.match(data)
    if not header or int(header[4]) < 256:
        return [plugins.frame_of(source, "pnm")]
    kind, width, height, top = map(int, header.groups())
    channels = 3 if kind in (3, 6) else 1

    def decode() -> Pixels:
        samples = _samples(data[header.end() :], height * width * channels, is_text=kind < 4)
        if top > 65535 or samples.min() < 0 or samples.max() > top:
            raise ValueError("the PNM data is corrupt: a sample exceeds the largest value")
        return np.rint(samples * (65535 / top)).astype(np.uint16).reshape(height, width, channels)

    return [Frame("pnm", height, width, D16, at_once(decode), model="rgb" if channels == 3 else "gray")]


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    pixels = frames[0].stored()
    file.write(f"P6\n{pixels.shape[1]} {pixels.shape[0]}\n{np.iinfo(pixels.dtype).max}\n".encode())
    file.write(pixels.astype(pixels.dtype.newbyteorder(">")).tobytes())
