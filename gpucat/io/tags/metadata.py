"""What a file says about its picture, in a form that any format can take."""

import re
import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from gpucat.colorimetry.spaces import Space
from gpucat.io.tags import exif, ifd
from gpucat.io.tags.tiff_tags import Tag

_IPTC = 0x0404
_STALE_RESOURCES = (0x0409, 0x040C, 0x040F, 0x0422, 0x0424)  # two thumbnails; copies of the profile, EXIF and XMP
_STALE_XMP = (
    rb"(?:xmp|xap):Thumbnails|GImage:\w+",  # previews in the old colours
    rb"hdrgm:\w+|G?Container:Directory",  # pointers to what followed the picture, which a writer makes anew
    rb"G?Camera:(?:MotionPhoto|MicroVideo)\w*",
    rb"crs:(?:WhiteBalance|(?:Incremental|AsShot)?(?:Temperature|Tint))",  # it would be applied on top of ours
)
_IN_ANY_TIFF = {Tag.ORIENTATION, Tag.X_RESOLUTION, Tag.Y_RESOLUTION, Tag.RESOLUTION_UNIT, Tag.SOFTWARE}
C2PA = "C2PA content credentials (they sign the old pixels)"
LIGHT_LEVELS = "HDR light levels"


class GainMap(NamedTuple):
    """A second JPEG of one channel, which says how much brighter each place is in HDR."""

    data: bytes
    iso_marks: tuple[bytes, ...]  # the first picture's segments that announce one of ISO 21496-1
    order: str  # of the bytes in the file's index


@dataclass(frozen=True)
class Metadata:
    orientation: int = 1
    exif: ifd.Directory | None = None
    xmp: bytes = b""
    iptc: bytes = b""
    photoshop: bytes = b""  # image resources other than IPTC, such as clipping paths
    dpi: tuple[float, float] | None = None
    gain_map: GainMap | None = None
    own: tuple[Any, ...] = ()  # what only the file's own format can hold
    own_names: tuple[str, ...] = ()  # of whatever in that is more than a comment
    dropped: tuple[str, ...] = ()  # the names of what no new file keeps

    @classmethod
    def from_exif(cls, block: bytes | None, warn: Callable[[str], None], **fields: Any) -> Self:
        return cls.from_directory(exif.parse(block, warn), **fields)

    @classmethod
    def from_directory(cls, root: ifd.Directory | None, **fields: Any) -> Self:
        given = {name: value for name, value in fields.items() if value}
        return replace(cls(exif.orientation(root), root, dpi=exif.dpi(root)), **given)

    def with_resources(self, block: bytes) -> Self:
        """With a block of Photoshop's image resources."""
        found = list(image_resources(block))
        iptc = b"".join(data for number, data, _ in found if number == _IPTC)
        kept = (whole for number, _, whole in found if number != _IPTC and number not in _STALE_RESOURCES)
        return replace(self, iptc=self.iptc or iptc, photoshop=b"".join(kept))

    @property
    def resources(self) -> bytes:
        head = b"8BIM" + struct.pack(">HHI", _IPTC, 0, len(self.iptc))
        return (self.iptc and head + self.iptc + bytes(len(self.iptc) % 2)) + self.photoshop

    def directory(self, with_dpi: bool = True) -> ifd.Directory | None:
        """The EXIF to write, if there is anything to say."""
        root = self.exif or ifd.Directory()
        if self.orientation != 1 or Tag.ORIENTATION in root.entries:
            root = root.with_tag(Tag.ORIENTATION, ifd.SHORT, (self.orientation,))
        if with_dpi and self.dpi and not exif.dpi(root):
            root = exif.with_dpi(root, self.dpi)
        return root if root.entries or root.children else None

    @property
    def says_more_than_its_geometry(self) -> bool:
        """Whether its EXIF holds more than every TIFF file's directory does."""
        return bool(self.exif and (self.exif.children or self.exif.entries.keys() - _IN_ANY_TIFF))

    def exif_block(self, with_dpi: bool = True, most: int = 1 << 32) -> bytes:
        root = self.directory(with_dpi)
        return exif.pack(root, most) if root else b""

    def for_new_pixels(self, space: Space, space_changed: bool) -> Self:
        """Without thumbnails, pointers and names of spaces that are no longer true."""
        xmp = without_properties(self.xmp, *_STALE_XMP)
        if not self.gain_map:
            xmp = without_properties(xmp, rb"HDRGainMap:\w+")
        if space_changed:
            xmp = without_properties(xmp, rb"photoshop:ICCProfile", rb"exif:ColorSpace")
        return replace(self, exif=self.exif and exif.retagged(self.exif, space, space_changed), xmp=xmp)


def without_properties(xmp: bytes, *names: bytes) -> bytes:
    """XMP without the properties whose names match, whether they are written as attributes or as elements."""
    name = b"|".join(names)
    attribute = rb"\s(?:%s)\s*=\s*(?:\"[^\"]*\"|'[^']*')" % name
    return re.sub(rb"<(?:%s)\b[^<>]*/>|<(%s)\b.*?(?:</\1>|\Z)|%s" % (name, name, attribute), b"", xmp, flags=re.S)


def image_resources(block: bytes) -> Iterator[tuple[int, bytes, bytes]]:
    """The number, the data and all the bytes of each one."""
    at = 0
    while block[at : at + 4] == b"8BIM" and at + 12 <= len(block):
        start = at + 6 + (block[at + 6] + 2) // 2 * 2 + 4
        size = int.from_bytes(block[start - 4 : start])
        if start + size > len(block):
            return
        yield (
            int.from_bytes(block[at + 4 : at + 6]),
            block[start : start + size],
            block[at : start + size] + bytes(size % 2),
        )
        at = start + size + size % 2
