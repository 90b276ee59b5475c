"""Netpbm's PBM, PGM and PPM. Pillow would cut colour of more than 8 bits, and read only a file's first picture."""

import re
from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry.spaces import SRGB
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, D16, Frame, Source, Warn, at_once
from gpucat.io.tags.metadata import Metadata

RULES = Rules(depths=(D8, D16), orientation=False, only_space=SRGB, for_sensor_data=True, frames=True)
_COMMENT = re.compile(rb"#[^\r\n]*")
_FIELD = rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,9})"
_HEADER = re.compile(rb"\s*P(?:([14])" + 2 * _FIELD + rb"|([2356])" + 3 * _FIELD + rb")(?:#[^\r\n]*)?\s")
_TRUNCATED = "the PNM data is truncated"


class _Raster(NamedTuple):
    kind: int  # the digit after the P
    width: int
    height: int
    top: int = 1  # the largest value

    @property
    def channels(self) -> int:
        return 3 if self.kind in (3, 6) else 1

    @property
    def is_text(self) -> bool:
        return self.kind <= 3

    @property
    def binary_size(self) -> int:
        if self.kind == 4:
            return -(-self.width // 8) * self.height
        return self.height * self.width * self.channels * (1 if self.top < 256 else 2)

    def samples(self, data: memoryview) -> Pixels:
        if self.kind == 4:
            rows = np.frombuffer(data, np.uint8).reshape(self.height, -1)
            return np.unpackbits(rows, axis=1, count=self.width).ravel()
        if not self.is_text:
            return np.frombuffer(data, np.uint8 if self.top < 256 else ">u2")
        text = _COMMENT.sub(b"", data)
        words = re.findall(rb"\S", text) if self.kind == 1 else text.split()
        count = self.height * self.width * self.channels
        if len(words) < count:
            raise ValueError(_TRUNCATED)
        return np.array(words[:count], np.int64)

    def pixels(self, data: memoryview) -> Pixels:
        samples = self.samples(data)
        if not 0 < self.top <= 65535 or samples.min() < 0 or samples.max() > self.top:
            raise ValueError("the PNM data is corrupt: a sample exceeds the largest value")
        dtype = (D8 if self.top < 256 else D16).dtype
        if self.top == np.iinfo(dtype).max:
            samples = samples.astype(dtype)
        elif self.kind in (1, 4):  # in a bitmap, 1 is black
            samples = (samples == 0) * np.uint8(255)
        else:
            samples = np.linspace(0, np.iinfo(dtype).max, self.top + 1).round().astype(dtype)[samples]
        return samples.reshape(self.height, self.width, self.channels)


def _frame(raster: _Raster, data: memoryview, header: bytes) -> Frame:
    return Frame(
        "pnm",
        raster.height,
        raster.width,
        D8 if raster.top < 256 else D16,
        at_once(lambda: raster.pixels(data)),
        metadata=Metadata(own=tuple(_COMMENT.findall(header))),
        model="rgb" if raster.channels == 3 else "gray",
    )


def read(source: Source) -> list[Frame]:
    """Pictures may follow each other, as ffmpeg's image2pipe writes them."""
    data = source.read()
    frames = []
    end = 0
    while header := _HEADER.match(data, end):
        raster = _Raster(*(int(field) for field in header.groups() if field))
        end = header.end() + raster.binary_size
        if raster.is_text:
            following = re.compile(rb"(?m)^P[1-6]\s").search(data, header.end())
            end = following.start() if following else len(data)
        if end > len(data):
            raise ValueError(_TRUNCATED)
        frames.append(_frame(raster, memoryview(data)[header.end() : end], header[0]))
    if not frames:
        raise ValueError("the PNM header is truncated or corrupt")
    if data[end:].strip():
        source.warn(f"the {len(data) - end:,} bytes after its last whole frame were dropped")
    return frames


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    for frame in frames:
        pixels = frame.stored()
        size = f"{frame.width} {frame.height}\n{np.iinfo(pixels.dtype).max}\n"
        file.write(b"\n".join([b"P6", *frame.metadata.own, size.encode()]))
        file.write(pixels.astype(pixels.dtype.newbyteorder(">"), copy=False).data)
