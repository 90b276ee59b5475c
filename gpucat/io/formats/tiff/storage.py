"""What the reader of a TIFF page tells its writer."""

from dataclasses import dataclass

from tifffile import COMPRESSION

from gpucat.io.frame import Storage


@dataclass(frozen=True)
class TiffStorage(Storage):
    compression: int = COMPRESSION.ADOBE_DEFLATE
    predictor: bool = True
    subsampling: tuple[int, int] = (1, 1)
    tiled: bool = False
    big: bool = False
    subfile_type: int = 0
    unspecified_extra: bool = False  # its fourth sample is not marked as alpha
