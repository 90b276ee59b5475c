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
RULED_CELL = (2 * CELL[0] - 40, 2 * CELL[1] + 30)  # a picture by itself takes the room of four
_RULER = 52
PAPER = (118, 118, 118)  # a neutral surround, against which casts can be judged
_INK = (255, 255, 255)
_MARK = (255, 0, 255)


class BeforeAndAfter(NamedTuple):
    """Both are upright 8-bit sRGB."""

    before: Pixels
    after: Pixels
    captions: Sequence[str]
    marks: Sequence[Array] = ()  # polygons, in shares of the width and the height
    size: tuple[int, int] = (0, 0)  # of the original, which rulers count


def marked(pixels: Pixels, marks: Sequence[Array], most: tuple[int, int]) -> Image.Image:
    """Fitted within the size `most`."""
    picture = Image.fromarray(np.ascontiguousarray(pixels))
    scale = min(most[0] / picture.width, most[1] / picture.height)
    size = max(round(picture.width * scale), 1), max(round(picture.height * scale), 1)
    picture = picture.resize(size, Image.Resampling.LANCZOS if scale < 1 else Image.Resampling.NEAREST)
    for polygon in marks:
        ImageDraw.Draw(picture).polygon((polygon * size).ravel().tolist(), outline=_MARK, width=max(most) // 400 + 1)
    return picture


def _ticks(length: int, shown: int) -> range:
    """Round numbers of pixels, far enough apart for their labels."""
    steps = (first * 10**power for power in range(10) for first in (1, 2, 5))
    return range(0, length, next(step for step in steps if step * shown / length >= _RULER))


def _ruled_sheet(pair: BeforeAndAfter) -> Pixels:
    sheet = Image.new("RGB", (2 * _PAIR[0], 2 * _PAIR[1] + _GAP), PAPER)
    draw, font = ImageDraw.Draw(sheet), drawing.font(_LINE - 4)
    before, after = marked(pair.before, pair.marks, RULED_CELL), marked(pair.after, (), RULED_CELL)
    left, top = _RULER + _GAP, _RULER - _GAP
    for x, picture in ((left, before), (left + before.width + _GAP, after)):
        sheet.paste(picture, (x, top), picture if picture.mode == "RGBA" else None)
    for pixel in _ticks(pair.size[0], before.width):
        x = left + round(pixel * before.width / pair.size[0])
        draw.line((x, top - _GAP // 2, x, top + _GAP // 2), _INK)
        draw.text((x, top - _GAP), str(pixel), _INK, font, "ms")
    for pixel in _ticks(pair.size[1], before.height):
        y = top + round(pixel * before.height / pair.size[1])
        draw.line((left - _GAP // 2, y, left + _GAP // 2, y), _INK)
        draw.text((left - _GAP, y), str(pixel), _INK, font, "rm")
    for line, text in enumerate(pair.captions):
        draw.text((left, top + before.height + _GAP + line * _LINE), drawing.legible(text, font)[-190:], _INK, font)
    return np.asarray(sheet)


def contact_sheet(pairs: Sequence[BeforeAndAfter]) -> Pixels:
    if len(pairs) == 1 and all(pairs[0].size):
        return _ruled_sheet(pairs[0])
    columns = 1 if len(pairs) < 3 else 2
    width, height = _PAIR
    sheet = Image.new("RGB", (columns * width, -(-len(pairs) // columns) * height + _GAP), PAPER)
    font = drawing.font(_LINE - 4)
    for number, (before, after, captions, marks, _) in enumerate(pairs):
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
