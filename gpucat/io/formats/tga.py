"""Truevision TGA, by Pillow."""

from collections.abc import Sequence
from typing import BinaryIO

from PIL import Image, TgaImagePlugin

from gpucat.colorimetry.spaces import SRGB
from gpucat.io.formats import pillow
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, Frame, Source, Warn

RULES = Rules(depths=(D8,), largest=65_535, alpha=True, orientation=False, only_space=SRGB)
_IMAGE_TYPES = (1, 2, 3, 9, 10, 11)


def read(source: Source) -> list[Frame]:
    head = source.read()[:18]
    if len(head) < 18 or head[1] > 1 or head[2] not in _IMAGE_TYPES:  # it has no signature
        raise ValueError("it holds no TGA data")
    return [pillow.frame_of(source, "tga", TgaImagePlugin.TgaImageFile)]


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    Image.fromarray(frame.stored()).save(file, "TGA", id_section=b"".join(frame.metadata.own))
