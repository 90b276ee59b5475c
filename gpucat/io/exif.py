"""EXIF blocks, and the few tags in them that depend on the pixels."""

import io
import struct
from collections.abc import Callable
from dataclasses import replace

from gpucat.colorimetry import spaces
from gpucat.colorimetry.spaces import Space
from gpucat.io import ifd
from gpucat.io.ifd import EXIF, INTEROPERABILITY, Directory

PREFIX = b"Exif\0\0"
ORIENTATION, _X_RESOLUTION, _Y_RESOLUTION, _UNIT, _COLOR_SPACE, _INDEX = 274, 282, 283, 296, 40961, 1
_UNCALIBRATED = 0xFFFF
_PREVIEWS = (273, 279, 330, 513, 514)  # pointers to images, which would keep the old colours
_COLORIMETRY = (301, 318, 319, 42240)  # transfer function, white point, primaries and gamma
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
    note = root.children.get(EXIF, Directory()).entries.get(ifd.MAKER_NOTE)
    head = ifd.header(root.order)
    pinned = head + ifd.pack(root, len(head), pin_maker_note=bool(note and note.offset < 1 << 20))[0]
    return pinned if len(pinned) <= most else head + ifd.pack(root, len(head))[0]


def orientation(root: Directory | None) -> int:
    """From 1 to 8. Cameras also write 0, which means upright."""
    value = (*root.numbers(ORIENTATION), 1)[0] if root else 1
    return int(value) if value in range(1, 9) else 1


def dpi(root: Directory | None) -> tuple[float, float] | None:
    if root is None:
        return None
    x, y, unit = root.numbers(_X_RESOLUTION), root.numbers(_Y_RESOLUTION), root.numbers(_UNIT) or (2,)
    if len(x) != 2 or len(y) != 2 or not all(0 < number < 1 << 32 for number in x + y) or unit[0] not in (2, 3):
        return None
    per_inch = 2.54 if unit[0] == 3 else 1
    return x[0] / x[1] * per_inch, y[0] / y[1] * per_inch


def with_dpi(root: Directory, resolution: tuple[float, float]) -> Directory:
    for tag, value in zip((_X_RESOLUTION, _Y_RESOLUTION), resolution, strict=True):
        root = root.with_tag(tag, ifd.RATIONAL, (min(round(value * 1000), 2**32 - 1), 1000))
    return root.with_tag(_UNIT, ifd.SHORT, (2,))


def space(root: Directory | None) -> Space | None:
    """sRGB, or Adobe RGB as DCF marks it: uncalibrated, with the index R03. Some cameras write 2."""
    details = root.children.get(EXIF, Directory()) if root else Directory()
    mark, index = details.numbers(_COLOR_SPACE), details.children.get(INTEROPERABILITY, Directory()).data(_INDEX)
    if mark == (2,) or (mark != (1,) and index.startswith(b"R03")):
        return _ADOBE_RGB
    return spaces.SRGB if mark == (1,) else None


def retagged(root: Directory, new: Space, changed: bool) -> Directory:
    """Without whatever says that the pixels are in another space than `new`."""
    details = root.children.get(EXIF)
    if details and space(root) not in (None, new):
        details = replace(details, children={}).with_tag(
            _COLOR_SPACE, ifd.SHORT, (1 if new == spaces.SRGB else _UNCALIBRATED,)
        )
    stale = _COLORIMETRY if changed else ()
    return replace(root.without(stale), children=root.children | ({EXIF: details.without(stale)} if details else {}))
