"""A TIFF page's samples, a tile or a band of strips at a time."""

from collections.abc import Iterator

import numpy as np
from tifffile import COMPRESSION, PHOTOMETRIC, TiffPage

from gpucat.arrays.types import Pixels
from gpucat.io.formats.jpeg import decoding, segments
from gpucat.io.formats.jpeg.segments import END, START
from gpucat.io.frame import Depth, widened
from gpucat.io.tags.tiff_tags import Tag

_BAND = 1 << 20  # pixels


def _check_jpeg(data: bytes) -> None:
    """tifffile's decoder, and libtiff's, fill damage with grey."""
    decoding.checked(segments.parse(data), warn=lambda message: None)


def check_old_jpeg(page: TiffPage) -> None:
    """Only a page whose one strip is part of a whole stream can be checked."""
    start = page.tags.valueof(Tag.JPEG_INTERCHANGE_FORMAT)
    if page.compression != COMPRESSION.OJPEG or not start or len(page.dataoffsets) != 1:
        return
    handle = page.parent.filehandle
    handle.seek(start)
    data = handle.read(max(page.dataoffsets[0] + page.databytecounts[0] - start, 0))
    if data.startswith(START) and b"\xff\xda" in data:
        _check_jpeg(data)


def _segment(page: TiffPage, index: int, rows: int) -> Pixels:
    """One strip or tile, as (rows, columns, samples)."""
    handle = page.parent.filehandle
    size = page.databytecounts[index]
    handle.seek(page.dataoffsets[index])
    data = handle.read(size) if size and page.dataoffsets[index] else None
    if data and page.compression in (COMPRESSION.JPEG, COMPRESSION.JPEG_LOSSY) and not page.jpegheader:
        _check_jpeg(page.jpegtables.removesuffix(END) + data.removeprefix(START) if page.jpegtables else data)
    pixels, _, shape = page.decode(data, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)
    return np.full((rows, *shape[2:]), page.nodata, page.dtype) if pixels is None else pixels[0, :rows]


def _plain_rows(page: TiffPage, first_strip: int, top: int, rows: int) -> Pixels:
    """Rows of uncompressed strips, which may each be far too large to hold."""
    pixels = np.empty((rows, page.imagewidth, page.shaped[-1]), page.dtype.newbyteorder(page.parent.byteorder))
    done = 0
    while done < rows:
        strip, row = divmod(top + done, page.rowsperstrip)
        part = pixels[done : done + page.rowsperstrip - row]
        page.parent.filehandle.seek(page.dataoffsets[first_strip + strip] + row * pixels[0].nbytes)
        if page.parent.filehandle.readinto(part.reshape(-1).view(np.uint8)) != part.nbytes:
            raise ValueError("the TIFF data is truncated")
        done += len(part)
    return pixels.astype(page.dtype, copy=False)


def _is_plain(page: TiffPage) -> bool:
    whole_bytes = page.bitspersample == 8 * page.dtype.itemsize
    return bool(
        page.compression == COMPRESSION.NONE
        and whole_bytes
        and page.predictor == page.fillorder == 1
        and all(page.dataoffsets)
    )


def piece_size(page: TiffPage) -> tuple[int, int]:
    if page.is_tiled:
        return page.tilelength, page.tilewidth
    unit = 1 if _is_plain(page) else page.rowsperstrip
    return max(_BAND // (page.imagewidth * unit), 1) * unit, page.imagewidth


def pieces(page: TiffPage) -> Iterator[Pixels]:
    (rows, columns) = piece_size(page)
    planes = page.shaped[0]
    plain = _is_plain(page)
    per_plane = len(page.dataoffsets) // planes
    across = -(-page.imagewidth // columns)

    def part(first: int, top: int, left: int) -> Pixels:
        bottom = min(top + rows, page.imagelength)
        if page.is_tiled:
            tile = _segment(page, first + top // rows * across + left // columns, bottom - top)
            return tile[:, : page.imagewidth - left]
        if plain:
            return _plain_rows(page, first, top, bottom - top)
        step = page.rowsperstrip
        return np.concatenate([_segment(page, first + y // step, bottom - y) for y in range(top, bottom, step)])

    for top in range(0, page.imagelength, rows):
        for left in range(0, page.imagewidth, columns):
            parts = [part(plane * per_plane, top, left) for plane in range(planes)]
            yield parts[0] if planes == 1 else np.concatenate(parts, axis=2)


def _lab(samples: Pixels, signed: bool) -> Pixels:
    if samples.dtype.kind == "f":
        return samples
    codes = samples.view(f"u{samples.itemsize}")
    top = np.iinfo(codes.dtype).max
    step = 256 ** (samples.itemsize - 1)
    lab: Pixels = codes / np.float32(top)
    lab[..., 0] *= 100
    lab[..., 1:3] = codes[..., 1:3].view(f"i{samples.itemsize}") / step if signed else codes[..., 1:3] / step - 128
    return lab


def at_full_range(samples: Pixels, page: TiffPage) -> Pixels:
    bits = page.bitspersample
    if samples.dtype.kind == "i" or (samples.dtype.kind == "u" and bits > 16):
        return np.asarray(samples / (2 ** (bits - (samples.dtype.kind == "i")) - 1), np.float32)
    return samples if samples.dtype.kind == "f" else widened(samples, Depth(bits))


def stored_segments(page: TiffPage) -> Iterator[bytes]:
    """Each strip or tile as it is in the file. All are decoded first, so that damage is not copied in silence."""
    for _ in pieces(page):
        pass
    for offset, size in zip(page.dataoffsets, page.databytecounts, strict=True):
        page.parent.filehandle.seek(offset)
        yield page.parent.filehandle.read(size) if offset else b""


def interpreted(samples: Pixels, page: TiffPage) -> Pixels:
    """Samples at full range, with palettes looked up and black at zero."""
    bits = page.bitspersample
    if page.photometric in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB):
        return _lab(samples, page.photometric == PHOTOMETRIC.CIELAB)
    if page.photometric == PHOTOMETRIC.PALETTE:
        wide = page.colormap.T.astype(np.uint16)
        table = wide if bits > 8 else (wide >> 8 if wide.max() > 255 else wide).astype(np.uint8)
        return np.concatenate([table[samples[..., 0].astype(np.intp)], widened(samples[..., 1:], Depth(bits))], axis=2)
    samples = at_full_range(samples, page)
    if page.photometric == PHOTOMETRIC.MINISWHITE:
        samples = samples.copy()
        samples[..., 0] = 1 - samples[..., 0] if samples.dtype.kind == "f" else ~samples[..., 0]
    return samples
