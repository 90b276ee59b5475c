"""The table of image formats: how each is recognised. Its module says what it can hold, and reads and writes it."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import BinaryIO, Protocol, cast

from gpucat.colorimetry.names import Names
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import Frame, Source, Warn
from gpucat.system import extras

_MEDIA_TYPES = {
    "heif": "image/heic",
    "jpeg2000": "image/jp2",
    "exr": "image/x-exr",
    "pnm": "image/x-portable-pixmap",
    "radiance": "image/vnd.radiance",
    "tga": "image/x-tga",
    "pfm": "application/octet-stream",
    "npy": "application/octet-stream",
}  # where that is not image/ and the format's name
HEAD = 64  # bytes that tell a format


class FormatModule(Protocol):
    RULES: Rules

    def read(self, source: Source) -> list[Frame]: ...
    def write(self, frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None: ...


@dataclass(frozen=True)
class Format:
    name: str  # also that of its module
    title: str
    signature: bytes  # a regular expression for the first bytes
    suffixes: str  # the first is the one that is written
    written_as: str = ""  # another format, for one that is only read
    may_lack_signature: bool = False
    extra: str = ""  # that it needs

    @property
    def suffix(self) -> str:
        return "." + self.suffixes.split()[0]

    @property
    def media_type(self) -> str:
        return _MEDIA_TYPES.get(self.name, f"image/{self.name}")

    @cached_property
    def module(self) -> FormatModule:
        """It is imported when it is first needed, as codecs are slow to load."""
        return cast(FormatModule, import_module(f"{__name__}.{self.name}"))

    @property
    def rules(self) -> Rules:
        return self.module.RULES

    def require_extra(self, doing: str) -> None:
        if self.extra:
            extras.require(self.extra, f"{doing} {self.title} files")


# In the order in which they are tried.
_TABLE = (
    Format("jpeg", "JPEG", rb"\xff\xd8\xff", "jpg jpeg jpe jfif mpo"),
    Format("png", "PNG", rb"\x89PNG\r\n\x1a\n", "png apng"),
    Format(
        "raw",
        "raw",
        rb"II\*\0.{4}(?:CR|IIII.waR)|MM\0\*.{4}MMMMRaw|FUJIFILM|IIR[OS]|MMOR|IIU\0|.{4}ftypcrx |\0MRM|II.{4}HEAPCCDR",
        "dng cr2 cr3 crw nef nrw arw sr2 srf orf rw2 raf pef srw raw rwl 3fr fff iiq erf kdc dcr mrw mos mef x3f",
        written_as="tiff",
        may_lack_signature=True,
        extra="raw",
    ),
    Format("tiff", "TIFF", rb"II[*+]\0|MM\0[*+]", "tif tiff btf"),
    Format("exr", "OpenEXR", rb"v/1\x01", "exr", extra="exr"),
    Format("webp", "WebP", rb"RIFF.{4}WEBP", "webp"),
    Format("avif", "AVIF", rb".{4}ftyp(?:.{4})*?avi[fs]", "avif"),
    Format("heif", "HEIC", rb".{4}ftyp(?:hei[cxms]|hev[cx]|mif1|msf1)", "heic heif hif", extra="heif"),
    Format("jxl", "JPEG XL", rb"\xff\x0a|\0\0\0\x0cJXL ", "jxl"),
    Format("npy", ".npy", rb"\x93NUMPY", "npy"),
    Format(
        "bitmap", "BMP or GIF", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0|GIF8[79]a", "bmp gif", written_as="png"
    ),
    Format("jpeg2000", "JPEG 2000", rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", "jp2 j2k j2c jpf jpx"),
    Format("pnm", "PNM", rb"P[1-6]\s+(?:#|\d+\s+\d)", "ppm pgm pbm pnm"),
    Format("pfm", "PFM", rb"P[Ff]\s+\d+\s+\d+\s", "pfm"),
    Format("radiance", "Radiance HDR", rb"#\?(?:RADIANCE|RGBE)", "hdr rgbe"),
    Format("tga", "TGA", rb"(?!)", "tga", may_lack_signature=True),
    Format("psd", "PSD", rb"8BPS\x00\x01", "psd", written_as="png"),
    Format(
        "legacy",
        "QOI, PCX, SGI or Sun raster",
        rb"qoif.{8}[\x03\x04]|\x0a[\x02-\x05]\x01[\x01\x02\x04\x08]\x00\x00\x00\x00"
        rb"|\x01\xda[\x00\x01][\x01\x02]\x00[\x01-\x03]|\x59\xa6\x6a\x95",
        "qoi pcx sgi ras",
        written_as="png",
    ),
)
FORMATS = {entry.name: entry for entry in _TABLE}
BY_SUFFIX = {f".{suffix}": entry for entry in _TABLE for suffix in entry.suffixes.split()}
WRITTEN = Names(
    "format",
    {entry.name: entry for entry in _TABLE if not entry.written_as},
    {
        alias: entry.name
        for suffix, entry in BY_SUFFIX.items()
        if not entry.written_as
        for alias in (suffix, suffix[1:])
    },
)
# Pictures that gpucat cannot read. In a folder they are errors, where other files are only skipped.
UNREADABLE = re.compile(r"\.(psb|dpx|cin|xcf|jxr)")


def by_suffix(name: str) -> Format | None:
    return BY_SUFFIX.get(os.path.splitext(name)[1].lower())  # noqa: PTH122 (a Path for each file is slow)


def by_content(head: bytes) -> Format | None:
    return next((entry for entry in _TABLE if re.match(entry.signature, head, re.S)), None)


def wrapped_in(found: Format, name: str) -> Format:
    """Many raw formats are TIFF outside, with a thumbnail as their only page. Their suffix tells them apart."""
    is_raw = by_suffix(name) is FORMATS["raw"] and not name.lower().endswith(".raw")
    return FORMATS["raw"] if found is FORMATS["tiff"] and is_raw else found


def rules_of(frame: Frame) -> Rules:
    return FORMATS[frame.format].rules
