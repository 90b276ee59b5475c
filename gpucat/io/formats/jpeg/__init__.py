"""JPEG: its segments here, and its pixels by libjpeg-turbo."""

import hashlib
import io
import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

import imagecodecs
import numpy as np
import simplejpeg

from gpucat.arrays.types import Pixels
from gpucat.io.formats.jpeg import decoding, gain_maps, segments
from gpucat.io.formats.jpeg.segments import LARGEST, START, Header, Marker, Segment, Stream
from gpucat.io.formats.jpeg.tables import Table, by_rows, own_tables, quality_of_stream
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, D12, Depth, Frame, Model, Source, Storage, Warn, at_once
from gpucat.io.tags import exif, icc
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import C2PA, Metadata, without_properties

RULES = Rules(
    depths=(D8, D12),
    usual_depths=(D8,),  # few programs read 12-bit JPEG
    largest=65_500,
    lossy=True,
    lossless=False,
    metadata=("EXIF", "XMP", "IPTC", "gain map"),
)


_ICC = b"ICC_PROFILE\0"
_PHOTOSHOP = b"Photoshop 3.0\0"
_XMP = b"http://ns.adobe.com/xap/1.0/\0"
_EXTENDED_XMP = b"http://ns.adobe.com/xmp/extension/\0"
_EMPTY_XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b"</rdf:RDF></x:xmpmeta>"
)
_UNDERSTOOD = (
    b"JFIF\0",
    b"JFXX\0",
    b"Adobe",
    gain_maps.MPF,
    gain_maps.ISO,
    exif.PREFIX,
    _ICC,
    _PHOTOSHOP,
    _XMP,
    _EXTENDED_XMP,
)
_ABOUT_THE_OLD_PIXELS = (b"FPXR", b"AROT", b"HDR_RI", b"Ducky")
_PILLOW_SUBSAMPLING = {"422": 1, "420": 2}
_MODELS: dict[int, Model] = {1: "gray", 3: "rgb", 4: "cmyk"}  # by the number of components
_SUBSAMPLING = {(1, 1): "444", (2, 1): "422", (2, 2): "420", (1, 2): "440", (4, 1): "411"}


@dataclass(frozen=True)
class JpegStorage(Storage):
    subsampling: str = "444"
    lossless: bool = False
    tables: tuple[Table, ...] = ()  # its own, unless they are libjpeg's

    def for_another_quality(self) -> "JpegStorage":
        return replace(self, tables=())

    @property
    def keeps_any_depth(self) -> bool:
        return self.lossless


def _profile(parts: list[bytes]) -> bytes | None:
    if sorted(part[:1] for part in parts) != [bytes([n + 1]) for n in range(min(len(parts), 255))] and len(parts) > 1:
        raise icc.BrokenProfileError("a segment of it is missing")
    return b"".join(part[2:] for part in sorted(parts)) or None


def _xmp(main: list[bytes], extended: list[bytes]) -> bytes:
    """One packet, with the descriptions of any extension moved into it."""
    packet = main[0].rstrip(b"\0") if main else b""
    named = re.search(rb"HasExtendedXMP[^0-9A-Fa-f]{1,9}([0-9A-Fa-f]{32})", packet)
    digest = named[1] if named else None
    whole = b"".join(part[40:] for part in sorted(extended) if part[:32] == digest)
    start = whole.find(b"<rdf:Description")
    end = whole.rfind(b"</rdf:RDF>")
    if not 0 <= start < end:
        return packet
    packet = without_properties(packet, b"xmpNote:HasExtendedXMP")
    return packet.replace(b"</rdf:RDF>", whole[start:end] + b"</rdf:RDF>", 1)


def _name(segment: Segment) -> str:
    label = re.match(rb"[A-Za-z][\w .:-]{2,23}", segment.payload)
    return f"APP{segment.marker - Marker.APP0} segment" + (f" ({label[0].decode()})" if label else "")


