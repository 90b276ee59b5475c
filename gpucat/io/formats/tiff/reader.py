"""Reading TIFF. tifffile decodes; its tags, not its shapes, are followed."""

import logging
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION, PHOTOMETRIC, PREDICTOR, TiffPage

from gpucat.arrays.types import Pixels
from gpucat.io.formats.jpeg.tables import quality_of
from gpucat.io.formats.tiff import meaning
from gpucat.io.formats.tiff.samples import (
    at_full_range,
    check_old_jpeg,
    interpreted,
    piece_size,
    pieces,
    stored_segments,
)
from gpucat.io.formats.tiff.stacks import imagej_slices
from gpucat.io.formats.tiff.storage import Extras, TiffStorage, Verbatim
from gpucat.io.frame import FLIPS, Depth, Frame, Source, at_once, stretched
from gpucat.io.tags import ifd
from gpucat.io.tags.metadata import C2PA, Metadata
from gpucat.io.tags.tiff_tags import GEOTIFF, STRUCTURE, Tag

_SENSOR = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_DECODED_TO_RGB = (COMPRESSION.JPEG, COMPRESSION.APERIO_JP2000_YCBC, COMPRESSION.APERIO_JP2000_RGB)
_USUAL_QUALITY = 90
_POINTERS = (
    Tag.STRIP_OFFSETS,
    Tag.STRIP_BYTE_COUNTS,
    Tag.TILE_OFFSETS,
    Tag.TILE_BYTE_COUNTS,
    Tag.SUB_IFDS,
    Tag.FREE_OFFSETS,
)

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # what matters is raised here, with the file's name


def _through_libtiff(source: Source, page: TiffPage, orientation: int) -> Pixels:
    """YCbCr and old-style JPEG. libtiff's reader mirrors by the orientation, which is undone."""
    check_old_jpeg(page)
    pixels: Pixels = imagecodecs.tiff_decode(source.read(), index=page.index, asrgb=True)
    return np.flip(pixels[..., :3], FLIPS[(orientation - 1) % 4])


def _check(page: TiffPage) -> None:
    if page.photometric not in meaning.MODELS or page.dtype is None or page.dtype.kind == "c" or page.imagedepth != 1:
        kind = getattr(page.photometric, "name", page.photometric)
        raise ValueError(f"TIFF of this kind ({kind}, {page.dtype}, shape {page.shape}) holds no colours to adapt")
    if page.samplesperpixel < meaning.MODELS[page.photometric][1] or not isinstance(page.bitspersample, int):
        raise ValueError(f"TIFF with {page.samplesperpixel} samples of {page.bitspersample} bits is not supported")
    if not page.imagewidth or not page.imagelength or not len(page.dataoffsets):
        raise ValueError("the TIFF data holds no pixels")
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))) > page.parent.filehandle.size:
        raise ValueError("the TIFF data is truncated")


def _metadata(source: Source, page: TiffPage, tags: ifd.Directory, keeps_description: bool) -> Metadata:
    if Tag.PHOTOSHOP_LAYERS in page.tags:
        source.warn("its Photoshop layers were dropped")
    rest = tags.without((*STRUCTURE, Tag.XMP, Tag.IPTC, Tag.PHOTOSHOP, Tag.ICC_PROFILE, Tag.C2PA))
    if not keeps_description:
        rest = rest.without([Tag.DESCRIPTION])
    dropped = (C2PA,) if Tag.C2PA in page.tags else ()
    xmp = tags.data(Tag.XMP).rstrip(b"\0")
    metadata = Metadata.from_directory(rest, xmp=xmp, iptc=tags.data(Tag.IPTC), dropped=dropped)
    return metadata.with_resources(tags.data(Tag.PHOTOSHOP))


def _quality(page: TiffPage) -> int | None:
    if page.compression not in (COMPRESSION.JPEG, COMPRESSION.OJPEG):
        return None
    page.parent.filehandle.seek(page.dataoffsets[0])
    try:
        return quality_of(page.jpegtables or page.parent.filehandle.read(page.databytecounts[0])) or _USUAL_QUALITY
    except ValueError:
        return _USUAL_QUALITY


def _warn_of_changes(source: Source, page: TiffPage, samples: meaning.Samples) -> None:
    if samples.is_mislabelled:
        source.warn("its three bands are tagged as grey, and were taken for red, green and blue")
    if samples.is_data:
        return
    if page.dtype.kind == "i" and samples.model != "lab":
        source.warn("its signed samples were scaled so that the largest is white, and are written unsigned")
    if page.dtype.kind != "f" and page.bitspersample > 16:
        source.warn(f"its {page.bitspersample}-bit integers are written with 16 bits")


def _no_data(page: TiffPage, decoded: Callable[[Pixels], Pixels]) -> float | None:
    """GDAL's mark, as it is decoded."""
    try:
        mark = float(page.tags.valueof(Tag.GDAL_NODATA, "").replace(",", "."))
    except (ValueError, AttributeError):
        return None
    if page.dtype.kind in "iu" and not np.iinfo(page.dtype).min <= mark <= np.iinfo(page.dtype).max:
        return None
    with np.errstate(over="ignore"):
        value: float = decoded(np.full((1, 1, page.samplesperpixel), mark, page.dtype)).item(0)
    return value


