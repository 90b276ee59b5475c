"""8-bit pictures through imageio's Pillow plugin. It cuts wider colour samples, so callers check."""

import io
from typing import Any

import imageio.v3 as imageio
import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.io.frame import D8, Frame, Source, at_once

_WITH_ALPHA = ("RGBA", "LA", "PA")
_NARROW = ("1", "L", "P", "RGB", "CMYK", *_WITH_ALPHA)


def frame_of(source: Source, format: str) -> Frame:
    data = source.read()
    with imageio.imopen(io.BytesIO(data), "r", plugin="pillow") as file:
        facts: dict[str, Any] = file.metadata(index=0)
    if facts["mode"] not in _NARROW:
        raise ValueError(f"its samples ({facts['mode']}) cannot be read without losing bits")
    alpha = facts["mode"] in _WITH_ALPHA or "transparency" in facts
    mode = "CMYK" if facts["mode"] == "CMYK" else "RGBA" if alpha else "RGB"
    width, height = facts["shape"]
    decode = at_once(lambda: np.array(imageio.imread(data, plugin="pillow", index=0, mode=mode)))
    return Frame(
        format,
        height,
        width,
        D8,
        decode,
        alpha=alpha,
        model="cmyk" if mode == "CMYK" else "rgb",
        profile=facts.get("icc_profile"),
    )


def encoded(pixels: Pixels, suffix: str) -> bytes:
    return bytes(imageio.imwrite("<bytes>", pixels, plugin="pillow", extension=suffix))
