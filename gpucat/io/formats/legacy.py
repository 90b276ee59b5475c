"""The remaining formats that imageio reads: QOI, PCX, SGI, Sun raster and Photoshop's merged picture."""

from gpucat.io.formats import plugins
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import Frame, Source

RULES = Rules()
_SGI = b"\x01\xda"
_PHOTOSHOP = b"8BPS"


def read(source: Source) -> list[Frame]:
    head = source.read()[:26]
    if (head.startswith(_SGI) and head[3] > 1) or (head.startswith(_PHOTOSHOP) and head[23] > 8):
        raise ValueError("its samples are wider than 8 bits, which imageio would cut; save it as TIFF")
    if head.startswith(_PHOTOSHOP):
        source.warn("only its merged picture was read, without any layers")
    return [plugins.frame_of(source, "legacy")]
