"""Writing TIFF as its pieces arrive. tifffile's writer would hold whole striped pages, and cannot write EXIF."""

import struct
from collections.abc import Callable, Iterator, Sequence
from typing import Any, BinaryIO

import imagecodecs
import numpy as np

from gpucat.io import ifd, jpeg, tiff
from gpucat.io.frame import Frame, Pixels, Warn
from gpucat.io.icc_writer import profile_of
from gpucat.io.ifd import LONG, SHORT

_DEFLATE, _PACKBITS = 8, 32773
_LOSSLESS: dict[int, Callable[[Pixels], Any]] = {
    tiff.NONE: lambda rows: rows,
    5: lambda rows: imagecodecs.lzw_encode(rows.tobytes()),
    _DEFLATE: lambda rows: imagecodecs.deflate_encode(rows, 2),
    32946: lambda rows: imagecodecs.deflate_encode(rows, 2),
    _PACKBITS: lambda rows: imagecodecs.packbits_encode(rows, axis=-1),
    34925: lambda rows: imagecodecs.lzma_encode(rows),
    50000: lambda rows: imagecodecs.zstd_encode(rows),
}
_SUBSAMPLING = {(2, 2): "420", (2, 1): "422", (1, 1): "444"}
_STRIP_BYTES = 1 << 18
_CLASSIC_BYTES = 2**32 * 2 // 3  # of samples; LZW can make noise half as large again


def _strips(pieces: Iterator[Pixels], rows: int) -> Iterator[Pixels]:
    rest = None
    for piece in pieces:
        band = piece if rest is None or not len(rest) else np.concatenate([rest, piece])
        whole = len(band) - len(band) % rows
        yield from (band[top : top + rows] for top in range(0, whole, rows))
        rest = band[whole:]
    if rest is not None and len(rest):
        yield rest


