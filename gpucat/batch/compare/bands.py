"""A file's picture as bands of rows, so that two can be compared in little memory."""

import os
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry.spaces import Space
from gpucat.io import codecs
from gpucat.io.frame import Frame, Source, upright
from gpucat.io.image import reporting

_BAND = 1 << 19  # pixels


def open_first(path: Path, space: Space | None, max_pixels: int, stack: ExitStack) -> Frame:
    """Its errors and warnings name the file, also those that come as it is decoded."""
    file = stack.enter_context(path.open("rb"))
    notes: list[str] = []
    with reporting(path) as warn:
        frame, *others = codecs.open_frames(Source(file, notes.append, space), os.fspath(path))
        codecs.check_size(*(frame.piece or (frame.height, frame.width)), max_pixels)
        if others:
            warn(f"only the first of its {len(others) + 1} frames was read")
        if frame.storage.extra_bands:
            warn("its extra samples, which are not alpha, were not read")

    def decode() -> Iterator[Pixels]:
        with reporting(path) as warn:
            yield from frame.decode()
            for note in notes:
                warn(note)

    return replace(frame, decode=decode)


def decoded(frame: Frame) -> Frame:
    """A frame that is decoded whole, without its file's bytes. One that comes in pieces stays as it is."""
    if frame.piece:
        return frame
    (pixels,) = frame.decode()
    return frame.without_pixels().holding(pixels)


def turned_upright(frame: Frame) -> Frame:
    pixels = upright(frame.pixels(), frame.metadata.orientation)
    return replace(frame.holding(pixels), metadata=replace(frame.metadata, orientation=1))


def _whole_rows(frame: Frame) -> Iterator[Pixels]:
    """Tiles are joined side by side."""
    left = 0
    for piece in frame.decode():
        if piece.shape[1] == frame.width:
            yield piece
            continue
        if not left:
            rows = np.empty((len(piece), frame.width, piece.shape[2]), piece.dtype)
        rows[:, left : left + piece.shape[1]] = piece
        left = (left + piece.shape[1]) % frame.width
        if not left:
            yield rows


def in_step(first: Frame, second: Frame) -> Iterator[tuple[Pixels, Pixels]]:
    """The same rows of each of two frames of one size, from the top down."""
    most = max(_BAND // first.width, 1)
    others = _whole_rows(second)
    other = np.empty(0)
    for rows in _whole_rows(first):
        while len(rows):
            other = other if len(other) else next(others)
            count = min(len(rows), len(other), most)
            yield rows[:count], other[:count]
            rows, other = rows[count:], other[count:]
    next(others, None)  # which gives its warnings
