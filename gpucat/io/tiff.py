"""Reading TIFF, a tile or a band of strips at a time. tifffile decodes; its tags, not its shapes, are followed."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import imagecodecs
import numpy as np
import tifffile

from gpucat.io import ifd, jpeg
from gpucat.io.frame import FLIPS, Depth, Frame, Pixels, Source, at_once, widened
from gpucat.io.metadata import Metadata

SUBFILE_TYPE, DESCRIPTION, XMP, IPTC = 254, 270, 700, 33723  # tags
PHOTOSHOP, PROFILE, _LAYERS, _DNG = 34377, 34675, 37724, 50706
NONE, _OLD_JPEG, JPEG = 1, 6, 7  # compressions
_WHITE_IS_ZERO, RGB, _PALETTE, _MASK, YCBCR, _CIELAB, _ICCLAB = 0, 2, 3, 4, 6, 8, 9  # photometric interpretations
_MODELS: dict[int, tuple[Any, int]] = {0: ("gray", 1), 1: ("gray", 1), 2: ("rgb", 3), 3: ("rgb", 1), 5: ("cmyk", 4)}
_MODELS |= {6: ("rgb", 3), 8: ("lab", 3), 9: ("lab", 3)}
_SENSOR = (32803, 34892)
_BAND = 1 << 20  # pixels

# Tags that describe how the samples are stored, which a new file says for itself.
# fmt: off
STRUCTURE = frozenset({
    254, 255, 256, 257, 258, 259, 262, 263, 264, 265, 266, 273, 277, 278, 279, 280, 281, 284, 288, 289, 290, 291,
    292, 293, 317, 320, 322, 323, 324, 325, 330, 332, 333, 334, 336, 338, 339, 340, 341, 347, *range(512, 522), 529,
    530, 531, 532, 32995, 32996, 32997, 32998, 50674, _LAYERS,
})
# fmt: on

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # what matters is raised here, with the file's name


def _segment(page: Any, index: int, rows: int) -> Pixels:
    """One strip or tile, as (rows, columns, samples)."""
    handle, size = page.parent.filehandle, page.databytecounts[index]
    handle.seek(page.dataoffsets[index])
    data = handle.read(size) if size and page.dataoffsets[index] else None
    pixels, _, shape = page.decode(data, index, jpegtables=page.jpegtables, jpegheader=page.jpegheader)
    return np.zeros((rows, *shape[2:]), page.dtype) if pixels is None else pixels[0, :rows]


def _plain_rows(page: Any, first_strip: int, top: int, rows: int) -> Pixels:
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


def _is_plain(page: Any) -> bool:
    whole_bytes = page.bitspersample == 8 * page.dtype.itemsize
    return bool(
        page.compression == NONE and whole_bytes and page.predictor == page.fillorder == 1 and all(page.dataoffsets)
    )


def _piece(page: Any) -> tuple[int, int]:
    if page.is_tiled:
        return page.tilelength, page.tilewidth
    unit = 1 if _is_plain(page) else page.rowsperstrip
    return max(_BAND // (page.imagewidth * unit), 1) * unit, page.imagewidth


def _pieces(page: Any) -> Iterator[Pixels]:
    (rows, columns), planes, plain = _piece(page), page.shaped[0], _is_plain(page)
    per_plane, across = len(page.dataoffsets) // planes, -(-page.imagewidth // columns)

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


def _through_libtiff(source: Source, page: Any, orientation: int) -> Pixels:
    """YCbCr and old-style JPEG. libtiff's reader mirrors by the orientation, which is undone."""
    pixels: Pixels = imagecodecs.tiff_decode(source.read(), index=page.index, asrgb=True)
    return np.flip(pixels[..., :3], FLIPS[(orientation - 1) % 4])


def _lab(samples: Pixels, signed: bool) -> Pixels:
    if samples.dtype.kind == "f":
        return samples
    codes = samples.view(f"u{samples.itemsize}")
    top, step = np.iinfo(codes.dtype).max, 256 ** (samples.itemsize - 1)
    lab: Pixels = codes / np.float32(top)
    lab[..., 0] *= 100
    lab[..., 1:3] = codes[..., 1:3].view(f"i{samples.itemsize}") / step if signed else codes[..., 1:3] / step - 128
    return lab


def _interpreted(samples: Pixels, page: Any) -> Pixels:
    """Samples at full range, with palettes looked up and black at zero."""
    bits = page.bitspersample
    if page.photometric in (_CIELAB, _ICCLAB):
        return _lab(samples, page.photometric == _CIELAB)
    if page.photometric == _PALETTE:
        wide = page.colormap.T.astype(np.uint16)
        table = wide if bits > 8 else (wide >> 8 if wide.max() > 255 else wide).astype(np.uint8)
        return np.concatenate([table[samples[..., 0].astype(np.intp)], widened(samples[..., 1:], Depth(bits))], axis=2)
    if samples.dtype.kind == "i" or (samples.dtype.kind == "u" and bits > 16):
        samples = (samples / (2 ** (bits - (samples.dtype.kind == "i")) - 1)).astype(np.float32)
    elif samples.dtype.kind != "f":
        samples = widened(samples, Depth(bits))
    if page.photometric == _WHITE_IS_ZERO:
        samples = samples.copy()
        samples[..., 0] = 1 - samples[..., 0] if samples.dtype.kind == "f" else ~samples[..., 0]
    return samples


