"""Writing TIFF as its pieces arrive. tifffile's writer would hold whole striped pages, and cannot write EXIF."""

import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import BinaryIO, NamedTuple

import imagecodecs
import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, PREDICTOR, SAMPLEFORMAT

from gpucat.arrays.types import Pixels
from gpucat.io import color
from gpucat.io.formats import jpeg
from gpucat.io.formats.tiff.stacks import ome_for
from gpucat.io.formats.tiff.storage import Extras, TiffStorage
from gpucat.io.frame import Frame, Warn
from gpucat.io.tags import ifd
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.ifd import LONG, SHORT
from gpucat.io.tags.tiff_tags import STRUCTURE, Tag

_Values = dict[int, tuple[int, Sequence[float] | bytes]]  # by tag: its type and its values
_Segment = bytes | memoryview  # a strip or a tile, as it is written
_LOSSLESS: dict[int, Callable[[Pixels], _Segment]] = {
    COMPRESSION.NONE: lambda rows: rows.data,
    COMPRESSION.LZW: lambda rows: imagecodecs.lzw_encode(rows.tobytes()),
    COMPRESSION.ADOBE_DEFLATE: lambda rows: imagecodecs.deflate_encode(rows, 2),
    COMPRESSION.DEFLATE: lambda rows: imagecodecs.deflate_encode(rows, 2),
    COMPRESSION.PACKBITS: lambda rows: imagecodecs.packbits_encode(rows, axis=-1),
    COMPRESSION.LZMA: lambda rows: imagecodecs.lzma_encode(rows),
    COMPRESSION.ZSTD: lambda rows: imagecodecs.zstd_encode(rows),
}
_WITHOUT_PREDICTOR = (COMPRESSION.NONE, COMPRESSION.PACKBITS, COMPRESSION.JPEG)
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


def _padded(tile: Pixels, size: tuple[int, int]) -> Pixels:
    if tile.shape[:2] == size:
        return tile
    return np.pad(tile, ((0, size[0] - tile.shape[0]), (0, size[1] - tile.shape[1]), (0, 0)), "edge")


def _with_extras(frame: Frame, extras: Extras | None) -> Frame:
    if extras is None:
        return frame

    def joined(colors: Pixels, others: Pixels) -> Pixels:
        if others.dtype != colors.dtype:
            light = color.unit(others)
            others = light if colors.dtype.kind == "f" else (light.clip(0, 1) * np.iinfo(colors.dtype).max).round()
        return np.concatenate([colors, others.astype(colors.dtype)], axis=2)

    return replace(frame, decode=lambda: map(joined, frame.decode(), extras.decode()))


