"""What microscopy keeps in a TIFF's description: ImageJ's stacks, and OME-XML."""

import copy
import re

from tifffile import TiffPage

from gpucat.io.frame import Depth

_OME_TYPES = {"uint8": b"uint8", "uint16": b"uint16", "float32": b"float", "float64": b"double"}


def imagej_slices(first: TiffPage) -> list[TiffPage]:
    """Over 4 GB, ImageJ writes one directory, and the other slices straight after the first one's pixels."""
    count = re.search(r"^images=(\d{1,9})\s*$", first.description, re.M) if first.is_imagej else None
    if not count or int(count[1]) < 2:
        return [first]
    size = sum(first.databytecounts)
    if (
        not first.is_contiguous
        or not size
        or first.dataoffsets[0] + int(count[1]) * size > first.parent.filehandle.size
    ):
        raise ValueError(f"the TIFF data is truncated: it holds fewer than the {count[1]} slices of its ImageJ stack")
    slices = [first]
    for number in range(1, int(count[1])):
        slices.append(page := copy.copy(first))
        page.dataoffsets = tuple(offset + number * size for offset in first.dataoffsets)
    return slices


def ome_for(xml: bytes, depth: Depth, order: str) -> bytes | None:
    """With each RGB image described as we write it. None if OME has no name for the samples."""
    if depth.dtype.name not in _OME_TYPES:
        return None

    def updated(image: re.Match[bytes]) -> bytes:
        start, rest = image[1], image[2]
        if not re.search(rb"SamplesPerPixel=.[34]", rest):
            return image[0]
        values = {
            b"Type": _OME_TYPES[depth.dtype.name],
            b"Interleaved": b"true",
            b"BigEndian": str(order == ">").lower().encode(),
        }
        if values[b"Type"] not in start:
            values[b"SignificantBits"] = b"%d" % depth.bits
        for name, value in values.items():
            start = re.sub(rb"(\s%s=[\"'])[^\"']*" % name, rb"\g<1>" + value, start)
        return start + rest

    return re.sub(rb"(<(?:\w+:)?Pixels\b[^<>]*>)(.*?(?:Pixels>|\Z))", updated, xml, flags=re.S)
