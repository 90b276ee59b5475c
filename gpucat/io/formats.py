"""The table of image formats: how each is recognised, and what it can hold."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import PurePath
from typing import BinaryIO

from gpucat.colorimetry.names import Names
from gpucat.io import color
from gpucat.io.frame import Depth, Frame, Pixels, Source, Warn

HEAD = 64  # bytes that tell a format
MAX_PIXELS = 1_000_000_000
D8, D10, D12, D16 = Depth(8), Depth(10), Depth(12), Depth(16)
HALF, FLOAT, DOUBLE = Depth(16, True), Depth(32, True), Depth(64, True)


@dataclass(frozen=True)
class Format:
    """`name` is also that of the module, whose `read` and `write` do the work."""

    name: str
    title: str
    signature: bytes  # a regular expression for the first bytes
    suffixes: str  # the first is the one that is written
    depths: tuple[Depth, ...] = ()  # that are written, from the least to the most
    holds: str = ""  # of: alpha, premultiplied, frames, exif, xmp, iptc, lossy, lossless
    largest: int = 2**31 - 1  # side, in pixels
    copies: int = 3  # of an image that its codec holds at once, roughly
    instead: str = ""  # the format to write, for one that is only read

    def can(self, feature: str) -> bool:
        return feature in self.holds.split()

    @property
    def suffix(self) -> str:
        return "." + self.suffixes.split()[0]


_RAW = "dng cr2 cr3 crw nef nrw arw sr2 srf orf rw2 raf pef srw raw rwl 3fr fff iiq erf kdc dcr mrw mos mef x3f"
_USUAL = "alpha exif xmp lossy lossless"
# In the order in which they are tried.
_TABLE = (
    Format("jpeg", "JPEG", rb"\xff\xd8\xff", "jpg jpeg jpe jfif mpo", (D8, D12), "exif xmp iptc lossy", 65_500),
    Format("png", "PNG", rb"\x89PNG\r\n\x1a\n", "png apng", (D8, D16), "alpha exif xmp iptc lossless"),
    Format("raw", "raw", rb"II\*\0.{4}CR|FUJIFILM|IIR[OS]|MMOR|IIU\0|.{4}ftypcrx ", _RAW, copies=6, instead="tiff"),
    Format(
        "tiff",
        "TIFF",
        rb"II[*+]\0|MM\0[*+]",
        "tif tiff btf",
        (D8, D16, HALF, FLOAT, DOUBLE),
        "alpha premultiplied frames exif xmp iptc lossless",
    ),
    Format("exr", "OpenEXR", rb"v/1\x01", "exr", (HALF, FLOAT), "alpha premultiplied frames lossless"),
    Format("webp", "WebP", rb"RIFF.{4}WEBP", "webp", (D8,), _USUAL, 16_383, 10),
    Format("avif", "AVIF", rb".{4}ftyp(?:.{4})*?avi[fs]", "avif", (D8, D10, D12), _USUAL, 65_536, 30),
    Format(
        "heif", "HEIC", rb".{4}ftyp(?:hei[cxms]|hev[cx]|mif1|msf1)", "heic heif hif", (D8, D10, D12), _USUAL, 16_384, 30
    ),
    # Half floats are written as floats: libjxl 0.11 changes the smallest of them, even in a lossless file.
    Format("jxl", "JPEG XL", rb"\xff\x0a|\0\0\0\x0cJXL ", "jxl", (D8, D10, D12, D16, FLOAT), _USUAL, copies=20),
    Format("npy", ".npy", rb"\x93NUMPY", "npy", (D8, D16, HALF, FLOAT, DOUBLE), "alpha lossless"),
    Format("bitmap", "BMP or GIF", rb"BM.{12}[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0|GIF8[79]a", "bmp gif", instead="png"),
)
FORMATS = {entry.name: entry for entry in _TABLE}
BY_SUFFIX = {f".{suffix}": entry for entry in _TABLE for suffix in entry.suffixes.split()}
WRITTEN = Names(
    "format",
    {entry.name: entry for entry in _TABLE if entry.depths},
    {alias: entry.name for suffix, entry in BY_SUFFIX.items() if entry.depths for alias in (suffix, suffix[1:])},
)
# Pictures that gpucat cannot read. In a folder they are errors, where other files are only skipped.
UNREADABLE = re.compile(r"\.(ps[db]|jp2|j2k|p[pgnf]m|tga|hdr|dpx|cin|qoi|xcf|jxr)")


def by_suffix(name: str) -> Format | None:
    return BY_SUFFIX.get(PurePath(name).suffix.lower())


def by_content(head: bytes) -> Format | None:
    return next((entry for entry in _TABLE if re.match(entry.signature, head, re.S)), None)


@contextmanager
def _decoding(entry: Format) -> Iterator[None]:
    """Codecs fail in many ways on damaged data. Each becomes a ValueError that says so."""
    try:
        yield
    except (MemoryError, ImportError, Warning):
        raise
    except Exception as error:
        if (isinstance(error, OSError) and error.errno) or (type(error) is ValueError and str(error)[:1].islower()):
            raise
        cause = " ".join(str(error).split()) or type(error).__name__
        raise ValueError(f"the {entry.title} data is truncated or corrupt ({cause})") from error


def _guarded(frame: Frame, entry: Format) -> Frame:
    def decode() -> Iterator[Pixels]:
        with _decoding(entry):
            for pixels in frame.decode():
                if frame.piece is None and pixels.shape != (frame.height, frame.width, frame.channels):
                    expected = f"{frame.width}×{frame.height} pixels of {frame.channels} channels"
                    raise ValueError(f"its header says {expected}, but it decodes to the shape {pixels.shape}")
                yield pixels

    return replace(frame, decode=decode, levels=tuple(_guarded(level, entry) for level in frame.levels))


def open_frames(source: Source, name: str) -> list[Frame]:
    """The file's frames, as RGB. Their headers are read, and their pixels are not yet."""
    source.file.seek(0)
    head = source.file.read(HEAD)
    if not head:
        raise ValueError("the file is empty")
    named = by_suffix(name)
    entry = by_content(head) or (named if named and named.name == "raw" else None)  # some raw files have no header
    if entry is None:
        raise ValueError(f"it holds no {named.title} data" if named else "it is not in a format that gpucat reads")
    with _decoding(entry):
        frames = [color.as_rgb(frame, source) for frame in import_module(f"gpucat.io.{entry.name}").read(source)]
    if not all(frame.height > 0 and frame.width > 0 for frame in frames):
        raise ValueError("the image has no pixels")
    return [_guarded(frame, entry) for frame in frames]


def check_size(height: int, width: int, most: int) -> None:
    if height * width > most:
        raise ValueError(f"its header claims {width}×{height} pixels, more than --max-pixels ({most:,}) allows")


def write_frames(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    name = frames[0].format
    import_module(f"gpucat.io.{'tiff_writer' if name == 'tiff' else name}").write(frames, file, warn)