class _Page:
    """How one frame is to be stored."""

    def __init__(self, frame: Frame, order: str, warn: Warn) -> None:
        self.frame = frame
        self.order = order
        self.storage = storage = frame.storage_as(TiffStorage)
        self.compression = storage.compression
        self.channels = frame.channels + storage.extra_bands
        self.lossy = self.compression == COMPRESSION.JPEG and frame.depth.bits == 8 and self.channels == 3
        self.ome = storage.ome and (storage.ome if storage.verbatim else ome_for(storage.ome, frame.depth, order))
        if storage.ome and not self.ome:
            warn(f"its OME-XML was dropped, as that has no name for {frame.depth} samples")
        if not (self.lossy or storage.verbatim) and self.compression not in _LOSSLESS:
            warn(f"it is written with Deflate, in place of its own compression ({self.compression})")
            self.compression = COMPRESSION.ADOBE_DEFLATE
        self.predictor = PREDICTOR.NONE
        if storage.predictor and self.compression not in _WITHOUT_PREDICTOR:
            self.predictor = PREDICTOR.FLOATINGPOINT if frame.depth.floating else PREDICTOR.HORIZONTAL
        self.subsampling = storage.subsampling if storage.subsampling in _SUBSAMPLING else (1, 1)
        self.tile = frame.piece if storage.tiled else None
        row_bytes = frame.width * self.channels * frame.depth.dtype.itemsize
        self.rows = min(max(_STRIP_BYTES // row_bytes // 16, 1) * 16, frame.height)

    def segments(self) -> Iterator[_Segment]:
        if self.storage.verbatim:
            return self.storage.verbatim.segments()
        frame = _with_extras(self.frame, self.storage.extras)
        if self.tile:
            return (self._encode(_padded(tile, self.tile)) for tile in frame.decode())
        by_rows = frame.piece and frame.piece[1] == frame.width
        bands = frame.decode() if by_rows else iter([frame.pixels()])
        return map(self._encode, _strips(bands, self.rows))

    def _encode(self, pixels: Pixels) -> _Segment:
        pixels = np.ascontiguousarray(pixels)
        if self.lossy:
            return jpeg.encode(pixels, 8, self.frame.quality, _SUBSAMPLING[self.subsampling])
        if self.predictor == PREDICTOR.HORIZONTAL:
            pixels = imagecodecs.delta_encode(pixels, axis=1)
        if self.predictor == PREDICTOR.FLOATINGPOINT:  # its bytes have one order in every file
            pixels = imagecodecs.floatpred_encode(pixels, axis=1)
        else:
            pixels = pixels.astype(self.order + pixels.dtype.str[1:], copy=False)
        return _LOSSLESS[self.compression](pixels.view(np.uint8).reshape(len(pixels), -1))

    def _extra_samples(self) -> list[int]:
        alpha = (
            [EXTRASAMPLE.ASSOCALPHA if self.frame.premultiplied else EXTRASAMPLE.UNASSALPHA] if self.frame.alpha else []
        )
        return [*alpha, *[EXTRASAMPLE.UNSPECIFIED] * (self.channels - self.frame.channels)]

    def _sample_tags(self) -> _Values:
        frame = self.frame
        values: _Values = {
            Tag.IMAGE_WIDTH: (LONG, [frame.width]),
            Tag.IMAGE_LENGTH: (LONG, [frame.height]),
            Tag.BITS_PER_SAMPLE: (SHORT, [frame.depth.bits] * self.channels),
            Tag.COMPRESSION: (SHORT, [self.compression]),
            Tag.PHOTOMETRIC: (SHORT, [PHOTOMETRIC.YCBCR if self.lossy else PHOTOMETRIC.RGB]),
            Tag.SAMPLES_PER_PIXEL: (SHORT, [self.channels]),
            Tag.PLANAR_CONFIGURATION: (SHORT, [PLANARCONFIG.CONTIG]),
        }
        if self.storage.subfile_type:
            values[Tag.NEW_SUBFILE_TYPE] = LONG, [self.storage.subfile_type]
        if self.predictor != PREDICTOR.NONE:
            values[Tag.PREDICTOR] = SHORT, [self.predictor]
        values[Tag.EXTRA_SAMPLES] = SHORT, self._extra_samples()
        values[Tag.ICC_PROFILE] = ifd.UNDEFINED, profile_of(frame.space)
        if frame.no_data is not None:
            values[Tag.GDAL_NODATA] = ifd.ASCII, f"{frame.no_data!r}\0".encode()
        if self.tile:
            values[Tag.TILE_LENGTH] = LONG, [self.tile[0]]
            values[Tag.TILE_WIDTH] = LONG, [self.tile[1]]
        else:
            values[Tag.ROWS_PER_STRIP] = LONG, [self.rows]
        if frame.depth.floating:
            values[Tag.SAMPLE_FORMAT] = SHORT, [SAMPLEFORMAT.IEEEFP] * self.channels
        if self.lossy:
            values[Tag.YCBCR_SUBSAMPLING] = SHORT, self.subsampling
        return values

    def tags(self, offsets: list[int], sizes: list[int], levels: list[int], big: bool) -> ifd.Directory:
        metadata = self.frame.metadata
        pointer = ifd.LONG8 if big else LONG
        verbatim = self.storage.verbatim
        values = {} if verbatim else self._sample_tags()
        if self.ome and metadata.exif:
            values[Tag.DESCRIPTION] = ifd.ASCII, self.ome
        values[Tag.SUB_IFDS] = pointer, levels
        values[Tag.XMP] = ifd.BYTE, metadata.xmp
        values[Tag.IPTC] = LONG, metadata.iptc + bytes(-len(metadata.iptc) % 4)
        values[Tag.PHOTOSHOP] = ifd.BYTE, metadata.photoshop
        if self.tile:
            values[Tag.TILE_OFFSETS] = pointer, offsets
            values[Tag.TILE_BYTE_COUNTS] = pointer, sizes
        else:
            values[Tag.STRIP_OFFSETS] = pointer, offsets
            values[Tag.STRIP_BYTE_COUNTS] = pointer, sizes
        tags = (metadata.directory() or ifd.Directory()).without(STRUCTURE | values.keys())
        tags = ifd.Directory(self.order, tags.entries, tags.children) if metadata.exif else _reordered(tags, self.order)
        if verbatim:
            tags = replace(tags, entries=tags.entries | verbatim.structure.entries)
        for tag, (kind, value) in values.items():
            if len(value):
                tags = tags.with_tag(tag, kind, value)
        return tags


def _reordered(tags: ifd.Directory, order: str) -> ifd.Directory:
    """For a page with no EXIF of its own: its few tags in the byte order of the file."""
    result = ifd.Directory(order)
    for tag, entry in tags.entries.items():
        result = result.with_tag(tag, entry.type, tags.numbers(tag))
    return result


class _Written(NamedTuple):
    """A page whose pixels are in the file, and whose directory is not yet."""

    page: _Page
    offsets: list[int]
    sizes: list[int]
    levels: list["_Written"]


def _write_pixels(frame: Frame, file: BinaryIO, order: str, warn: Warn) -> _Written:
    page = _Page(frame, order, warn)
    offsets = []
    sizes = []
    for segment in page.segments():
        offsets.append(file.tell() if len(segment) else 0)
        sizes.append(file.write(segment))
    return _Written(page, offsets, sizes, [_write_pixels(level, file, order, warn) for level in frame.levels])


def _write_directory(written: _Written, file: BinaryIO, big: bool) -> tuple[int, int]:
    """Returns where it lies, and where its link to the next."""
    levels = [_write_directory(level, file, big)[0] for level in written.levels]
    file.write(bytes(file.tell() % 2))
    start = file.tell()
    data, link = ifd.pack(written.page.tags(written.offsets, written.sizes, levels, big), start, big)
    file.write(data)
    return start, link


def _bytes_of(frame: Frame) -> int:
    storage = frame.storage_as(TiffStorage)
    channels = (1 if storage.verbatim else frame.channels) + storage.extra_bands
    return frame.height * frame.width * channels * frame.depth.dtype.itemsize + sum(map(_bytes_of, frame.levels))


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    """All pixels come before any directory, as ImageJ takes the slices of a stack to follow one another."""
    storage = frames[0].storage_as(TiffStorage)
    big = sum(map(_bytes_of, frames)) > _CLASSIC_BYTES or storage.big
    order = storage.order or (frames[0].metadata.exif or ifd.Directory()).order  # a maker note is in its EXIF's order
    link = file.write(ifd.header(order, big)) // 2
    for written in [_write_pixels(frame, file, order, warn) for frame in frames]:
        start, next_link = _write_directory(written, file, big)
        end = file.tell()
        file.seek(link)
        file.write(struct.pack(order + ("Q" if big else "I"), start))
        file.seek(end)
        link = next_link