def _storage(page: TiffPage, tags: ifd.Directory, samples: meaning.Samples, ome: bytes) -> TiffStorage:
    def extras() -> Iterator[Pixels]:
        return (at_full_range(piece[..., samples.extras], page) for piece in pieces(page))

    is_copied = samples.is_data and page.compression != COMPRESSION.OJPEG
    structure = tags.without({*tags.entries} - STRUCTURE)
    return TiffStorage(
        compression=int(page.compression),
        predictor=page.predictor != PREDICTOR.NONE,
        subsampling=page.subsampling or ((2, 2) if page.photometric == PHOTOMETRIC.YCBCR else (1, 1)),
        tiled=page.is_tiled,
        big=page.parent.is_bigtiff,
        subfile_type=int(page.subfiletype),
        order=page.parent.byteorder,
        ome=ome,
        is_georeferenced=not GEOTIFF.isdisjoint(tags.entries),
        extras=Extras(len(samples.extras), extras) if samples.extras else None,
        verbatim=Verbatim(structure, partial(stored_segments, page)) if is_copied else None,
    )


def _frame(source: Source, page: TiffPage, inherited: bytes | None, is_first_slice: bool = True) -> Frame:
    _check(page)
    samples = meaning.samples_of(page)
    _warn_of_changes(source, page, samples)
    file = page.parent
    tags = ifd.read(
        source.file, page.offset, file.byteorder, file.is_bigtiff, _POINTERS if samples.is_data else STRUCTURE
    )
    keeps_samples = samples.is_data or page.photometric == PHOTOMETRIC.RGB or page.compression in _DECODED_TO_RGB
    if page.is_ome and not keeps_samples:
        source.warn("its OME-XML was dropped, as the pixels become RGB")
    describes_samples = page.is_shaped or (page.is_imagej and not keeps_samples)
    keeps_description = is_first_slice and not page.is_ome and (samples.is_data or not describes_samples)
    metadata = _metadata(source, page, tags, keeps_description)
    profile = page.tags.valueof(Tag.ICC_PROFILE) or (None if samples.is_data else inherited)
    floating = page.dtype.kind == "f"
    bits = None if source.bits else meaning.bits_in_use(page)
    wanted = [*range(samples.colors), *([] if samples.alpha is None else [samples.alpha])]

    def decoded(piece: Pixels) -> Pixels:
        pixels = interpreted(piece[..., wanted] if samples.extras else piece, page)
        return stretched(pixels, bits, source.warn) if bits else pixels

    frame = Frame(
        "tiff",
        page.imagelength,
        page.imagewidth,
        Depth.of(page.dtype) if floating else Depth(8 if page.bitspersample <= 8 else 16),
        lambda: map(decoded, pieces(page)),
        piece=piece_size(page),
        alpha=samples.alpha is not None,
        premultiplied=samples.premultiplied,
        metadata=metadata,
        quality=_quality(page),
        storage=_storage(page, tags, samples, tags.data(Tag.DESCRIPTION) if page.is_ome and keeps_samples else b""),
        levels=tuple(_frame(source, level, profile) for level in (not page.is_subifd and page.pages) or ()),
        model=samples.model,
        declared=None if profile or samples.model != "rgb" else source.declared(meaning.colorimetry, tags, floating),
        profile=profile and bytes(profile),
        is_data=samples.is_data,
        no_data=_no_data(page, decoded)
        if page.photometric == PHOTOMETRIC.RGB or samples.is_mislabelled or page.compression in _DECODED_TO_RGB
        else None,
    )
    if page.compression == COMPRESSION.OJPEG or (
        page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _DECODED_TO_RGB
    ):
        whole = at_once(lambda: _through_libtiff(source, page, metadata.orientation))
        return replace(frame, decode=whole, piece=None, alpha=False, depth=Depth(8), storage=frame.storage.detached())
    return frame


def _is_raw(pages: list[TiffPage]) -> bool:
    """A camera's file whose pages are all reduced keeps its real picture somewhere of its maker's choosing."""
    first = pages[0]
    every = [*pages, *(first.pages or ())]
    has_only_thumbnails = Tag.MAKE in first.tags and all(page.is_reduced for page in every)
    return Tag.DNG_VERSION in first.tags or has_only_thumbnails or any(page.photometric in _SENSOR for page in every)


def read(source: Source) -> list[Frame]:
    extent = ifd.survey(source.file)
    if extent.loops:
        raise ValueError("the TIFF data is corrupt: its pages link to each other in a loop")
    source.file.seek(0)
    file = tifffile.TiffFile(source.file, name="image.tif")
    pages = [page.aspage() for page in file.pages]
    if not pages:
        raise ValueError("the TIFF data is truncated, or holds no image")
    if _is_raw(pages):
        from gpucat.io.formats import raw

        return raw.read(source)
    if extent.is_cut:
        raise ValueError("the TIFF data is truncated: a directory or a tag runs off its end")
    pictures = [page for page in pages if page.photometric != PHOTOMETRIC.MASK] or pages
    if len(pictures) < len(pages):
        source.warn("its transparency masks were dropped")
    first = pictures[0]
    if len(pictures) == 1:
        return [_frame(source, page, None, page is first) for page in imagej_slices(first)]
    profile = first.tags.valueof(Tag.ICC_PROFILE)
    return [_frame(source, page, profile if meaning.is_level_of(page, first) else None) for page in pictures]
