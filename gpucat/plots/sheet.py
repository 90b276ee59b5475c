"""Contact sheets and marked pictures, drawn with Pillow alone."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from gpucat.arrays.types import Pixels
from gpucat.colorimetry.matrices import Array
from gpucat.plots import drawing

CELL = (360, 270)
LARGE = (1600, 1600)  # the most that a picture by itself takes
_GAP = 12
_LINE = 17
_PAIR = (2 * CELL[0] + 3 * _GAP, CELL[1] + 2 * _LINE + 2 * _GAP)
PAPER = (118, 118, 118)  # a neutral surround, against which casts can be judged
_INK = (255, 255, 255)
_MARK = (255, 0, 255)


class BeforeAndAfter(NamedTuple):
    """Both are upright 8-bit sRGB."""

    before: Pixels
    after: Pixels
    captions: Sequence[str]
    marks: Sequence[Array] = ()  # polygons, in shares of the width and the height


def marked(pixels: Pixels, marks: Sequence[Array], most: tuple[int, int]) -> Image.Image:
    """Fitted within the size `most`."""
    picture = Image.fromarray(np.ascontiguousarray(pixels))
    scale = min(most[0] / picture.width, most[1] / picture.height)
    size = max(round(picture.width * scale), 1), max(round(picture.height * scale), 1)
    picture = picture.resize(size, Image.Resampling.LANCZOS if scale < 1 else Image.Resampling.NEAREST)
    for polygon in marks:
        ImageDraw.Draw(picture).polygon((polygon * size).ravel().tolist(), outline=_MARK, width=max(most) // 400 + 1)
    return picture


def contact_sheet(pairs: Sequence[BeforeAndAfter]) -> Pixels:
    columns = 1 if len(pairs) < 3 else 2
    width, height = _PAIR
    sheet = Image.new("RGB", (columns * width, -(-len(pairs) // columns) * height + _GAP), PAPER)
    font = drawing.font(_LINE - 4)
    for number, (before, after, captions, marks) in enumerate(pairs):
        left = number % columns * width + _GAP
        top = number // columns * height + _GAP
        for offset, picture in ((0, marked(before, marks, CELL)), (CELL[0] + _GAP // 3, marked(after, (), CELL))):
            corner = left + offset + (CELL[0] - picture.width) // 2, top + CELL[1] - picture.height
            sheet.paste(picture, corner, picture if picture.mode == "RGBA" else None)
        for line, text in enumerate(captions):
            ImageDraw.Draw(sheet).text(
                (left, top + CELL[1] + 3 + line * _LINE), drawing.legible(text, font)[-95:], _INK, font
            )
    return np.asarray(sheet)


def is_contact_sheet(path: Path) -> bool:
    """By its size and its border, so that a new sheet replaces an old one and never a photograph."""
    if (pixels := drawing.earlier_pixels(path)) is None:
        return False
    height, width = pixels.shape[:2]
    has_its_size = width % _PAIR[0] == 0 and height % _PAIR[1] == _GAP
    return has_its_size and bool(np.abs(pixels[0] - np.array(PAPER)).mean() < 3)


def is_marked_picture(path: Path) -> bool:
    """By its size, and the colour of the marks, which no photograph has much of."""
    pixels = drawing.earlier_pixels(path)
    if pixels is None or max(pixels.shape[:2]) != max(LARGE):
        return False
    return bool(np.count_nonzero(np.abs(pixels - np.array(_MARK, np.int16)).max(axis=2) < 24) > 500)