class _Page:
    """How one frame is to be stored."""

    def __init__(self, frame: Frame, order: str, warn: Warn) -> None:
        self.frame, self.order = frame, order
        habits = frame.habits
        self.compression = habits.get("compression", _DEFLATE)
        self.lossy = self.compression == tiff.JPEG and frame.depth.bits == 8 and not frame.alpha
        if not self.lossy and self.compression not in _LOSSLESS:
            warn(f"it is written with Deflate, in place of its own compression ({self.compression})")
            self.compression = _DEFLATE
        predicts = habits.get("predictor", True) and self.compression not in (tiff.NONE, _PACKBITS, tiff.JPEG)
        self.predictor = 1 if not predicts else 3 if frame.depth.floating else 2
        self.subsampling = habits["subsampling"] if habits.get("subsampling") in _SUBSAMPLING else (1, 1)
        self.tile = frame.piece if habits.get("tiled") else None
        row_bytes = frame.width * frame.channels * frame.depth.dtype.itemsize
        self.rows = min(max(_STRIP_BYTES // row_bytes // 16, 1) * 16, frame.height)

    def segments(self) -> Iterator[Any]:
        frame = self.frame
        if self.tile:
            rows, columns = self.tile
            edges = ((tile, ((0, rows - len(tile)), (0, columns - tile.shape[1]), (0, 0))) for tile in frame.decode())
            pieces = (tile if tile.shape[:2] == self.tile else np.pad(tile, pad, "edge") for tile, pad in edges)
            return map(self._encode, pieces)
        by_rows = frame.piece and frame.piece[1] == frame.width
        return map(self._encode, _strips(frame.decode() if by_rows else iter([frame.pixels()]), self.rows))

    def _encode(self, pixels: Pixels) -> Any:
        pixels = np.ascontiguousarray(pixels)
        if self.lossy:
            return jpeg.encode(pixels, 8, self.frame.quality, _SUBSAMPLING[self.subsampling])
        if self.predictor == 3:  # its bytes have one order in every file
            pixels = imagecodecs.floatpred_encode(pixels, axis=1)
        else:
            pixels = imagecodecs.delta_encode(pixels, axis=1) if self.predictor == 2 else pixels
            pixels = pixels.astype(self.order + pixels.dtype.str[1:], copy=False)
        return _LOSSLESS[self.compression](pixels.view(np.uint8).reshape(len(pixels), -1))

    def tags(self, offsets: list[int], sizes: list[int], levels: list[int], big: bool) -> ifd.Directory:
        frame, metadata, place = self.frame, self.frame.metadata, ifd.LONG8 if big else LONG
        alpha = 0 if frame.habits.get("unspecified") else 1 if frame.premultiplied else 2
        values: dict[int, tuple[int, Any]] = {
            tiff.SUBFILE_TYPE: (LONG, [frame.habits["subfile"]] if frame.habits.get("subfile") else []),
            256: (LONG, [frame.width]),
            257: (LONG, [frame.height]),
            258: (SHORT, [frame.depth.bits] * frame.channels),
            259: (SHORT, [self.compression]),
            262: (SHORT, [tiff.YCBCR if self.lossy else tiff.RGB]),
            277: (SHORT, [frame.channels]),
            284: (SHORT, [1]),
            317: (SHORT, [self.predictor] * (self.predictor > 1)),
            330: (place, levels),
            338: (SHORT, [alpha] * frame.alpha),
            339: (SHORT, [3] * frame.channels * frame.depth.floating),
            530: (SHORT, self.subsampling * self.lossy),
            tiff.XMP: (ifd.BYTE, metadata.xmp),
            tiff.IPTC: (LONG, metadata.iptc + bytes(-len(metadata.iptc) % 4)),
            tiff.PHOTOSHOP: (ifd.BYTE, metadata.photoshop),
            tiff.PROFILE: (ifd.UNDEFINED, profile_of(frame.space)),
        }
        if self.tile:
            values |= {
                322: (LONG, self.tile[1:]),
                323: (LONG, self.tile[:1]),
                324: (place, offsets),
                325: (place, sizes),
            }
        else:
            values |= {273: (place, offsets), 278: (LONG, [self.rows]), 279: (place, sizes)}
        tags = (metadata.directory() or ifd.Directory()).without(tiff.STRUCTURE | values.keys())
        tags = ifd.Directory(self.order, tags.entries, tags.children) if metadata.exif else _reordered(tags, self.order)
        for tag, (kind, value) in values.items():
            tags = tags.with_tag(tag, kind, value) if len(value) else tags
        return tags


def _reordered(tags: ifd.Directory, order: str) -> ifd.Directory:
    """For a page with no EXIF of its own: its few tags in the byte order of the file."""
    result = ifd.Directory(order)
    for tag, entry in tags.entries.items():
        result = result.with_tag(tag, entry.type, tags.numbers(tag))
    return result


def _write_page(frame: Frame, file: BinaryIO, order: str, big: bool, warn: Warn) -> tuple[int, int]:
    """Returns where its directory lies, and where that one's link to the next."""
    page, offsets, sizes = _Page(frame, order, warn), [], []
    for segment in page.segments():
        offsets.append(file.tell())
        sizes.append(file.write(segment))
    levels = [_write_page(level, file, order, big, warn)[0] for level in frame.levels]
    file.write(bytes(file.tell() % 2))
    start = file.tell()
    data, link = ifd.pack(page.tags(offsets, sizes, levels, big), start, big)
    file.write(data)
    return start, link


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    every = [each for frame in frames for each in (frame, *frame.levels)]
    size = sum(frame.height * frame.width * frame.channels * frame.depth.dtype.itemsize for frame in every)
    big = size > _CLASSIC_BYTES or frames[0].habits.get("big", False)
    order = (frames[0].metadata.exif or ifd.Directory()).order  # a maker note is in its EXIF's byte order
    link = file.write(ifd.header(order, big)) // 2
    for frame in frames:
        start, next_link = _write_page(frame, file, order, big, warn)
        end = file.tell()
        file.seek(link)
        file.write(struct.pack(order + ("Q" if big else "I"), start))
        file.seek(end)
        link = next_link
