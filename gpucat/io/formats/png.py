"""PNG. libspng or libpng decodes it. It is written here: one filter and ISA-L are far faster than libpng."""

import logging
import struct
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import BinaryIO

import imagecodecs
import numpy as np
from isal import isal_zlib

from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.colorimetry.spaces import Space
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, D16, Depth, Frame, Source, Storage, Warn, at_once
from gpucat.io.tags import cicp, icc
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import C2PA, LIGHT_LEVELS, Metadata

RULES = Rules(depths=(D8, D16), alpha=True, metadata=("EXIF", "XMP", "IPTC"))


SIGNATURE = b"\x89PNG\r\n\x1a\n"
_FOR_DECODING = (b"IHDR", b"PLTE", b"tRNS")
_TEXT = (b"tEXt", b"zTXt", b"iTXt")
# These are read, are warned of elsewhere, or only describe how the old pixels were stored.
_UNDERSTOOD = (
    b"IHDR PLTE tRNS IEND cICP iCCP sRGB cHRM gAMA eXIf pHYs acTL fcTL fdAT gdAT gmAP sBIT hIST sPLT iDOT".split()
)
_NAMES = {b"caBX": C2PA, b"cLLI": f"{LIGHT_LEVELS} (cLLI)", b"bKGD": "the background colour (bKGD)"}
_XMP = b"XML:com.adobe.xmp"
_RAW = b"Raw profile type "
_LARGEST_TEXT = 64 << 20
_LARGEST_CHUNK = 1 << 30
_BAND = 1 << 20  # bytes
_INCH = 0.0254
_HAS_COLOR = 2  # the bits of the colour type
_HAS_ALPHA = 4
_RGB = _HAS_COLOR
_RGBA = _HAS_COLOR | _HAS_ALPHA
_UP = 2  # the filter that subtracts the row above

logging.getLogger("imagecodecs").addHandler(logging.NullHandler())  # it warns of each interlaced file, to no purpose


@dataclass(frozen=True)
class PngStorage(Storage):
    cicp: bool = False  # it named its space by code points


def _chunks(data: bytes) -> Iterator[tuple[bytes, memoryview]]:
    """The type and all the bytes of each chunk."""
    at = len(SIGNATURE)
    view = memoryview(data)
    kind = b""
    while kind != b"IEND":
        kind = data[at + 4 : at + 8]
        end = at + 12 + int.from_bytes(data[at : at + 4])
        if end > len(data):
            raise ValueError("the PNG data is truncated")
        if isal_zlib.crc32(view[at + 4 : end - 4]) != int.from_bytes(data[end - 4 : end]):
            raise ValueError(f"the PNG data is corrupt: its {kind.decode('latin-1')!r} chunk fails its checksum")
        yield kind, view[at:end]
        at = end


def _pieces(kind: bytes, payload: bytes) -> Iterator[bytes | memoryview]:
    """The bytes of a chunk, or of several if it is too long for one."""
    for at in range(0, len(payload) or 1, _LARGEST_CHUNK):
        part = memoryview(payload)[at : at + _LARGEST_CHUNK]
        yield struct.pack(">I", len(part)) + kind
        yield part
        yield struct.pack(">I", isal_zlib.crc32(part, zlib.crc32(kind)))


def _inflate(data: bytes) -> bytes:
    stream = zlib.decompressobj()
    result = stream.decompress(data, _LARGEST_TEXT)
    if not stream.eof:
        raise zlib.error("it is cut short, or too large")
    return result


def _text(kind: bytes, payload: bytes) -> bytes:
    rest = payload.partition(b"\0")[2]
    if kind == b"iTXt":
        text = rest[2:].split(b"\0", 2)[-1]
        return _inflate(text) if rest[:1] == b"\1" else text
    return _inflate(rest[1:]) if kind == b"zTXt" else rest


