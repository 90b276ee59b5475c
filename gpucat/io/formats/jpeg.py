"""JPEG: its segments here, and its pixels by libjpeg-turbo."""

import hashlib
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import BinaryIO

import imagecodecs
import numpy as np
import simplejpeg

from gpucat.backends.types import Pixels
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, D12, Depth, Frame, Source, Storage, Warn, at_once
from gpucat.io.tags import exif, icc
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import Metadata, without_properties

RULES = Rules(
    depths=(D8, D12),
    usual_depths=(D8,),  # few programs read 12-bit JPEG
    largest=65_500,
    lossy=True,
    lossless=False,
    metadata=("EXIF", "XMP", "IPTC"),
)


_DQT = 0xDB
_SOS = 0xDA
_EOI = 0xD9
_APP0 = 0xE0
_APP1 = 0xE1
_APP2 = 0xE2
_APP13 = 0xED
_APP14 = 0xEE
_COM = 0xFE
_FRAMES = {0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA, 0xCB}
_LOSSLESS = {0xC3, 0xCB}
_ICC = b"ICC_PROFILE\0"
_PHOTOSHOP = b"Photoshop 3.0\0"
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"
_LARGEST = 65533  # payload of a segment
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_SUBSAMPLING = {(1, 1): "444", (2, 1): "422", (2, 2): "420", (1, 2): "440", (4, 1): "411"}
_HARMLESS = ("extraneous bytes", "JFIF", "Adobe", "SOS parameters")  # of libjpeg's warnings


@dataclass(frozen=True)
class JpegStorage(Storage):
    subsampling: str = "444"
    lossless: bool = False

    @property
    def keeps_any_depth(self) -> bool:
        return self.lossless


def _segments(data: bytes) -> Iterator[tuple[int, bytes]]:
    """Markers and payloads, up to and including the end of the image, whose payload is all that follows."""
    at = 2
    while found := _MARKER.search(data, at):
        marker = found[0][1]
        at = found.end()
        if marker == _EOI:
            yield marker, data[at:]
            return
        size = max(int.from_bytes(data[at : at + 2]), 2)
        yield marker, data[at + 2 : at + size]
        at += size
    raise ValueError("the JPEG data is truncated")


def _first_table(data: bytes) -> Pixels | None:
    payload = next((payload for marker, payload in _segments(data) if marker == _DQT), None)
    return np.frombuffer(payload, ">u2" if payload[0] >> 4 else "u1", 64, 1) if payload else None


