"""BMP and GIF, by Pillow. Neither has more than 8 bits a channel, so it cuts none."""

import struct
from dataclasses import replace

from PIL import BmpImagePlugin, GifImagePlugin

from gpucat.io.formats import pillow
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import Frame, Source

RULES = Rules()
# Places in a file with Microsoft's BITMAPV4HEADER or BITMAPV5HEADER.
_HEADER = 14
_SPACE_TYPE = slice(70, 74)
_ENDPOINTS = slice(74, 110)
_PROFILE_PLACE = 126
_V4_SIZE = 108
_V5_SIZE = 124
_GIF_EXTENSIONS = {b"!\xff\x0bICCRGBG1012": "ICC profile", b"!\xff\x0bXMP DataXMP": "XMP"}


def _bmp_profile(data: bytes, source: Source) -> bytes | None:
    size = int.from_bytes(data[_HEADER : _HEADER + 4], "little")
    space_type = data[_SPACE_TYPE][::-1]
    if size < _V4_SIZE or source.space:
        return None
    if space_type == b"MBED" and size >= _V5_SIZE:
        start, length = struct.unpack_from("<II", data, _PROFILE_PLACE)
        if _HEADER + start + length > len(data):
            raise ValueError("the BMP data is truncated, within its profile")
        return data[_HEADER + start : _HEADER + start + length]
    if space_type == b"LINK":
        source.warn("its profile is another file, and was not used; give that as --space")
    elif not any(space_type) and any(data[_ENDPOINTS]):
        source.warn("it describes its colour space by endpoints and not by a profile, so sRGB was assumed")
    return None


def read(source: Source) -> list[Frame]:
    data = source.read()
    if data.startswith(b"BM"):
        return [
            replace(pillow.frame_of(source, "bitmap", BmpImagePlugin.BmpImageFile), profile=_bmp_profile(data, source))
        ]
    for mark, name in _GIF_EXTENSIONS.items():
        if mark in data:
            source.warn(f"its {name} was not read, and was dropped")
    return [pillow.frame_of(source, "bitmap", GifImagePlugin.GifImageFile)]
