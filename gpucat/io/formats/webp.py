"""WebP: its RIFF chunks here, and its pixels by libwebp."""

import struct
from collections.abc import Sequence
from typing import BinaryIO

import imagecodecs
import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.io.formats import sizes
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, Depth, Frame, Source, Warn, at_once
from gpucat.io.tags.boxes import ENDS_IN_ZEROS
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import C2PA, Metadata

RULES = Rules(depths=(D8,), largest=16_383, alpha=True, lossy=True, metadata=("EXIF", "XMP"), copies=10)


_KNOWN = (b"VP8X", b"VP8 ", b"VP8L", b"ALPH", b"ANIM", b"ANMF", b"ICCP", b"EXIF", b"XMP ")
_PROFILE = 0x20
_ALPHA = 0x10
_EXIF = 0x08
_XMP = 0x04
_QUALITIES = (2, 98)
_LOSSLESS_EFFORT = 25


def _chunks(data: bytes) -> dict[bytes, bytes]:
    """The first chunk of each kind."""
    end = 8 + int.from_bytes(data[4:8], "little")
    at = 12
    found: dict[bytes, bytes] = {}
    while at + 8 <= end:
        size = int.from_bytes(data[at + 4 : at + 8], "little")
        if at + 8 + size > len(data):
            raise ValueError("the WebP data is truncated")
        found.setdefault(data[at : at + 4], data[at + 8 : at + 8 + size])
        at += 8 + size + size % 2
    return found


def _size(found: dict[bytes, bytes]) -> tuple[int, int, bool]:
    """The width, the height and whether there is alpha."""
    if head := found.get(b"VP8X"):
        return int.from_bytes(head[4:7], "little") + 1, int.from_bytes(head[7:10], "little") + 1, bool(head[0] & _ALPHA)
    if head := found.get(b"VP8L"):
        bits = int.from_bytes(head[1:5], "little")
        return (bits & 0x3FFF) + 1, (bits >> 14 & 0x3FFF) + 1, bool(bits >> 28 & 1)
    if b"VP8 " not in found:
        raise ValueError("the WebP data holds no image")
    width, height = struct.unpack_from("<HH", found[b"VP8 "], 6)
    return width & 0x3FFF, height & 0x3FFF, False


def _unknown(found: dict[bytes, bytes]) -> tuple[str, ...]:
    return tuple(
        C2PA if kind == b"C2PA" else f"the chunk {kind.decode('latin-1')}" for kind in found if kind not in _KNOWN
    )


def _has_too_many_zeros(found: dict[bytes, bytes], pixels: int) -> bool:
    """A flat area is coded as zeros too, but takes less than a bit for each block of 16×16 pixels."""
    coded = found.get(b"VP8 ") or found.get(b"VP8L") or b""
    return len(coded) - len(coded.rstrip(b"\0")) > 64 + pixels // (8 * 16 * 16)


def read(source: Source) -> list[Frame]:
    data = source.read()
    found = _chunks(data)
    width, height, alpha = _size(found)
    if b"ANMF" in found:
        source.warn("all but the first of its frames were dropped")
    lossless = b"VP8L" in found or found.get(b"ANMF", b"")[16:20] == b"VP8L"
    storage = sizes.SizedStorage(len(found.get(b"VP8 ", b"")) / max(height * width, 1))

    def decode() -> Pixels:
        pixels: Pixels = imagecodecs.webp_decode(data, index=0, hasalpha=alpha)[..., : 3 + alpha]
        if _has_too_many_zeros(found, height * width):
            if np.ptp(pixels[-1, :, :3], axis=0).max() > 2:
                raise ValueError(ENDS_IN_ZEROS)
            source.warn("it ends in many zeros, so it may be truncated, as a download that was stopped is")
        return pixels

    frame = Frame(
        "webp",
        height,
        width,
        Depth(8),
        at_once(decode),
        alpha=alpha,
        metadata=Metadata.from_exif(found.get(b"EXIF"), source.warn, xmp=found.get(b"XMP "), dropped=_unknown(found)),
        quality=None if lossless else 90,
        storage=storage,
        profile=found.get(b"ICCP"),
    )
    return [frame]


def _lossy_chunks(pixels: Pixels, quality: int) -> dict[bytes, bytes]:
    return _chunks(imagecodecs.webp_encode(pixels, quality, lossless=False))


def _coded_size(pixels: Pixels, quality: int) -> int:
    return len(_lossy_chunks(pixels, quality)[b"VP8 "])


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    exif = frame.metadata.exif_block()
    xmp = frame.metadata.xmp
    pixels = frame.stored()
    if frame.quality is None:
        coded = _chunks(imagecodecs.webp_encode(pixels, _LOSSLESS_EFFORT, lossless=True))
    else:
        coded = _lossy_chunks(pixels, sizes.quality_for(frame, pixels, _coded_size, _QUALITIES))
    present = {_PROFILE: True, _ALPHA: frame.alpha, _EXIF: exif, _XMP: xmp}
    flags = sum(flag for flag, content in present.items() if content)
    head = bytes([flags, 0, 0, 0]) + b"".join((size - 1).to_bytes(3, "little") for size in (frame.width, frame.height))
    chunks = {b"VP8X": head, b"ICCP": profile_of(frame.space)}
    chunks |= {kind: coded.get(kind, b"") for kind in (b"ALPH", b"VP8 ", b"VP8L")} | {b"EXIF": exif, b"XMP ": xmp}
    body = b"".join(
        kind + struct.pack("<I", len(data)) + data + bytes(len(data) % 2) for kind, data in chunks.items() if data
    )
    file.write(b"RIFF" + struct.pack("<I", len(body) + 4) + b"WEBP" + body)