@cache
def _standard_tables() -> Pixels:
    """libjpeg's luminance tables for qualities 1 to 100, scaled from the one that it writes at 50."""
    base = _first_table(simplejpeg.encode_jpeg(np.zeros((1, 1, 3), np.uint8), 50))
    scales = [5000 // quality if quality < 50 else 200 - 2 * quality for quality in range(1, 101)]
    return np.asarray(((np.outer(scales, np.asarray(base)) + 50) // 100).clip(1, 255))


def quality_of(data: bytes) -> int | None:
    """The libjpeg quality whose table is nearest to the stream's, if it has one."""
    table = _first_table(data)
    if table is None:
        return None
    return int((np.log(_standard_tables() / np.maximum(table, 1)) ** 2).sum(axis=1).argmin()) + 1


def _pixels(data: bytes, bits: int, components: int, lossless: bool, warn: Warn) -> Pixels:
    """imagecodecs reads every kind of JPEG, but fills damage with grey; simplejpeg reports it."""
    if bits == 8 and not lossless:
        try:
            return np.asarray(simplejpeg.decode_jpeg(data, "CMYK" if components == 4 else "RGB", strict=True))
        except ValueError as error:
            if any(words in str(error) for words in _HARMLESS):
                warn(f"libjpeg found a flaw, and read on: {error}")
            elif "subsampling" not in str(error):
                raise
    return np.asarray(imagecodecs.jpeg8_decode(data))


def _profile(parts: list[bytes]) -> bytes | None:
    if sorted(part[:1] for part in parts) != [bytes([n + 1]) for n in range(min(len(parts), 255))] and len(parts) > 1:
        raise icc.BrokenProfileError("a segment of it is missing")
    return b"".join(part[2:] for part in sorted(parts)) or None


def _xmp(main: list[bytes], extended: list[bytes]) -> bytes:
    """One packet, with the descriptions of any extension moved into it."""
    packet = main[0].rstrip(b"\0") if main else b""
    whole = b"".join(part[40:] for part in sorted(extended) if part[:32] in packet)
    descriptions = re.search(rb"<rdf:Description.*(?=</rdf:RDF>)", whole, re.S)
    if not descriptions:
        return packet
    packet = without_properties(packet, b"xmpNote:HasExtendedXMP")
    return packet.replace(b"</rdf:RDF>", descriptions[0] + b"</rdf:RDF>", 1)


def read(source: Source) -> list[Frame]:
    data = source.read()
    segments = list(_segments(data))

    def payloads(marker: int, prefix: bytes = b"") -> list[bytes]:
        return [payload[len(prefix) :] for kind, payload in segments if kind == marker and payload.startswith(prefix)]

    kind, head = next(((kind, payload) for kind, payload in segments if kind in _FRAMES), (0, b""))
    if len(head) < 9 or not payloads(_SOS) or head[5] not in (1, 3, 4) or not 2 <= head[0] <= 16:
        raise ValueError("the JPEG data holds no image of a known kind")
    bits, height, width, components = struct.unpack_from(">BHHB", head)
    if payloads(_APP2, b"MPF\0") or b"\xff\xd8\xff" in segments[-1][1] or b"ftyp" in segments[-1][1]:
        source.warn("a gain map, preview or video that follows the picture was dropped")

    jfif = (*payloads(_APP0, b"JFIF\0"), b"")[0].ljust(7, b"\0")
    unit, x, y = struct.unpack_from(">2xBHH", jfif)
    metadata = Metadata.from_exif(
        b"".join(payloads(_APP1, exif.PREFIX)),
        source.warn,
        xmp=_xmp(payloads(_APP1, _XMP), payloads(_APP1, _EXTENDED_XMP)),
        dpi=x and y and {1: (x, y), 2: (x * 2.54, y * 2.54)}.get(unit),
        own=tuple(payloads(_COM)),
    ).with_resources(b"".join(payloads(_APP13, _PHOTOSHOP)))

    chroma = head[10] if len(head) > 10 else head[7]
    ratio = (head[7] >> 4) // max(chroma >> 4, 1), (head[7] & 15) // max(chroma & 15, 1)
    frame = Frame(
        "jpeg",
        height,
        width,
        Depth(bits),
        at_once(lambda: _pixels(data, bits, components, kind in _LOSSLESS, source.warn), Depth(bits)),
        metadata=metadata,
        quality=None if kind in _LOSSLESS else quality_of(data),
        storage=JpegStorage(_SUBSAMPLING.get(ratio, "444"), kind in _LOSSLESS),
        model="gray" if components == 1 else "cmyk" if components == 4 else "rgb",
        profile=None if source.space and components < 4 else _profile(payloads(_APP2, _ICC)),
    )
    inverted = components == 4 and payloads(_APP14, b"Adobe")
    return [replace(frame, decode=frame.mapped(np.invert).decode) if inverted else frame]


def _segment(marker: int, payload: bytes) -> bytes:
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def _split(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]


def _xmp_segments(packet: bytes) -> Iterator[bytes]:
    """A packet that is too long for a segment goes whole into the extension, as XMP part 3 allows."""
    if len(_XMP + packet) > _LARGEST:
        whole = re.sub(rb"<\?xpacket.*?\?>", b"", packet).strip()
        digest = hashlib.md5(whole, usedforsecurity=False).hexdigest().upper().encode()
        yield from _xmp_segments(
            b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
            b'<rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/" '
            b'xmpNote:HasExtendedXMP="%s"/></rdf:RDF></x:xmpmeta>' % digest
        )
        for number, part in enumerate(_split(whole, 65_000)):
            yield _segment(_APP1, _EXTENDED_XMP + digest + struct.pack(">II", len(whole), number * 65_000) + part)
    elif packet:
        yield _segment(_APP1, _XMP + packet)


def _headers(frame: Frame, warn: Warn) -> Iterator[bytes]:
    metadata = frame.metadata
    if frame.quality is not None:  # JFIF means YCbCr, and lossless JPEG holds RGB
        x, y = (min(max(round(value), 1), 65535) for value in metadata.dpi or (1, 1))
        yield _segment(_APP0, b"JFIF\0" + struct.pack(">BBBHH2x", 1, 2, bool(metadata.dpi), x, y))
    block = metadata.exif_block(frame.quality is None, _LARGEST - len(exif.PREFIX))
    if len(exif.PREFIX + block) > _LARGEST:
        warn("its EXIF data is too large for JPEG, and was dropped")
        block = Metadata(metadata.orientation).exif_block()
    if block:
        yield _segment(_APP1, exif.PREFIX + block)
    yield from _xmp_segments(metadata.xmp)
    parts = _split(profile_of(frame.space), _LARGEST - len(_ICC) - 2)
    yield from (_segment(_APP2, _ICC + bytes([n + 1, len(parts)]) + part) for n, part in enumerate(parts))
    yield from (_segment(_APP13, _PHOTOSHOP + part) for part in _split(metadata.resources, _LARGEST - len(_PHOTOSHOP)))
    yield from (_segment(_COM, comment) for comment in metadata.own)


def encode(pixels: Pixels, bits: int, quality: int | None, subsampling: str) -> bytes:
    if quality is None:
        return bytes(imagecodecs.jpeg8_encode(pixels, lossless=True, bitspersample=bits))
    if bits == 8:
        return bytes(simplejpeg.encode_jpeg(pixels, quality, "RGB", subsampling))
    return bytes(imagecodecs.jpeg8_encode(pixels, quality, subsampling=subsampling, bitspersample=bits))


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    data = encode(frame.stored(), frame.depth.bits, frame.quality, frame.storage_as(JpegStorage).subsampling)
    start = 4 + int.from_bytes(data[4:6]) if data[3] == _APP0 else 2
    file.write(b"\xff\xd8" + b"".join(_headers(frame, warn)))
    file.write(memoryview(data)[start:])
