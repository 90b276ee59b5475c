"""Reading TIFF. tifffile decodes; its tags, not its shapes, are followed."""

import logging
from dataclasses import replace

import imagecodecs
import numpy as np
import tifffile
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC, PLANARCONFIG, PREDICTOR, TiffPage

from gpucat.backends.types import Pixels
from gpucat.io.formats import jpeg
from gpucat.io.formats.tiff.samples import check_old_jpeg, interpreted, piece_size, pieces
from gpucat.io.formats.tiff.storage import TiffStorage
from gpucat.io.frame import FLIPS, Depth, Frame, Model, Source, at_once
from gpucat.io.tags import ifd
from gpucat.io.tags.metadata import Metadata
from gpucat.io.tags.tiff_tags import STRUCTURE, Tag

# The colour model of each photometric interpretation, and how many samples it takes.
_MODELS: dict[int, tuple[Model, int]] = {
    PHOTOMETRIC.MINISWHITE: ("gray", 1),
    PHOTOMETRIC.MINISBLACK: ("gray", 1),
    PHOTOMETRIC.RGB: ("rgb", 3),
    PHOTOMETRIC.PALETTE: ("rgb", 1),
    PHOTOMETRIC.SEPARATED: ("cmyk", 4),
    PHOTOMETRIC.YCBCR: ("rgb", 3),
    PHOTOMETRIC.CIELAB: ("lab", 3),
    PHOTOMETRIC.ICCLAB: ("lab", 3),
}
_SENSOR = (PHOTOMETRIC.CFA, PHOTOMETRIC.LINEAR_RAW)
_DECODED_TO_RGB = (COMPRESSION.JPEG, COMPRESSION.APERIO_JP2000_YCBC, COMPRESSION.APERIO_JP2000_RGB)
_USUAL_QUALITY = 90

logging.getLogger("tifffile").addHandler(logging.NullHandler())  # what matters is raised here, with the file's name


def _through_libtiff(source: Source, page: TiffPage, orientation: int) -> Pixels:
    """YCbCr and old-style JPEG. libtiff's reader mirrors by the orientation, which is undone."""
    check_old_jpeg(page)
    pixels: Pixels = imagecodecs.tiff_decode(source.read(), index=page.index, asrgb=True)
    return np.flip(pixels[..., :3], FLIPS[(orientation - 1) % 4])


def _check(page: TiffPage) -> None:
    if page.photometric not in _MODELS or page.dtype is None or page.dtype.kind == "c" or page.imagedepth != 1:
        kind = getattr(page.photometric, "name", page.photometric)
        raise ValueError(f"TIFF of this kind ({kind}, {page.dtype}, shape {page.shape}) holds no colours to adapt")
    if page.samplesperpixel < _MODELS[page.photometric][1] or not isinstance(page.bitspersample, int):
        raise ValueError(f"TIFF with {page.samplesperpixel} samples of {page.bitspersample} bits is not supported")
    if not page.imagewidth or not page.imagelength or not len(page.dataoffsets):
        raise ValueError("the TIFF data holds no pixels")
    if max(map(sum, zip(page.dataoffsets, page.databytecounts, strict=False))) > page.parent.filehandle.size:
        raise ValueError("the TIFF data is truncated")


def _metadata(source: Source, page: TiffPage, same_samples: bool) -> Metadata:
    tags = ifd.read(source.file, page.offset, page.parent.byteorder, page.parent.is_bigtiff, STRUCTURE)
    if Tag.PHOTOSHOP_LAYERS in page.tags:
        source.warn("its Photoshop layers were dropped")
    describes_samples = page.is_shaped or (not same_samples and (page.is_imagej or page.is_ome))
    rest = tags.without((Tag.XMP, Tag.IPTC, Tag.PHOTOSHOP, Tag.ICC_PROFILE))
    if describes_samples:
        rest = rest.without([Tag.DESCRIPTION])
    metadata = Metadata.from_directory(rest, xmp=tags.data(Tag.XMP).rstrip(b"\0"), iptc=tags.data(Tag.IPTC))
    return metadata.with_resources(tags.data(Tag.PHOTOSHOP))


