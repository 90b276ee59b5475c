"""AVIF: its items here, and its pixels by libavif."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import imagecodecs

from gpucat.io import boxes, cicp
from gpucat.io.boxes import Item
from gpucat.io.frame import Depth, Frame, Pixels, Source, Warn, at_once
from gpucat.io.icc_writer import profile_of
from gpucat.io.metadata import Metadata

# For each EXIF orientation: quarter turns anticlockwise (irot), then a mirroring (imir: 0 upside down, 1 sideways).
_TURNS = {1: (0, None), 2: (0, 1), 3: (2, None), 4: (0, 0), 5: (1, 0), 6: (3, None), 7: (3, 0), 8: (1, None)}
_ORIENTATIONS = {turns: n for n, turns in _TURNS.items()} | {(2, 0): 2, (2, 1): 4, (3, 1): 5, (1, 1): 7}
_XMP = b"application/rdf+xml"
_IDENTITY = 0  # the matrix coefficients that lossless files use


def _still(data: bytes) -> bytes:
    """An animation with its tracks hidden, which leaves its primary image. imagecodecs crashes on one frame of many."""
    found = dict(boxes.boxes(data))
    tracks, brands = found[b"moov"][:64], found[b"ftyp"]
    return data.replace(b"moov" + tracks, b"free" + tracks, 1).replace(brands, brands.replace(b"avis", b"avif"), 1)


def read(source: Source) -> list[Frame]:
    data = source.read()
    items, number = boxes.read_items(data)
    image = items[number]
    first_tile = next((items[to] for kind, to in image.references if kind == b"dimg" and to in items), image)
    coding = first_tile.property(b"av1C").ljust(3, b"\0")[2]
    depth = Depth(12 if coding & 0x20 else 10 if coding & 0x40 else 8)
    width, height = struct.unpack(">4xII", image.property(b"ispe"))
    about = [item for item in items.values() if (b"cdsc", number) in item.references]
    alpha = any((b"auxl", number) in item.references and b"alpha" in item.property(b"auxC") for item in items.values())
    if b"moov" in dict(boxes.boxes(data)):
        data = _still(data)
        source.warn("all but the first of its frames were dropped")
    if any(item.kind == b"tmap" for item in items.values()):
        source.warn("its gain map was dropped")

    def decode() -> Pixels:
        pixels: Pixels = imagecodecs.avif_decode(data, numthreads=1)
        return pixels

    metadata = Metadata.from_exif(
        next((boxes.exif_payload(item.data) for item in about if item.kind == b"Exif"), None),
        source.warn,
        xmp=next((item.data for item in about if _XMP in item.label), None),
    )
    turns, mirror = image.property(b"irot"), image.property(b"imir")
    nclx, profile = image.property(b"colr", b"nclx"), image.property(b"colr", b"prof", b"rICC")[4:]
    primaries, transfer, matrix = struct.unpack_from(">3H", nclx, 4) if nclx else (cicp.UNSPECIFIED,) * 3
    frame = Frame(
        "avif",
        height,
        width,
        depth,
        at_once(decode, depth),
        alpha=alpha,
        metadata=replace(
            metadata, orientation=_ORIENTATIONS[turns[0] & 3 if turns else 0, mirror[0] & 1 if mirror else None]
        ),
        quality=None if matrix == _IDENTITY else 90,
        habits={
            "chroma": {0x0C: "yuv420", 0x08: "yuv422"}.get(coding & 0x1C, "yuv444"),
            "crop": image.property(b"clap"),
        },
        model="gray",  # as the decoder gives a monochrome image; colour passes through unchanged
        declared=None if profile and transfer not in cicp.HDR else source.declared(cicp.space, primaries, transfer),
        profile=profile or None,
    )
    return [frame]


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    code, metadata, lossless = cicp.codes(frame.space), frame.metadata, frame.quality is None
    primaries, transfer = code or (cicp.UNSPECIFIED,) * 2
    coded = imagecodecs.avif_encode(
        frame.stored(),
        100 if lossless else min(frame.quality or 0, 99),
        speed=8,
        bitspersample=frame.depth.bits,
        pixelformat="yuv444" if lossless else frame.habits.get("chroma", "yuv444"),
        primaries=primaries,
        transfer=transfer,
        numthreads=1,
    )
    items = list(boxes.read_items(coded)[0].values())
    if frame.space._profile or not code:
        items[0].properties.append((b"colr", b"prof" + profile_of(frame.space), False))
    turns, mirror = _TURNS[metadata.orientation]
    geometry = {
        b"clap": frame.habits.get("crop"),
        b"irot": turns and bytes([turns]),
        b"imir": mirror is not None and bytes([mirror]),
    }
    for item in items:
        item.properties += [(kind, data, True) for kind, data in geometry.items() if data]
    if block := metadata.exif_block():
        items.append(Item(b"Exif", bytes(4) + block, references=[(b"cdsc", 1)]))
    if metadata.xmp:
        items.append(Item(b"mime", metadata.xmp, b"\0" + _XMP + b"\0", references=[(b"cdsc", 1)]))
    file.write(boxes.pack_items(dict(boxes.boxes(coded))[b"ftyp"], items))
