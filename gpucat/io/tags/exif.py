"""EXIF blocks, and the few tags in them that depend on the pixels."""

import io
import struct
from collections.abc import Callable
from dataclasses import replace

from gpucat.colorimetry import spaces
from gpucat.colorimetry.spaces import Space
from gpucat.io.tags import ifd
from gpucat.io.tags.ifd import Directory
from gpucat.io.tags.tiff_tags import Tag

PREFIX = b"Exif\0\0"
_SRGB = 1  # values of ColorSpace
_ADOBE = 2
_UNCALIBRATED = 0xFFFF
_INCH = 2  # values of ResolutionUnit
_CENTIMETER = 3
# Pointers to images, which would keep the old colours.
_PREVIEWS = (
    Tag.STRIP_OFFSETS,
    Tag.STRIP_BYTE_COUNTS,
    Tag.SUB_IFDS,
    Tag.JPEG_INTERCHANGE_FORMAT,
    Tag.JPEG_INTERCHANGE_FORMAT_LENGTH,
)
_COLORIMETRY = (Tag.TRANSFER_FUNCTION, Tag.WHITE_POINT, Tag.PRIMARY_CHROMATICITIES, Tag.GAMMA)
_ADOBE_RGB = spaces.NAMED["adobe-rgb"]


def parse(block: bytes | None, warn: Callable[[str], None]) -> Directory | None:
    """The first directory and those below it. The second, which is the thumbnail, is left behind."""
    if not block:
        return None
    block = bytes(block).removeprefix(PREFIX)
    try:
        order = {b"II*\0": "<", b"MM\0*": ">"}[block[:4]]
        return ifd.read(io.BytesIO(block), struct.unpack_from(order + "I", block, 4)[0], order, skip=_PREVIEWS)
    except (KeyError, ValueError, struct.error):
        warn("its EXIF data is broken, and was left out")
        return None


def pack(root: Directory, most: int = 1 << 32) -> bytes:
    """A block, with no prefix. Its maker note stays in place if that takes no more than `most` bytes."""
    note = root.children.get(Tag.EXIF, Directory()).entries.get(Tag.MAKER_NOTE)
    head = ifd.header(root.order)
    pinned = head + ifd.pack(root, len(head), pin_maker_note=bool(note and note.offset < 1 << 20))[0]
    return pinned if len(pinned) <= most else head + ifd.pack(root, len(head))[0]


def orientation(root: Directory | None) -> int:
    """From 1 to 8. Cameras also write 0, which means upright."""
    value = (*root.numbers(Tag.ORIENTATION), 1)[0] if root else 1
    return int(value) if value in range(1, 9) else 1


def dpi(root: Directory | None) -> tuple[float, float] | None:
    if root is None:
        return None
    x = root.numbers(Tag.X_RESOLUTION)
    y = root.numbers(Tag.Y_RESOLUTION)
    unit = root.numbers(Tag.RESOLUTION_UNIT) or (_INCH,)
    if (
        len(x) != 2
        or len(y) != 2
        or not all(0 < number < 1 << 32 for number in x + y)
        or unit[0] not in (_INCH, _CENTIMETER)
    ):
        return None
    per_inch = 2.54 if unit[0] == _CENTIMETER else 1
    return x[0] / x[1] * per_inch, y[0] / y[1] * per_inch


def with_dpi(root: Directory, resolution: tuple[float, float]) -> Directory:
    for tag, value in zip((Tag.X_RESOLUTION, Tag.Y_RESOLUTION), resolution, strict=True):
        root = root.with_tag(tag, ifd.RATIONAL, (min(round(value * 1000), 2**32 - 1), 1000))
    return root.with_tag(Tag.RESOLUTION_UNIT, ifd.SHORT, (_INCH,))


def space(root: Directory | None) -> Space | None:
    """sRGB, or Adobe RGB as DCF marks it: uncalibrated, with the index R03. Some cameras write 2."""
    details = root.children.get(Tag.EXIF, Directory()) if root else Directory()
    mark = details.numbers(Tag.COLOR_SPACE)
    index = details.children.get(Tag.INTEROPERABILITY, Directory()).data(Tag.INTEROPERABILITY_INDEX)
    if mark == (_ADOBE,) or (mark != (_SRGB,) and index.startswith(b"R03")):
        return _ADOBE_RGB
    return spaces.SRGB if mark == (_SRGB,) else None


def retagged(root: Directory, new: Space, changed: bool) -> Directory:
    """Without whatever says that the pixels are in another space than `new`."""
    details = root.children.get(Tag.EXIF)
    if details and space(root) not in (None, new):
        details = replace(details, children={}).with_tag(
            Tag.COLOR_SPACE, ifd.SHORT, (_SRGB if new == spaces.SRGB else _UNCALIBRATED,)
        )
    stale = _COLORIMETRY if changed else ()
    return replace(
        root.without(stale), children=root.children | ({Tag.EXIF: details.without(stale)} if details else {})
    )
