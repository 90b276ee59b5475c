"""Telling a video from a picture, and what is assumed of one that has no tags. None of this needs PyAV."""

import os
import re
from dataclasses import dataclass

from gpucat.colorimetry import curves, spaces
from gpucat.colorimetry.spaces import Space
from gpucat.io.frame import Storage

# FFmpeg's name for the container of each suffix.
CONTAINERS = {".mp4": "mp4", ".m4v": "mp4", ".mov": "mov", ".mkv": "matroska", ".webm": "webm", ".avi": "avi"}
CONTAINERS |= {".mts": "mpegts", ".m2ts": "mpegts", ".mxf": "mxf", ".mpg": "mpeg", ".mpeg": "mpeg", ".wmv": "asf"}
CONTAINERS |= {".flv": "flv", ".3gp": "3gp", ".y4m": "yuv4mpegpipe"}
DISPLAY = spaces.NAMED["bt1886"]
ONLY_CONVERTED = "it is a video, which only convert, white and preview take"
_SIGNATURE = re.compile(rb".{4}ftyp(isom|iso\d|mp4\d|qt  |M4V |3gp|XAVC)|\x1aE\xdf\xa3|RIFF.{4}AVI |YUV4MPEG2 ", re.S)
_LARGEST_STANDARD_DEFINITION = (1024, 576)


@dataclass(frozen=True)
class ClipSample(Storage):
    """It marks a frame that was taken from a clip, to be looked at."""


def container_for(name: str) -> str | None:
    return CONTAINERS.get(os.path.splitext(name)[1].lower())  # noqa: PTH122 (a Path for each file is slow)


def is_video(name: str, head: bytes = b"") -> bool:
    return bool(container_for(name) or _SIGNATURE.match(head))


def is_hdr(space: Space) -> bool:
    return spaces.curves_of(space)[0] in (curves.as_curve("pq"), curves.as_curve("hlg"))


def usual_matrix(width: int, height: int, space: Space) -> str:
    """BT.2100 has one matrix at any size. Otherwise players go by the size."""
    if is_hdr(space) or space == spaces.NAMED["bt1886-rec2020"]:
        return "bt2020"
    is_small = width <= _LARGEST_STANDARD_DEFINITION[0] and height <= _LARGEST_STANDARD_DEFINITION[1]
    return "bt601" if is_small else "bt709"
