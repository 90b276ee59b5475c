"""AVIF: its items here, and its pixels by libavif."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import BinaryIO

import imagecodecs

from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.io.formats import sizes
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, D10, D12, Depth, Frame, Source, Warn, at_once
from gpucat.io.tags import boxes, cicp
from gpucat.io.tags.boxes import Item
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import Metadata

RULES = Rules(depths=(D8, D10, D12), largest=65_536, alpha=True, lossy=True, metadata=("EXIF", "XMP"), copies=30)


# For each EXIF orientation: quarter turns anticlockwise (irot), then a mirroring (imir: 0 upside down, 1 sideways).
_TURNS = {1: (0, None), 2: (0, 1), 3: (2, None), 4: (0, 0), 5: (1, 0), 6: (3, None), 7: (3, 0), 8: (1, None)}
_ORIENTATIONS = {turns: n for n, turns in _TURNS.items()} | {(2, 0): 2, (2, 1): 4, (3, 1): 5, (1, 1): 7}
_KEPT = {b"mdcv": "mastering display (mdcv)", b"pasp": "pixel aspect (pasp)", b"amve": "viewing environment (amve)"}
_XMP = b"application/rdf+xml"
# In the third byte of `av1C`: high_bitdepth and twelve_bit; then monochrome and the two subsamplings.
_DEPTH_BITS = 0x60
_DEPTHS = {0x00: 8, 0x40: 10}
_CHROMA_BITS = 0x1C
_CHROMAS = {0x0C: "yuv420", 0x08: "yuv422"}
_LOSSLESS = 100
_QUALITIES = (3, 99)
_IDENTITY = 0  # the matrix coefficients that lossless files use


@dataclass(frozen=True)
class AvifStorage(sizes.SizedStorage):
    chroma: str = "yuv444"
    aperture: bytes = b""  # the payload of its `clap` property

    def resized(self) -> "AvifStorage":
        return replace(self, aperture=b"")

    def crop(self, height: int, width: int) -> tuple[slice, slice] | None:
        """`clap` holds the size, and the offset of the middle, as fractions (ISO/IEC 14496-12, 12.1.4)."""
        if not self.aperture:
            return None
        numbers = struct.unpack(">4IiIiI", self.aperture) if len(self.aperture) == 32 else (0,) * 8
        across, down, x, y = (
            top / bottom if bottom else 0 for top, bottom in zip(numbers[::2], numbers[1::2], strict=True)
        )
        left, top = int(x + (width - across) / 2), int(y + (height - down) / 2)
        rows, columns = slice(top, top + round(down)), slice(left, left + round(across))
        if not (0 <= top < rows.stop <= height and 0 <= left < columns.stop <= width):
            raise ValueError("its crop (clap) does not lie within the picture")
        return rows, columns


def _still(data: bytes) -> bytes:
    """An animation with its tracks hidden, which leaves its primary image. imagecodecs crashes on one frame of many."""
    found = dict(boxes.boxes(data))
    tracks = found[b"moov"][:64]
    brands = found[b"ftyp"]
    return data.replace(b"moov" + tracks, b"free" + tracks, 1).replace(brands, brands.replace(b"avis", b"avif"), 1)


def read(source: Source) -> list[Frame]:
    data = source.read()
    items, number = boxes.read_items(data)
    boxes.check_for_zeros(items)
    image = items[number]
    first_tile = next((items[to] for kind, to in image.references if kind == b"dimg" and to in items), image)
    coding = first_tile.property(b"av1C").ljust(3, b"\0")[2]
    depth = Depth(_DEPTHS.get(coding & _DEPTH_BITS, 12))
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
        own=tuple(each for each in image.properties if each[0] in _KEPT),
        own_names=tuple(_KEPT[each[0]] for each in image.properties if each[0] in _KEPT),
        dropped=boxes.untrue_of_new_pixels(data, image) + boxes.motion_video(data),
    )
    turns = image.property(b"irot")
    mirror = image.property(b"imir")
    nclx = image.property(b"colr", b"nclx")
    profile = image.property(b"colr", b"prof", b"rICC")[4:]
    primaries, transfer, matrix = struct.unpack_from(">3H", nclx, 4) if nclx else (cicp.UNSPECIFIED,) * 3
    bytes_per_pixel = boxes.coded_size(items, number) / max(height * width, 1)
    storage = AvifStorage(bytes_per_pixel, _CHROMAS.get(coding & _CHROMA_BITS, "yuv444"), image.property(b"clap"))
    quarter_turns = turns[0] & 3 if turns else 0
    mirroring = mirror[0] & 1 if mirror else None
    frame = Frame(
        "avif",
        height,
        width,
        depth,
        at_once(decode, depth),
        alpha=alpha,
        metadata=replace(metadata, orientation=_ORIENTATIONS[quarter_turns, mirroring]),
        quality=None if matrix == _IDENTITY else 90,
        storage=storage,
        model="gray",  # as the decoder gives a monochrome image; colour passes through unchanged
        declared=None if profile and transfer not in cicp.HDR else source.declared(cicp.space, primaries, transfer),
        profile=profile or None,
    )
    return [frame]


def _encode(frame: Frame, pixels: Pixels, quality: int) -> bytes:
    primaries, transfer = cicp.codes(frame.space) or (cicp.UNSPECIFIED,) * 2
    chroma = "yuv444" if quality == _LOSSLESS else frame.storage_as(AvifStorage).chroma
    color = {"bitspersample": frame.depth.bits, "pixelformat": chroma, "primaries": primaries, "transfer": transfer}
    return bytes(imagecodecs.avif_encode(pixels, quality, speed=8, numthreads=1, **color))


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    metadata = frame.metadata
    pixels = frame.stored()

    def coded_size(sample: Pixels, quality: int) -> int:
        return boxes.coded_size(*boxes.read_items(_encode(frame, sample, quality)))

    quality = _LOSSLESS
    if frame.quality is not None:
        quality = min(sizes.quality_for(frame, pixels, coded_size, _QUALITIES), _LOSSLESS - 1)
    coded = _encode(frame, pixels, quality)
    items = list(boxes.read_items(coded)[0].values())
    if spaces.embedded_profile(frame.space) or not cicp.codes(frame.space):
        items[0].properties.append((b"colr", b"prof" + profile_of(frame.space), False))
    items[0].properties += metadata.own
    turns, mirror = _TURNS[metadata.orientation]
    geometry = {
        b"clap": frame.storage_as(AvifStorage).aperture,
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
