"""Radiance HDR, by imagecodecs."""

import re
from collections.abc import Sequence
from typing import BinaryIO

import imagecodecs
import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.colorimetry.spaces import LINEAR_SRGB, Space
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import FLOAT, Frame, Source, Warn, at_once
from gpucat.io.tags.metadata import Metadata

RULES = Rules(depths=(FLOAT,), orientation=False, linear_only=True)
_SIZE = re.compile(rb"\n\n-Y (\d{1,9}) \+X (\d{1,9})\n")
_RGB = b"FORMAT=32-bit_rle_rgbe"
_XYZ = b"FORMAT=32-bit_rle_xyze"


def _space(lines: list[bytes]) -> Space | None:
    if _XYZ in lines:
        return spaces.XYZ
    given = next((line.partition(b"=")[2].split() for line in lines if line.startswith(b"PRIMARIES=")), [])
    xy = np.array(given, np.float64).reshape(-1, 2)
    if len(xy) != 4 or not xy.any():  # some programs write zeros
        return None
    return spaces.standard(Space.from_primaries(xy[:3], (xy[3, 0], xy[3, 1]), name="Radiance primaries"), 1e-3)


def read(source: Source) -> list[Frame]:
    data = source.read()
    if not (size := _SIZE.search(data, 0, 1 << 16)):
        raise ValueError("the Radiance header is cut short, or its rows do not run down and to the right")
    lines = [line.strip() for line in data[: size.start()].split(b"\n")[1:]]
    if data.find(b"#?RADIANCE\n", size.end()) >= 0:
        source.warn("all but the first of its frames were dropped")

    def decode() -> Pixels:
        pixels: Pixels = imagecodecs.rgbe_decode(b"#?RADIANCE\n" + _RGB + data[size.start() :])
        return pixels

    metadata = Metadata(own=tuple(line for line in lines if not line.startswith((b"FORMAT=", b"PRIMARIES="))))
    return [
        Frame(
            "radiance",
            int(size[1]),
            int(size[2]),
            FLOAT,
            at_once(decode),
            metadata=metadata,
            declared=source.declared(_space, lines),
        )
    ]


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    space = frame.space
    pixels = frame.stored()
    if pixels.min() < 0:
        warn("Radiance HDR holds no negative values, so colours outside its primaries were clipped")
    lines = [b"#?RADIANCE", *frame.metadata.own, _XYZ if space == spaces.XYZ else _RGB]
    if space not in (LINEAR_SRGB, spaces.XYZ):
        columns = np.column_stack([space.matrix, space.matrix.sum(axis=1)])
        lines.append(
            b"PRIMARIES=" + b"".join(b" %.6f" % value for value in (columns[:2] / columns.sum(axis=0)).T.ravel())
        )
    coded = bytes(imagecodecs.rgbe_encode(np.fmax(pixels, 0), header=True, rle=True))
    file.write(b"\n".join(lines) + coded[coded.index(b"\n\n") :])
