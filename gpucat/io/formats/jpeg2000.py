"""JPEG 2000, by imagecodecs: imageio's plugin cuts wide colour samples to 8 bits. It is always written lossless."""

import struct
from collections.abc import Sequence
from typing import BinaryIO

import imagecodecs

from gpucat.colorimetry import spaces
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, D10, D12, D16, Depth, Frame, Source, Warn, at_once
from gpucat.io.tags import boxes
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import Metadata

RULES = Rules(depths=(D8, D10, D12, D16), alpha=True, orientation=False, copies=10)
_CODESTREAM = b"\xff\x4f\xff\x51"  # SOC, and then SIZ (ITU-T T.800, A.5.1)
_PROFILE_METHODS = (2, 3)
_SRGB = 16
_KNOWN_SPACES = (_SRGB, 17, 18)  # with grey and sYCC, which the decoder converts
_STRUCTURE = (b"jP  ", b"ftyp", b"jp2h", b"jp2c", b"rreq")


def _profile(header: dict[bytes, bytes]) -> bytes | None:
    color = header.get(b"colr", b"")
    if color and color[0] in _PROFILE_METHODS:
        return color[3:]
    if color and int.from_bytes(color[3:7]) not in _KNOWN_SPACES:
        raise ValueError(f"its colour space (number {int.from_bytes(color[3:7])}) is not supported")
    return None


def read(source: Source) -> list[Frame]:
    data = source.read()
    found = {b"jp2c": data} if data.startswith(_CODESTREAM) else dict(boxes.boxes(data))
    stream = found.get(b"jp2c", b"")
    if not stream.rstrip(b"\0").endswith(b"\xff\xd9"):  # the decoder would make do with the layers that are there
        raise ValueError("the JPEG 2000 data is truncated")
    right, bottom, left, top, count, precision = struct.unpack_from(">4I16xHB", stream, 8)
    header = dict(boxes.boxes(found.get(b"jp2h", b"")))
    if precision > 15 or count > 4 or b"pclr" in header:
        raise ValueError("only JPEG 2000 with up to four unsigned channels of up to 16 bits, and no palette, is read")
    depth = Depth(precision + 1)
    others = tuple(f"the box {kind.decode('latin-1').strip()}" for kind in found if kind not in _STRUCTURE)
    frame = Frame(
        "jpeg2000",
        bottom - top,
        right - left,
        depth,
        at_once(lambda: imagecodecs.jpeg2k_decode(data, planar=False, numthreads=1), depth),
        alpha=count in (2, 4),
        metadata=Metadata(dropped=others),
        model="rgb" if count > 2 else "gray",
        profile=_profile(header),
    )
    return [frame]


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    options = {
        "codecformat": "jp2",
        "colorspace": imagecodecs.JPEG2K.CLRSPC.SRGB,
        "planar": False,
        "reversible": True,
        "numthreads": 1,
    }
    coded = dict(
        boxes.boxes(bytes(imagecodecs.jpeg2k_encode(frame.stored(), bitspersample=frame.depth.bits, **options)))
    )
    header = dict(boxes.boxes(coded[b"jp2h"]))
    if frame.space != spaces.SRGB:
        header[b"colr"] = bytes([_PROFILE_METHODS[0], 0, 0]) + profile_of(frame.space)
    coded[b"jp2h"] = b"".join(boxes.box(*entry) for entry in header.items())
    file.write(b"".join(boxes.box(*entry) for entry in coded.items()))
