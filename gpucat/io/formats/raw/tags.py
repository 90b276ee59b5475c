"""Finding the TIFF directories in raw files, whatever their wrapper."""

import io
import struct
from contextlib import suppress
from dataclasses import replace

from gpucat.io.frame import Warn
from gpucat.io.tags import exif, ifd
from gpucat.io.tags.ifd import Directory
from gpucat.io.tags.metadata import Metadata
from gpucat.io.tags.tiff_tags import Tag

_KEPT = (Tag.DESCRIPTION, Tag.MAKE, Tag.MODEL, Tag.DATE_TIME, Tag.ARTIST, Tag.COPYRIGHT)
_ORDERS = {b"II": "<", b"MM": ">"}
_HEAD = 1 << 20  # within which the wrappers keep their tags
_SENSOR = (32803, 34892)  # the photometric interpretations of a mosaic and of linear raw


def directory_at(data: bytes, start: int = 0) -> Directory | None:
    """The first one of a TIFF structure that begins at `start`."""
    block = data[start : start + _HEAD] if start else data
    with suppress(KeyError, ValueError, struct.error):
        order = _ORDERS[block[:2]]
        return ifd.read(io.BytesIO(block), struct.unpack_from(order + "I", block, 4)[0], order)
    return None


def _after(data: bytes, mark: bytes, skip: int = 0) -> Directory | None:
    at = data.find(mark, 0, _HEAD)
    return None if at < 0 else directory_at(data, at + len(mark) + skip)


def _canon_cr3(data: bytes) -> Directory | None:
    """Its boxes CMT1, CMT2 and CMT4 each hold a whole TIFF structure."""
    root = _after(data, b"CMT1")
    below = {Tag.EXIF: _after(data, b"CMT2"), Tag.GPS: _after(data, b"CMT4")}
    return root and replace(
        root, children={tag: each for tag, each in below.items() if each and each.order == root.order}
    )


def root_of(data: bytes) -> Directory | None:
    if data.startswith(b"FUJIFILM"):  # its preview has the EXIF
        return _after(data, exif.PREFIX)
    if data.startswith(b"\0MRM"):
        return _after(data, b"\0TTW", skip=4)
    if data[4:12] == b"ftypcrx ":
        return _canon_cr3(data)
    return None if data[6:14] == b"HEAPCCDR" else directory_at(data)


def sensor_directory(data: bytes, root: Directory) -> Directory:
    """That of a DNG's full-size raw image."""
    for start in root.numbers(Tag.SUB_IFDS)[:16]:
        with suppress(ValueError):
            below = ifd.read(io.BytesIO(data), int(start), root.order)
            if not any(below.numbers(Tag.NEW_SUBFILE_TYPE)) and (*below.numbers(Tag.PHOTOMETRIC), 0)[0] in _SENSOR:
                return below
    return root


def metadata_of(root: Directory | None, warn: Warn) -> Metadata:
    """The other tags, and maker notes, are about the sensor's data."""
    if root is None or not (root.entries or root.children):
        warn("its EXIF data is in a form that gpucat does not read, and is not kept")
        return Metadata()
    children = {tag: child.without((Tag.MAKER_NOTE,)) for tag, child in root.children.items()}
    kept = Directory(root.order, {tag: root.entries[tag] for tag in _KEPT if tag in root.entries}, children)
    return Metadata(exif=kept, xmp=root.data(Tag.XMP))
