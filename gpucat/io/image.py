"""Whole images, for Python callers."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from gpucat import arrays
from gpucat.colorimetry.spaces import LINEAR_SRGB, SRGB, Space
from gpucat.colorimetry.whites import D65, White
from gpucat.documents import PathLike
from gpucat.files import replacing
from gpucat.io import formats, output
from gpucat.io.frame import Depth, Frame, Pixels, Source, at_once, upright
from gpucat.resolve import SpaceLike, as_space
from gpucat.transform import Transform


@dataclass(frozen=True, eq=False)
class Image:
    """A picture and what its numbers mean. `dataclasses.replace(image, pixels=...)` keeps its metadata.

    `pixels` has the shape (H, W, 3) or (H, W, 4) and lies as it is stored; `upright()` applies the EXIF
    `orientation`. Integers span their type's full range, whatever depth the file has.
    """

    pixels: Pixels = field(repr=False)
    space: Space
    orientation: int = 1
    premultiplied: bool = False
    assumed: bool = False  # the file did not say what its space is
    as_shot: White | None = None  # the white that a camera recorded in a raw file
    _frame: Frame | None = field(default=None, repr=False)

    def upright(self) -> Pixels:
        return upright(self.pixels, self.orientation)


@contextmanager
def reporting(path: PathLike) -> Iterator[Callable[[str], None]]:
    """Puts the file's name on errors, and on the warnings given to the function that this yields."""
    notes: dict[str, None] = {}
    try:
        yield notes.setdefault
    except (ValueError, TypeError) as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from error.__cause__
    for note in notes:
        warnings.warn(f"{os.fspath(path)}: {note}", stacklevel=4)


def read(path: PathLike, *, space: SpaceLike | None = None, max_pixels: int = formats.MAX_PIXELS) -> Image:
    """The first image of a file, as RGB or RGBA. `space` overrides what the file says.

    A file that cannot be read raises ValueError, and whatever is left behind gives a warning.
    """
    override = None if space is None else as_space(space)
    with Path(path).open("rb") as file, reporting(path) as warn:
        frame, *others = formats.open_frames(Source(file, warn, override), os.fspath(path))
        formats.check_size(frame.height, frame.width, max_pixels)
        if others:
            warn(f"only the first of its {len(others) + 1} frames was read")
        pixels, orientation = frame.pixels(), frame.metadata.orientation
    return Image(pixels, frame.space, orientation, frame.premultiplied, frame.assumed, frame.as_shot, frame)


def _as_frame(image: Image) -> Frame:
    pixels, old = arrays.pixels(image.pixels), image._frame
    if pixels.ndim != 3 or pixels.shape[2] not in (3, 4) or not pixels.size or arrays.on_device(pixels):
        raise ValueError(f"pixels must be a host array of shape (H, W, 3) or (H, W, 4), not {pixels.shape}")
    if image.orientation not in range(1, 9):
        raise ValueError(f"orientation must be from 1 to 8, not {image.orientation!r}")
    (height, width, channels), depth, space = pixels.shape, Depth.of(pixels.dtype), as_space(image.space)
    frame = old or Frame("npy", height, width, depth, at_once(lambda: pixels))
    unchanged = old is not None and space == old.space
    if (frame.height, frame.width) != (height, width) and frame.format == "exr":
        frame = replace(frame, habits={})  # its windows and other channels no longer fit
    return replace(
        frame,
        height=height,
        width=width,
        depth=frame.depth if frame.depth.dtype == pixels.dtype or (unchanged and frame.home != space) else depth,
        decode=at_once(lambda: pixels),
        piece=None,
        levels=(),
        alpha=channels == 4,
        premultiplied=channels == 4 and image.premultiplied,
        metadata=replace(frame.metadata, orientation=image.orientation),
        space=space,
        home=frame.home if unchanged else space,
    )


def write(
    path: PathLike,
    image: Image | Pixels,
    *,
    space: SpaceLike | None = None,
    format: str | None = None,
    depth: int | str | None = None,
    quality: int | None = None,
    strip: bool = False,
) -> None:
    """Writes an Image with its metadata, or an array, and tags the file. It replaces `path` once it is whole.

    `space` says what the pixels are in. By default an Image is in its own, integers in sRGB and floats in
    linear sRGB. The format is the suffix's unless given.
    """
    if not isinstance(image, Image):
        pixels = np.asarray(image)
        image = Image(pixels, LINEAR_SRGB if pixels.dtype.kind == "f" else SRGB)

    def recolor(old: Frame, new: Frame) -> Callable[[Pixels], Pixels]:
        transform = Transform(D65, D65, space=old.space, output_space=new.space)
        same = old.space == new.space and old.depth.dtype == new.depth.dtype
        if same and not (old.premultiplied or new.premultiplied):
            return lambda pixels: pixels
        return lambda pixels: transform(pixels, dtype=new.depth.dtype)

    with reporting(path) as warn:
        frame = _as_frame(image if space is None else replace(image, space=as_space(space)))
        wanted = output.Output.parse(format or Path(path).suffix, depth, quality, None, strip)
        frames = output.rewritten([frame], wanted, recolor, warn)
        with replacing(Path(path)) as file:
            formats.write_frames(frames, file, warn)
