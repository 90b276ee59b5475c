"""What a TIFF page's samples are: which are colour, alpha or data, and what space and range the colours have."""

from typing import NamedTuple

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC, TiffPage

from gpucat.colorimetry import curves, spaces
from gpucat.colorimetry.spaces import Space
from gpucat.io.frame import Model
from gpucat.io.tags import exif, ifd
from gpucat.io.tags.tiff_tags import Tag

# The colour model of each photometric interpretation, and how many samples it takes.
MODELS: dict[int, tuple[Model, int]] = {
    PHOTOMETRIC.MINISWHITE: ("gray", 1),
    PHOTOMETRIC.MINISBLACK: ("gray", 1),
    PHOTOMETRIC.RGB: ("rgb", 3),
    PHOTOMETRIC.PALETTE: ("rgb", 1),
    PHOTOMETRIC.SEPARATED: ("cmyk", 4),
    PHOTOMETRIC.YCBCR: ("rgb", 3),
    PHOTOMETRIC.CIELAB: ("lab", 3),
    PHOTOMETRIC.ICCLAB: ("lab", 3),
}
_DEFAULT_GAMMA = 2.2  # TIFF 6.0, section 20
_SAME_SHAPE = 0.02


class Samples(NamedTuple):
    model: Model
    colors: int
    alpha: int | None  # its place
    premultiplied: bool
    extras: list[int]  # the places of the rest
    is_data: bool  # bands that are not colours at all
    is_mislabelled: bool  # three bands that are tagged as grey


def samples_of(page: TiffPage) -> Samples:
    model, colors = MODELS[page.photometric]
    count = page.samplesperpixel
    kinds = dict(enumerate(page.extrasamples, max(count - len(page.extrasamples), colors)))
    if not kinds and count == colors + 1:  # some writers leave the tag out for plain alpha
        kinds = {colors: EXTRASAMPLE.UNASSALPHA}
    alpha = next((place for place, kind in kinds.items() if kind != EXTRASAMPLE.UNSPECIFIED and place < count), None)
    is_mislabelled = page.photometric == PHOTOMETRIC.MINISBLACK and (count, alpha) in ((3, None), (4, 3))
    if is_mislabelled:
        model, colors = "rgb", 3
    extras = [place for place in range(colors, count) if place != alpha]
    is_data = model == "gray" and alpha is None and Tag.ICC_PROFILE not in page.tags
    return Samples(
        model, colors, alpha, kinds.get(alpha or 0) == EXTRASAMPLE.ASSOCALPHA, extras, is_data, is_mislabelled
    )


def bits_in_use(page: TiffPage) -> int | None:
    """By MaxSampleValue. One that is no whole number of bits is only a statistic."""
    largest = int(np.max(page.tags.valueof(Tag.MAX_SAMPLE_VALUE, 0)))
    is_plain = page.dtype == np.uint16 and page.bitspersample == 16 and page.photometric == PHOTOMETRIC.RGB
    return largest.bit_length() if is_plain and 255 < largest < 65535 and not largest & (largest + 1) else None


def _curves(tags: ifd.Directory) -> tuple[curves.Curve, ...] | None:
    table = np.array(tags.numbers(Tag.TRANSFER_FUNCTION)) / 65535
    if table.size < 256:
        return None
    rows = table.reshape(3, -1) if table.size % 3 == 0 else [table] * 3
    return tuple(curves.Table(tuple(row.tolist())) for row in rows)


def colorimetry(tags: ifd.Directory, floating: bool) -> Space | None:
    """By WhitePoint, PrimaryChromaticities and any TransferFunction. EXIF's name for the space comes first."""
    white = tags.reals(Tag.WHITE_POINT)
    primaries = tags.reals(Tag.PRIMARY_CHROMATICITIES)
    if (len(white) != 2 and len(primaries) != 6) or exif.space(tags):
        return None
    xy = np.reshape(primaries, (3, 2)) if len(primaries) == 6 else spaces.REC709
    own_white = (white[0], white[1]) if len(white) == 2 else "D65"
    # Programs write these tags for sRGB too, and then mean its curve.
    as_srgb = spaces.standard(
        Space.from_primaries(xy, own_white, "linear" if floating else "srgb", name="TIFF chromaticities"), 1e-3
    )
    if own_curves := _curves(tags):
        return spaces.with_curves(as_srgb, own_curves)
    if floating or as_srgb == spaces.SRGB:
        return as_srgb
    return Space.from_primaries(xy, own_white, _DEFAULT_GAMMA, name="TIFF chromaticities")


def is_level_of(page: TiffPage, first: TiffPage) -> bool:
    """Slide scanners do not mark their smaller copies as reduced."""
    shape, first_shape = (each.imagewidth / max(each.imagelength, 1) for each in (page, first))
    return bool(
        page.is_reduced or (page.imagewidth < first.imagewidth and abs(shape - first_shape) < _SAME_SHAPE * shape)
    )
