"""What the reader of a TIFF page tells its writer."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from tifffile import COMPRESSION

from gpucat.arrays.types import Pixels
from gpucat.io.frame import Storage
from gpucat.io.tags import ifd


class Extras(NamedTuple):
    """Samples that are neither colour nor alpha, such as infrared. They come in the same pieces as the colours."""

    bands: int
    decode: Callable[[], Iterator[Pixels]]


class Verbatim(NamedTuple):
    """A page that is copied as it is stored."""

    structure: ifd.Directory
    segments: Callable[[], Iterator[bytes]]


@dataclass(frozen=True)
class TiffStorage(Storage):
    compression: int = COMPRESSION.ADOBE_DEFLATE
    predictor: bool = True
    subsampling: tuple[int, int] = (1, 1)
    tiled: bool = False
    big: bool = False
    subfile_type: int = 0
    order: str | None = None  # of the file's bytes
    ome: bytes = b""  # the OME-XML that describes the file's pages
    is_georeferenced: bool = False
    extras: Extras | None = None
    verbatim: Verbatim | None = None

    @property
    def keeps_any_depth(self) -> bool:
        return bool(self.verbatim)

    @property
    def extra_bands(self) -> int:
        return self.extras.bands if self.extras else 0

    def lost_in_other_formats(self) -> list[str]:
        losses = {
            "its extra samples, which are not alpha, were dropped": self.extras,
            "its OME-XML was dropped": self.ome,
            "its GeoTIFF tags were dropped, or lie where no map program looks": self.is_georeferenced,
        }
        return [warning for warning, present in losses.items() if present]

    def detached(self) -> "TiffStorage":
        return replace(self, extras=None, verbatim=None, ome=b"")
