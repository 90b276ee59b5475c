"""JPEG 2000, by imagecodecs, as Pillow cuts wide colour samples to 8 bits. It is always written lossless."""

import math
import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import imagecodecs

from gpucat.colorimetry import spaces
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, D10, D12, D16, Depth, Frame, Source, Warn, at_once
from gpucat.io.tags import boxes
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import Metadata

RULES = Rules(depths=(D8, D10, D12, D16), alpha=True, orientation=False, copies=10, metadata=("EXIF", "XMP"))
_CODESTREAM = b"\xff\x4f\xff\x51"  # SOC, and then SIZ (ITU-T T.800, A.5.1)
_PROFILE_METHODS = (2, 3)
_SRGB = 16
_KNOWN_SPACES = (_SRGB, 17, 18)  # with grey and sYCC, which the decoder converts
_STRUCTURE = (b"jP  ", b"ftyp", b"jp2h", b"jp2c", b"rreq")
_STAY_TRUE = (b"uuid", b"uinf", b"xml ", b"asoc", b"jp2i")  # maps' and archives' descriptions, and rights
# The identifiers of `uuid` boxes.
_EXIF = b"JpgTiffExif->JP2"
_XMP = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_GEOTIFF = bytes.fromhex("b14bf8bd083d4b43a5ae8cd7d5a6ce03")
_IPTC = bytes.fromhex("33c7a4d2b81d4723a0baf1a3e097ad38")
_NAMES = {_GEOTIFF: "GeoTIFF tags", _IPTC: "IPTC"}
_RESOLUTION = struct.Struct(">4H2b")  # down, then across, in pixels a metre, as fractions and powers of ten
_INCH = 0.0254


def _profile(header: dict[bytes, bytes]) -> bytes | None:
    color = header.get(b"colr", b"")
    if color and color[0] in _PROFILE_METHODS:
        return color[3:]
    if color and int.from_bytes(color[3:7]) not in _KNOWN_SPACES:
        raise ValueError(f"its colour space (number {int.from_bytes(color[3:7])}) is not supported")
    return None


def _dpi(header: dict[bytes, bytes]) -> tuple[float, float] | None:
    """That of capture, else of display (ITU-T T.800, I.5.3.7)."""
    found = dict(boxes.boxes(header.get(b"res ", b"")))
    payload = found.get(b"resc") or found.get(b"resd") or b""
    if len(payload) != _RESOLUTION.size or not all(_RESOLUTION.unpack(payload)[:4]):
        return None
    down, per_down, across, per_across, down_power, across_power = _RESOLUTION.unpack(payload)
    return across / per_across * 10.0**across_power * _INCH, down / per_down * 10.0**down_power * _INCH


def _resolution_boxes(dpi: tuple[float, float]) -> bytes:
    per_metre = [max(value / _INCH, 1e-9) for value in dpi]
    powers = [max(math.ceil(math.log10(value / 65535)), 0) for value in per_metre]  # Pillow misreads negative ones
    across, down = (max(round(value / 10.0**power), 1) for value, power in zip(per_metre, powers, strict=True))
    payload = _RESOLUTION.pack(down, 1, across, 1, powers[1], powers[0])
    return boxes.box(b"resc", payload) + boxes.box(b"resd", payload)


def _box_name(kind: bytes, payload: bytes) -> str:
    return _NAMES.get(payload[:16]) or f"box {kind.decode('latin-1').strip()}"


def _metadata(listed: list[tuple[bytes, bytes]], header: dict[bytes, bytes], warn: Warn) -> Metadata:
    identified = {payload[:16]: payload[16:] for kind, payload in listed if kind == b"uuid"}
    others = [
        (kind, payload) for kind, payload in listed if kind not in _STRUCTURE and payload[:16] not in (_EXIF, _XMP)
    ]
    kept = [(kind, payload) for kind, payload in others if kind in _STAY_TRUE]
    metadata = Metadata.from_exif(
        identified.get(_EXIF),
        warn,
        xmp=identified.get(_XMP),
        dpi=_dpi(header),
        own=tuple(kept),
        own_names=tuple(dict.fromkeys(_box_name(*each) for each in kept)),
        dropped=tuple(f"the {_box_name(*each)}" for each in others if each not in kept),
    )
    return replace(metadata, orientation=1)  # viewers do not turn such a file


def read(source: Source) -> list[Frame]:
    data = source.read()
    listed = [(b"jp2c", data)] if data.startswith(_CODESTREAM) else list(boxes.boxes(data))
    found = dict(listed)
    stream = found.get(b"jp2c", b"")
    if not stream.rstrip(b"\0").endswith(b"\xff\xd9"):  # the decoder would make do with the layers that are there
        raise ValueError("the JPEG 2000 data is truncated")
    right, bottom, left, top, count, precision = struct.unpack_from(">4I16xHB", stream, 8)
    header = dict(boxes.boxes(found.get(b"jp2h", b"")))
    if precision > 15 or count > 4 or b"pclr" in header:
        raise ValueError("only JPEG 2000 with up to four unsigned channels of up to 16 bits, and no palette, is read")
    depth = Depth(precision + 1)
    frame = Frame(
        "jpeg2000",
        bottom - top,
        right - left,
        depth,
        at_once(lambda: imagecodecs.jpeg2k_decode(data, planar=False, numthreads=1), depth),
        alpha=count in (2, 4),
        metadata=_metadata(listed, header, source.warn),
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
    metadata = replace(frame.metadata, orientation=1)
    if metadata.dpi:
        header[b"res "] = _resolution_boxes(metadata.dpi)
    coded[b"jp2h"] = b"".join(boxes.box(*entry) for entry in header.items())
    described = list(metadata.own)
    if metadata.says_more_than_its_geometry:
        described.append((b"uuid", _EXIF + metadata.exif_block()))
    if metadata.xmp:
        described.append((b"uuid", _XMP + metadata.xmp))
    stream = coded.pop(b"jp2c")
    file.write(b"".join(boxes.box(*entry) for entry in (*coded.items(), *described, (b"jp2c", stream))))