def _stays_true(segment: Segment) -> bool:
    """Makers' data, such as thermal readings, does. Previews, HDR curves and APP11's signed boxes do not."""
    if segment.payload.startswith(b"FLIR\0"):
        return True
    is_preview = b"\xff\xd8\xff" in segment.payload[:64] or segment.payload.startswith(_ABOUT_THE_OLD_PIXELS)
    return not is_preview and segment.marker != Marker.APP11


def _warn_of_trailer(trailer: bytes, has_end: bool, warn: Warn) -> list[str]:
    """Returns the name of what follows the picture, if that is neither a picture nor a video."""
    if b"\xff\xd8\xff" in trailer or b"ftyp" in trailer:
        warn("a gain map, preview or video that follows the picture was dropped")
    elif has_end and trailer.strip(b"\0\xff\r\n "):
        return [f"{len(trailer):,} bytes after the picture"]
    return []


def _metadata(stream: Stream, warn: Warn) -> Metadata:
    gain_map, trailer = gain_maps.split_off(stream)
    jfif = (*stream.payloads(Marker.APP0, b"JFIF\0"), b"")[0].ljust(7, b"\0")
    unit, x, y = struct.unpack_from(">2xBHH", jfif)
    others = [
        each
        for each in stream.segments
        if Marker.APP0 <= each.marker <= Marker.APP15 and not each.payload.startswith(_UNDERSTOOD)
    ]
    kept = [each for each in others if _stays_true(each)]
    dropped = [C2PA if b"c2pa" in each.payload[:64] else _name(each) for each in others if each not in kept]
    dropped += _warn_of_trailer(trailer, stream.has_end, warn)
    return Metadata.from_exif(
        b"".join(stream.payloads(Marker.APP1, exif.PREFIX)),
        warn,
        xmp=_xmp(stream.payloads(Marker.APP1, _XMP), stream.payloads(Marker.APP1, _EXTENDED_XMP)),
        dpi=x and y and {1: (x, y), 2: (x * 2.54, y * 2.54)}.get(unit),
        gain_map=gain_map,
        own=tuple(each[:2] for each in stream.segments if each.marker == Marker.COM or each in kept),
        own_names=tuple(dict.fromkeys(map(_name, kept))),
        dropped=tuple(dict.fromkeys(dropped)),
    ).with_resources(b"".join(stream.payloads(Marker.APP13, _PHOTOSHOP)))