def _metadata(chunks: list[tuple[bytes, bytes]], warn: Warn) -> Metadata:
    """ImageMagick and ExifTool keep what PNG has no chunk for as hexadecimal text."""
    found = dict(chunks)
    own = []
    own_names = []
    dropped = []
    blocks = {b"exif": found.get(b"eXIf", b"")}
    for kind, payload in chunks:
        keyword = payload.partition(b"\0")[0]
        try:
            if kind in _TEXT and keyword == _XMP:
                blocks[b"xmp"] = _text(kind, payload)
            elif kind in _TEXT and keyword.startswith(_RAW):
                hexadecimal = b"".join(_text(kind, payload).lstrip().split(b"\n")[2:])
                blocks[keyword[len(_RAW) :].lower()] = bytes.fromhex(hexadecimal.decode())
            elif kind in _TEXT or kind == b"tIME" or (kind == b"pHYs" and payload[8:] != b"\1"):
                own.append((kind, payload))
            elif kind not in _UNDERSTOOD and (kind == b"mDCV" or kind[3:].islower()):  # which marks it safe to copy
                own.append((kind, payload))
                own_names.append(f"{kind.decode('latin-1')} chunk")
            elif kind not in _UNDERSTOOD:
                dropped.append(_NAMES.get(kind, f"the chunk {kind.decode('latin-1')}"))
        except (ValueError, zlib.error):
            warn(f"its {keyword.decode('latin-1')!r} text is broken, and was left out")
    x, y, metric = struct.unpack(">IIB", found.get(b"pHYs", bytes(9)))
    iptc = blocks.get(b"iptc", b"")
    return Metadata.from_exif(
        blocks[b"exif"] or blocks.get(b"app1"),
        warn,
        xmp=blocks.get(b"xmp"),
        iptc=b"" if iptc.startswith(b"8BIM") else iptc,
        dpi=metric == 1 and x and y and (x * _INCH, y * _INCH),
        own=tuple(own),
        own_names=tuple(dict.fromkeys(own_names)),
        dropped=tuple(dict.fromkeys(dropped)),
    ).with_resources(blocks.get(b"8bim") or iptc)


def _declared(found: dict[bytes, bytes]) -> Space | None:
    """In the specification's order: cICP, iCCP, sRGB, then cHRM and gAMA."""
    if b"cICP" in found and (space := cicp.space(*found[b"cICP"][:2])):
        return space
    if b"iCCP" in found:
        return None
    if b"sRGB" in found:
        return spaces.SRGB
    gamma = int.from_bytes(found.get(b"gAMA", b""))
    if not gamma and b"cHRM" not in found:
        return None
    xy = np.array(struct.unpack(">8i", found[b"cHRM"])).reshape(4, 2) / 1e5 if b"cHRM" in found else None
    primaries, white = (spaces.REC709, "D65") if xy is None else (xy[1:], (xy[0, 0], xy[0, 1]))
    curve, name = (1e5 / gamma, f"gamma {1e5 / gamma:.3g}") if gamma else ("srgb", "PNG chromaticities")
    return spaces.standard(Space.from_primaries(primaries, white, curve, name=name))


def _profile(payload: bytes) -> bytes:
    try:
        return _inflate(payload.partition(b"\0")[2][1:])
    except zlib.error as error:
        raise icc.BrokenProfileError(error) from None


def _full_range(pixels: Pixels) -> Pixels:
    """From video's narrow range, 16 to 235 in 8 bits."""
    top = np.iinfo(pixels.dtype).max
    step = 256 ** (pixels.itemsize - 1)
    codes = ((np.arange(top + 1) / step - 16) / 219 * top).clip(0, top).round().astype(pixels.dtype)
    color = slice(3 if pixels.shape[2] > 2 else 1)
    pixels[..., color] = codes[pixels[..., color]]
    return pixels


def _decoded(head: Sequence[bytes | memoryview], stream: bytes, is_plain: bool) -> Pixels:
    """The decoder sees no chunk that it could warn about or act on. libspng is faster, but reads only plain files."""
    data = b"".join([SIGNATURE, *head, *_pieces(b"IDAT", stream), *_pieces(b"IEND", b"")])
    return np.asarray(imagecodecs.spng_decode(data) if is_plain else imagecodecs.png_decode(data))


def _inflated_in_bands(parts: list[memoryview], size: int) -> Iterator[bytes]:
    """Bands of `size` bytes, and then what is left."""
    inflater = isal_zlib.decompressobj()
    band: list[bytes] = []
    missing = size
    for part in parts:
        for start in range(0, len(part), _BAND):
            data: bytes | memoryview = part[start : start + _BAND]
            while piece := inflater.decompress(data, missing):
                data = inflater.unconsumed_tail
                band.append(piece)
                missing -= len(piece)
                if not missing:
                    yield b"".join(band)
                    band, missing = [], size
    yield b"".join(band)


