"""Truevision TGA, through imageio."""

from collections.abc import Sequence
from typing import BinaryIO

from gpucat.colorimetry.spaces import SRGB
from gpucat.io.formats import plugins
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, Frame, Source, Warn

RULES = Rules(depths=(D8,), largest=65_535, alpha=True, orientation=False, only_space=SRGB)
_IMAGE_TYPES = (1, 2, 3, 9, 10, 11)


def read(source: Source) -> list[Frame]:
    head = source.read()[:18]
    if len(head) < 18 or head[1] > 1 or head[2] not in _IMAGE_TYPES:  # it has no signature, and Pillow would guess on
        raise ValueError("it holds no TGA data")
    return [plugins.frame_of(source, "tga")]


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    file.write(plugins.encoded(frames[0].stored(), ".tga"))