def _quality(page: TiffPage) -> int | None:
    if page.compression not in (COMPRESSION.JPEG, COMPRESSION.OJPEG):
        return None
    page.parent.filehandle.seek(page.dataoffsets[0])
    try:
        return jpeg.quality_of(page.jpegtables or page.parent.filehandle.read(page.databytecounts[0])) or _USUAL_QUALITY
    except ValueError:
        return _USUAL_QUALITY


def _frame(source: Source, page: TiffPage, inherited: bytes | None) -> Frame:
    _check(page)
    model, colors = _MODELS[page.photometric]
    extras = page.samplesperpixel - colors
    kind = (*page.extrasamples, EXTRASAMPLE.UNASSALPHA)[0] if extras else None
    if extras > 1:
        source.warn(f"{extras - 1} of its extra channels were dropped")
    if page.dtype.kind == "i" and model != "lab":
        source.warn("its signed samples were scaled so that the largest is white, and are written unsigned")
    floating = page.dtype.kind == "f"
    if not floating and page.bitspersample > 16:
        source.warn(f"its {page.bitspersample}-bit integers are written with 16 bits")
    metadata = _metadata(
        source, page, page.photometric == PHOTOMETRIC.RGB and page.planarconfig == PLANARCONFIG.CONTIG and extras < 2
    )
    profile = page.tags.valueof(Tag.ICC_PROFILE) or (inherited if page.is_reduced else None)

    frame = Frame(
        "tiff",
        page.imagelength,
        page.imagewidth,
        Depth.of(page.dtype) if floating else Depth(8 if page.bitspersample <= 8 else 16),
        lambda: (interpreted(piece[..., : colors + bool(extras)], page) for piece in pieces(page)),
        piece=piece_size(page),
        alpha=bool(extras),
        premultiplied=kind == EXTRASAMPLE.ASSOCALPHA,
        metadata=metadata,
        quality=_quality(page),
        storage=TiffStorage(
            compression=int(page.compression),
            predictor=page.predictor != PREDICTOR.NONE,
            subsampling=page.subsampling or ((2, 2) if page.photometric == PHOTOMETRIC.YCBCR else (1, 1)),
            tiled=page.is_tiled,
            big=page.parent.is_bigtiff,
            subfile_type=int(page.subfiletype),
            unspecified_extra=kind == EXTRASAMPLE.UNSPECIFIED,
        ),
        levels=tuple(_frame(source, level, profile) for level in (not page.is_subifd and page.pages) or ()),
        model=model,
        profile=profile and bytes(profile),
    )
    if page.compression == COMPRESSION.OJPEG or (
        page.photometric == PHOTOMETRIC.YCBCR and page.compression not in _DECODED_TO_RGB
    ):
        whole = at_once(lambda: _through_libtiff(source, page, metadata.orientation))
        return replace(frame, decode=whole, piece=None, alpha=False, depth=Depth(8))
    return frame


def _is_raw(first: TiffPage) -> bool:
    return Tag.DNG_VERSION in first.tags or any(page.photometric in _SENSOR for page in (first, *(first.pages or ())))


def read(source: Source) -> list[Frame]:
    extent = ifd.survey(source.file)
    if extent.loops:
        raise ValueError("the TIFF data is corrupt: its pages link to each other in a loop")
    source.file.seek(0)
    file = tifffile.TiffFile(source.file, name="image.tif")
    pages = [page.aspage() for page in file.pages]
    if not pages:
        raise ValueError("the TIFF data is truncated, or holds no image")
    if _is_raw(pages[0]):
        from gpucat.io.formats import raw

        return raw.read(source)
    if extent.is_cut:
        raise ValueError("the TIFF data is truncated: a directory or a tag runs off its end")
    pictures = [page for page in pages if page.photometric != PHOTOMETRIC.MASK] or pages
    if len(pictures) < len(pages):
        source.warn("its transparency masks were dropped")
    return [_frame(source, page, pages[0].tags.valueof(Tag.ICC_PROFILE)) for page in pictures]
