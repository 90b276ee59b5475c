"""What the pictures that are drawn with Pillow share: a font for any file's name, and knowing one's own work again."""

import unicodedata
import warnings
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
from PIL import ImageFont

from gpucat.arrays.types import Pixels
from gpucat.io import image
from gpucat.transform import Transform

Font = ImageFont.FreeTypeFont | ImageFont.ImageFont
_FONTS = ("DejaVuSans.ttf", "Arial Unicode.ttf", "arial.ttf", "NotoSans-Regular.ttf", "LiberationSans-Regular.ttf")
_NO_LETTER = "\uffff"


@cache
def font(size: int) -> Font:
    """One of the system's, as Pillow's own has little more than ASCII."""
    for name in _FONTS:
        with suppress(OSError):
            return ImageFont.truetype(name, size)
    return ImageFont.load_default(size)


def legible(text: str, typeface: Font) -> str:
    """With each letter that the font would draw as a box spelt as its number."""
    box = bytes(typeface.getmask(_NO_LETTER))

    def spelt(letter: str) -> str:
        is_drawn = letter.isprintable() and (letter.isascii() or bytes(typeface.getmask(letter)) != box)
        return letter if is_drawn else letter.encode("unicode_escape").decode()

    return "".join(map(spelt, unicodedata.normalize("NFC", text)))


def earlier_pixels(path: Path) -> Pixels | None:
    """The 8-bit RGB of a file that may be an earlier drawing."""
    with suppress(ValueError, ImportError), warnings.catch_warnings(action="ignore"):
        found = image.read(path)
        return Transform("D65", space=found.space, output_space="srgb")(found.pixels[..., :3], dtype=np.uint8)
    return None