def _check(page: Any) -> None:
    if page.photometric not in _MODELS or page.dtype is None or page.dtype.kind == "c" or page.imagedepth != 1:
        kind = getattr(page.photometric, "name", page.photometric)
        raise ValueError(f"TIFF of this kind ({kind}, {page.dtype}, shape {page.shape}) holds no colours to adapt")
    if page.samplesperpixel < _MODELS[page.photometric][1] or not isinstance(page.bitspersample, int):
        raise ValueError(f"TIFF with {page.samplesperpixel} samples of {page.bitspersample} bits is not supported")
    if not page.imagewidth or not page.imagelength or not len(page.dataoffsets):
        raise ValueError("the TIFF data holds no pixels")
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))) > page.parent.filehandle.size:
        raise ValueError("the TIFF data is truncated")


def _metadata(source: Source, page: Any, same_samples: bool) -> Metadata:
    tags = ifd.read(source.file, page.offset, page.parent.byteorder, page.parent.is_bigtiff, STRUCTURE)
    if _LAYERS in page.tags:
        source.warn("its Photoshop layers were dropped")
    describes_samples = page.is_shaped or (not same_samples and (page.is_imagej or page.is_ome))
    rest = tags.without((XMP, IPTC, PHOTOSHOP, PROFILE, *[DESCRIPTION] * describes_samples))
    metadata = Metadata.from_directory(rest, xmp=tags.data(XMP).rstrip(b"\0"), iptc=tags.data(IPTC))
    return metadata.with_resources(tags.data(PHOTOSHOP))


def _quality(page: Any) -> int | None:
    if page.compression not in (JPEG, _OLD_JPEG):
        return None
    page.parent.filehandle.seek(page.dataoffsets[0])
    try:
        return jpeg.quality_of(page.jpegtables or page.parent.filehandle.read(page.databytecounts[0])) or 90
    except ValueError:
        return 90


def _frame(source: Source, page: Any, inherited: bytes | None) -> Frame:
    _check(page)
    model, colors = _MODELS[page.photometric]
    extras = page.samplesperpixel - colors
    kind = (*page.extrasamples, 2)[0] if extras else None
    if extras > 1:
        source.warn(f"{extras - 1} of its extra channels were dropped")
    if page.dtype.kind == "i" and model != "lab":
        source.warn("its signed samples were scaled so that the largest is white, and are written unsigned")
    floating = page.dtype.kind == "f"
    if not floating and page.bitspersample > 16:
        source.warn(f"its {page.bitspersample}-bit integers are written with 16 bits")
    metadata = _metadata(source, page, page.photometric == RGB and page.planarconfig == 1 and extras < 2)
    profile = page.tags.valueof(PROFILE) or (inherited if page.is_reduced else None)

    frame = Frame(
        "tiff",
        page.imagelength,
        page.imagewidth,
        Depth.of(page.dtype) if floating else Depth(8 if page.bitspersample <= 8 else 16),
        lambda: (_interpreted(piece[..., : colors + bool(extras)], page) for piece in _pieces(page)),
        piece=_piece(page),
        alpha=bool(extras),
        premultiplied=kind == 1,
        metadata=metadata,
        quality=_quality(page),
        habits={
            "compression": int(page.compression),
            "predictor": page.predictor != 1,
            "subsampling": page.subsampling or ((2, 2) if page.photometric == YCBCR else (1, 1)),
            "tiled": page.is_tiled,
            "big": page.parent.is_bigtiff,
            "subfile": int(page.subfiletype),
            "unspecified": kind == 0,
        },
        levels=tuple(_frame(source, level, profile) for level in (not page.is_subifd and page.pages) or ()),
        model=model,
        profile=profile and bytes(profile),
    )
    if page.compression == _OLD_JPEG or (page.photometric == YCBCR and page.compression not in (JPEG, 33003, 33005)):
        whole = at_once(lambda: _through_libtiff(source, page, metadata.orientation))
        return replace(frame, decode=whole, piece=None, alpha=False, depth=Depth(8))
    return frame


def _is_raw(first: Any) -> bool:
    return _DNG in first.tags or any(page.photometric in _SENSOR for page in (first, *(first.pages or ())))


def read(source: Source) -> list[Frame]:
    source.file.seek(0)
    file = tifffile.TiffFile(source.file, name="image.tif")
    pages = [page.aspage() for page in file.pages]
    if not pages:
        raise ValueError("the TIFF data is truncated, or holds no image")
    if _is_raw(pages[0]):
        from gpucat.io import raw

        return raw.read(source)
    file.filehandle.seek(file.pages.next_page_offset)
    next_page = file.filehandle.read(file.tiff.offsetsize)
    if int.from_bytes(next_page, "little" if file.byteorder == "<" else "big") >= file.filehandle.size:
        raise ValueError(f"the TIFF data is truncated after page {len(pages)}")
    pictures = [page for page in pages if page.photometric != _MASK] or pages
    if len(pictures) < len(pages):
        source.warn("its transparency masks were dropped")
    return [_frame(source, page, pages[0].tags.valueof(PROFILE)) for page in pictures]