def _rgb_in_bands(header: bytes, parts: list[memoryview]) -> Pixels:
    """ISA-L inflates twice as fast as the decoders' zlib, so they get the rows uncompressed, a band at a time."""
    width, height, bits, kind = struct.unpack_from(">IIBB", header)
    pixels = np.empty((height, width, 3 if kind == _RGB else 4), Depth(bits).dtype)
    row_size = 1 + pixels[0].nbytes
    above = bytes(row_size)  # the row that a band's filters start from, itself unfiltered
    top = 0
    for band in _inflated_in_bands(parts, max(_BAND // row_size, 1) * row_size):
        if rows := min(len(band) // row_size, height - top):
            head = _pieces(b"IHDR", struct.pack(">II", width, rows + 1) + header[8:])
            stream = imagecodecs.deflate_encode(above + band[: rows * row_size], 0)
            pixels[top : top + rows] = _decoded(list(head), stream, bits == 8)[1:]
            top += rows
            above = b"\0" + pixels[top - 1].astype(pixels.dtype.newbyteorder(">")).tobytes()
    if top < height:
        raise ValueError("the PNG data is truncated")
    return pixels


def _pixels(whole: list[tuple[bytes, memoryview]], transparent: bool) -> Pixels:
    header = bytes(whole[0][1][8:-4])
    bits, kind, interlaced = struct.unpack_from(">8xBB2xB", header)
    parts = [chunk[8:-4] for name, chunk in whole if name == b"IDAT"]
    if kind in (_RGB, _RGBA) and bits in (8, 16) and not (interlaced or transparent):
        return _rgb_in_bands(header, parts)
    return _decoded([chunk for name, chunk in whole if name in _FOR_DECODING], b"".join(parts), is_plain=False)


def read(source: Source) -> list[Frame]:
    whole = list(_chunks(source.read()))
    chunks = [(kind, bytes(chunk[8:-4])) for kind, chunk in whole if kind != b"IDAT"]
    found = dict(chunks)
    if whole[0][0] != b"IHDR":
        raise ValueError("the PNG data is corrupt: it has no header")
    width, height, bits, kind = struct.unpack_from(">IIBB", found[b"IHDR"])
    if b"cICP" in found and not cicp.is_known(*found[b"cICP"].ljust(2, b"\0")[:2]):
        code = "/".join(map(str, found.pop(b"cICP")[:2]))
        if not source.space:
            source.warn(f"its cICP chunk names a colour space that is not known ({code}), and was ignored")
    if b"acTL" in found:
        source.warn("the frames of its animation were dropped")
    if b"gdAT" in found:
        source.warn("its gain map was dropped")

    frame = Frame(
        "png",
        height,
        width,
        Depth(16 if bits == 16 else 8),
        at_once(lambda: _pixels(whole, b"tRNS" in found)),
        alpha=bool(kind & _HAS_ALPHA) or bool(found.get(b"tRNS")),
        metadata=_metadata(chunks, source.warn),
        storage=PngStorage(cicp=b"cICP" in found),
        model="rgb" if kind & _HAS_COLOR else "gray",
        declared=source.declared(_declared, found),
        profile=_profile(found[b"iCCP"]) if b"iCCP" in found and not source.space else None,
    )
    return [frame.mapped(_full_range) if found.get(b"cICP", b"")[3:] == b"\0" else frame]


def _headers(frame: Frame) -> Iterator[tuple[bytes, bytes]]:
    space = frame.space
    metadata = frame.metadata
    yield b"IHDR", struct.pack(">IIBB3x", frame.width, frame.height, frame.depth.bits, _RGBA if frame.alpha else _RGB)
    code = cicp.codes(space) if frame.storage_as(PngStorage).cicp or max(spaces.peaks(space)) > 2 else None
    if code:
        yield b"cICP", bytes([*code, 0, 1])
    if space == spaces.SRGB and not spaces.embedded_profile(space):
        yield b"sRGB", b"\0"
    else:
        yield b"iCCP", b"ICC profile\0\0" + zlib.compress(profile_of(space))
    if metadata.dpi and all(kind != b"pHYs" for kind, _ in metadata.own):
        yield b"pHYs", struct.pack(">IIB", *(min(round(value / _INCH), 2**31 - 1) for value in metadata.dpi), 1)
    if block := metadata.exif_block(with_dpi=False):
        yield b"eXIf", block
    if metadata.xmp:
        yield b"iTXt", _XMP + bytes(5) + metadata.xmp
    if block := metadata.resources:
        lines = "\n".join(block[at : at + 36].hex() for at in range(0, len(block), 36))
        yield b"zTXt", _RAW + b"iptc\0\0" + zlib.compress(f"\nIPTC profile\n{len(block):8}\n{lines}\n".encode())
    yield from metadata.own


def _filtered(pixels: Pixels) -> Pixels:
    rows = pixels.astype(pixels.dtype.newbyteorder(">"), copy=False).view(np.uint8).reshape(len(pixels), -1)
    lines = np.empty((len(rows), rows.shape[1] + 1), np.uint8)
    lines[:, 0] = _UP
    lines[0, 1:] = rows[0]
    np.subtract(rows[1:], rows[:-1], out=lines[1:, 1:])
    return lines


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    data = isal_zlib.compress(_filtered(frame.stored()), 1)
    file.write(SIGNATURE)
    for kind, payload in (*_headers(frame), (b"IDAT", data), (b"IEND", b"")):
        for piece in _pieces(kind, payload):
            file.write(piece)
