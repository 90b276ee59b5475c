"""8-bit pictures by one of Pillow's readers. It cuts wider colour samples, so callers check.

The reader is named, as `Image.open` would guess among all formats and refuse pictures above its own limit on size.
"""

import io

import numpy as np
from PIL.ImageFile import ImageFile

from gpucat.io.frame import D8, Frame, Source, at_once
from gpucat.io.tags.metadata import Metadata

_NARROW = ("1", "L", "LA", "P", "PA", "RGB", "RGBA")


def frame_of(source: Source, format: str, reader: type[ImageFile]) -> Frame:
    image = reader(io.BytesIO(source.read()))
    if image.mode not in _NARROW:
        raise ValueError(f"its samples ({image.mode}) cannot be read without losing bits")
    if getattr(image, "is_animated", False):
        source.warn("all but the first of its frames were dropped")
    alpha = image.has_transparency_data
    dpi = image.info.get("dpi")
    comment = image.info.get("comment") or image.info.get("id_section")
    metadata = Metadata(dpi=dpi if dpi and min(dpi) > 0 else None, own=(comment,) if comment else ())
    decode = at_once(lambda: np.array(image.convert("RGBA" if alpha else "RGB")))
    return Frame(format, image.height, image.width, D8, decode, alpha=alpha, metadata=metadata)