def _subsampling(header: Header) -> str:
    luma, chroma = (*header.components, header.components[0])[:2]
    return _SUBSAMPLING.get((luma.across // max(chroma.across, 1), luma.down // max(chroma.down, 1)), "444")


def read(source: Source) -> list[Frame]:
    stream = segments.parse(source.read())
    header = stream.header
    model = _MODELS[len(header.components)]
    depth = Depth(header.bits)
    frame = Frame(
        "jpeg",
        header.height,
        header.width,
        depth,
        at_once(lambda: decoding.decode(stream, source.warn, source.allocate), depth),
        metadata=_metadata(stream, source.warn),
        quality=None if header.is_lossless else quality_of_stream(stream),
        storage=JpegStorage(_subsampling(header), header.is_lossless, own_tables(stream)),
        model=model,
        profile=None if source.space and model != "cmyk" else _profile(stream.payloads(Marker.APP2, _ICC)),
    )
    inverted = model == "cmyk" and stream.payloads(Marker.APP14, b"Adobe")
    return [frame.mapped(np.invert) if inverted else frame]


def _packed(marker: int, payload: bytes) -> bytes:
    return Segment(marker, payload).packed()


def _split(data: bytes, size: int) -> list[bytes]:
    return [data[at : at + size] for at in range(0, len(data), size)]


def _with_description(packet: bytes, description: bytes) -> bytes:
    """It comes first, where the simplest readers look."""
    if not description:
        return packet
    opening = re.search(rb"<rdf:RDF\b[^<>]*[^<>/]>", packet)
    if not opening:
        return _with_description(_EMPTY_XMP, description)
    return packet[: opening.end()] + description + packet[opening.end() :]


def _xmp_segments(packet: bytes, pointers: bytes) -> Iterator[bytes]:
    """A packet that is too long for a segment goes into the extension, as XMP part 3 allows. `pointers` never do."""
    main = _with_description(packet, pointers)
    if len(_XMP + main) <= LARGEST:
        yield _packed(Marker.APP1, _XMP + main) if main else b""
        return
    whole = re.sub(rb"<\?xpacket[^<>]*\?>", b"", packet).strip()
    digest = hashlib.md5(whole, usedforsecurity=False).hexdigest().upper().encode()
    note = b'<rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/" xmpNote:HasExtendedXMP="%s"/>'
    yield _packed(Marker.APP1, _XMP + _with_description(_EMPTY_XMP, pointers + note % digest))
    for number, part in enumerate(_split(whole, 65_000)):
        yield _packed(Marker.APP1, _EXTENDED_XMP + digest + struct.pack(">II", len(whole), number * 65_000) + part)


def _headers(frame: Frame, warn: Warn) -> Iterator[bytes]:
    metadata = frame.metadata
    if frame.quality is not None:  # JFIF means YCbCr, and lossless JPEG holds RGB
        x, y = (min(max(round(value), 1), 65535) for value in metadata.dpi or (1, 1))
        yield _packed(Marker.APP0, b"JFIF\0" + struct.pack(">BBBHH2x", 1, 2, bool(metadata.dpi), x, y))
    block = metadata.exif_block(frame.quality is None, LARGEST - len(exif.PREFIX))
    if len(exif.PREFIX + block) > LARGEST:
        warn("its EXIF data is too large for JPEG, and was dropped")
        block = Metadata(metadata.orientation).exif_block()
    if block:
        yield _packed(Marker.APP1, exif.PREFIX + block)
    yield from _xmp_segments(metadata.xmp, gain_maps.xmp_description(metadata.gain_map))
    parts = _split(profile_of(frame.space), LARGEST - len(_ICC) - 2)
    yield from (_packed(Marker.APP2, _ICC + bytes([n + 1, len(parts)]) + part) for n, part in enumerate(parts))
    yield from (
        _packed(Marker.APP13, _PHOTOSHOP + part) for part in _split(metadata.resources, LARGEST - len(_PHOTOSHOP))
    )
    yield from (_packed(marker, payload) for marker, payload in metadata.own)


def encode(pixels: Pixels, bits: int, quality: int | None, subsampling: str) -> bytes:
    if quality is None:
        return bytes(imagecodecs.jpeg8_encode(pixels, lossless=True, bitspersample=bits))
    if bits == 8:
        return bytes(simplejpeg.encode_jpeg(pixels, quality, "RGB", subsampling))
    return bytes(imagecodecs.jpeg8_encode(pixels, quality, subsampling=subsampling, bitspersample=bits))


def _encode_with_tables(pixels: Pixels, storage: JpegStorage) -> bytes:
    """Of our encoders only Pillow's takes tables. It lacks 4:4:0 and 4:1:1, which become 4:4:4."""
    from PIL import Image

    coded = io.BytesIO()
    own = storage.tables[:2] if storage.tables[1:2] == storage.tables[2:] else storage.tables
    subsampling = _PILLOW_SUBSAMPLING.get(storage.subsampling, 0)
    Image.fromarray(pixels).save(coded, "JPEG", qtables=list(map(by_rows, own)), subsampling=subsampling)
    return coded.getvalue()


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    storage = frame.storage_as(JpegStorage)
    if storage.tables and frame.depth == D8:
        data = _encode_with_tables(frame.stored(), storage)
    else:
        data = encode(frame.stored(), frame.depth.bits, frame.quality, storage.subsampling)
    write_coded(frame, data, file, warn)


def write_coded(frame: Frame, data: bytes, file: BinaryIO, warn: Warn) -> None:
    """An encoder's bare stream, with the frame's metadata."""
    start = 4 + int.from_bytes(data[4:6]) if data[3] == Marker.APP0 else 2
    head = START + b"".join(_headers(frame, warn))
    gain_map = frame.metadata.gain_map
    if gain_map:
        head += gain_maps.announcement(gain_map, len(head), len(data) - start)
    file.write(head)
    file.write(memoryview(data)[start:])
    if gain_map:
        file.write(gain_map.data)
