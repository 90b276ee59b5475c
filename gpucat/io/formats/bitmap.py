"""BMP and GIF, by Pillow. Neither has more than 8 bits a channel, so it cuts none."""

import io

import numpy as np
from PIL import BmpImagePlugin, GifImagePlugin

from gpucat.io.formats.rules import Rules
from gpucat.io.frame import Depth, Frame, Source, at_once
from gpucat.io.tags.metadata import Metadata

RULES = Rules()


def read(source: Source) -> list[Frame]:
    data = source.read()
    kind = BmpImagePlugin.BmpImageFile if data.startswith(b"BM") else GifImagePlugin.GifImageFile
    image = kind(io.BytesIO(data))
    if getattr(image, "is_animated", False):
        source.warn("all but the first of its frames were dropped")
    alpha = image.has_transparency_data
    dpi = image.info.get("dpi")
    decode = at_once(lambda: np.array(image.convert("RGBA" if alpha else "RGB")))
    metadata = Metadata(dpi=dpi if dpi and min(dpi) > 0 else None)
    return [Frame("bitmap", image.height, image.width, Depth(8), decode, alpha=alpha, metadata=metadata)]
