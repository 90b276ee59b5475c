"""QOI, PCX, SGI and Sun raster, by Pillow."""

from PIL import PcxImagePlugin, QoiImagePlugin, SgiImagePlugin, SunImagePlugin
from PIL.ImageFile import ImageFile

from gpucat.io.formats import pillow
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import Frame, Source

RULES = Rules()
_SGI = b"\x01"
_READERS: dict[bytes, type[ImageFile]] = {  # by the first byte
    b"q": QoiImagePlugin.QoiImageFile,
    b"\x0a": PcxImagePlugin.PcxImageFile,
    _SGI: SgiImagePlugin.SgiImageFile,
    b"\x59": SunImagePlugin.SunImageFile,
}


def read(source: Source) -> list[Frame]:
    head = source.read()[:4]
    if head.startswith(_SGI) and head[3] > 1:
        raise ValueError("its samples are wider than 8 bits, which Pillow would cut; save it as TIFF")
    return [pillow.frame_of(source, "legacy", _READERS[head[:1]])]
