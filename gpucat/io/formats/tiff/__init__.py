"""TIFF and BigTIFF, read and written a piece at a time."""

from gpucat.io.formats.rules import Rules
from gpucat.io.formats.tiff.reader import read
from gpucat.io.formats.tiff.writer import write
from gpucat.io.frame import D8, D16, DOUBLE, FLOAT, HALF

__all__ = ["RULES", "read", "write"]

RULES = Rules(
    for_sensor_data=True,
    depths=(D8, D16, HALF, FLOAT, DOUBLE),
    alpha=True,
    premultiplied=True,
    frames=True,
    lossy=True,
    lossy_only_if_it_was=True,
    metadata=("EXIF", "XMP", "IPTC"),
    streams=True,
)
