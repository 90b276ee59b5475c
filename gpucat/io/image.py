"""Whole images, for Python callers."""

import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from gpucat import arrays
from gpucat.arrays import masks
from gpucat.arrays.types import Pixels
from gpucat.colorimetry.resolve import SpaceLike, as_space
from gpucat.colorimetry.spaces import LINEAR_SRGB, SRGB, Space
from gpucat.colorimetry.whites import D65, White
from gpucat.io import codecs, color, output
from gpucat.io.frame import Depth, Frame, Source, at_once, upright
from gpucat.system.files import PathLike, replacing
from gpucat.transform import Transform

_BARE_ARRAY = "npy"  # the format whose rules suit pixels that came from no file


@dataclass(frozen=True, eq=False)
class Image:
    """A picture and what its numbers mean. `dataclasses.replace(image, pixels=...)` keeps its metadata.

    Args:
        pixels: of shape (H, W, 3) or (H, W, 4), as they are stored. Integers span their type's full range,
            whatever depth the file has.
        space: what they mean.
        orientation: EXIF's, from 1 to 8.
        premultiplied: the colours are multiplied by alpha.
        assumed: the file did not say what its space is.
        as_shot: the white that a camera recorded in a raw file.
    """

    pixels: Pixels = field(repr=False)
    space: Space
    orientation: int = 1
    premultiplied: bool = False
    assumed: bool = False
    as_shot: White | None = None
    _frame: Frame | None = field(default=None, repr=False)
    _path: str | None = field(default=None, repr=False)

    def upright(self) -> Pixels:
        """A view of the pixels as they are shown, with the orientation applied."""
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


def read(path: PathLike, *, space: SpaceLike | None = None, max_pixels: int = codecs.MAX_PIXELS) -> Image:
    """The first image of a file, as RGB or RGBA. Whatever is left behind gives a warning.

    Args:
        path: the file. Its format is told by its content.
        space: overrides what the file says.
        max_pixels: a larger image is refused before it is decoded.

    Raises:
        ValueError: if the file is damaged, too large or of an unknown format.
        OSError: if it cannot be opened.
        ImportError: if its format needs an extra that is not installed.
    """
    override = color.override(space)
    with Path(path).open("rb") as file, reporting(path) as warn:
        frame, *others = codecs.open_frames(Source(file, warn, override), os.fspath(path))
        codecs.check_size(frame.height, frame.width, max_pixels)
        if others:
            warn(f"only the first of its {len(others) + 1} frames was read")
        if frame.storage.extra_bands:
            warn("its extra samples, which are not alpha, were not read")
        return image_of(frame, os.fspath(path))


def image_of(frame: Frame, path: str | None) -> Image:
    """The frame, decoded."""
    facts = frame.space, frame.metadata.orientation, frame.premultiplied, frame.assumed, frame.as_shot
    return Image(frame.pixels(), *facts, frame.without_pixels(), path)


def path_of(image: Image) -> str | None:
    """That of the file which it was read from."""
    return image._path


def holds_data(image: Image) -> bool:
    return bool(image._frame and image._frame.is_data)


def _resized(frame: Frame) -> Frame:
    metadata = frame.metadata
    if metadata.gain_map:
        metadata = replace(metadata, gain_map=None, dropped=(*metadata.dropped, "its gain map"))
    return replace(frame, storage=frame.storage.resized(), metadata=metadata)


def frame_of(image: Image) -> Frame:
    pixels = arrays.pixels(image.pixels)
    old = image._frame
    if pixels.ndim != 3 or pixels.shape[2] not in (3, 4) or not pixels.size or arrays.on_device(pixels):
        raise ValueError(f"pixels must be a host array of shape (H, W, 3) or (H, W, 4), not {pixels.shape}")
    if image.orientation not in range(1, 9):
        raise ValueError(f"orientation must be from 1 to 8, not {image.orientation!r}")
    height, width, channels = pixels.shape
    depth = Depth.of(pixels.dtype)
    space = as_space(image.space)
    frame = old or Frame(_BARE_ARRAY, height, width, depth, at_once(lambda: pixels))
    unchanged = old is not None and space == old.space
    if (frame.height, frame.width) != (height, width):
        frame = _resized(frame)
    was_converted_on_reading = unchanged and frame.default_output_space != space
    if frame.depth.dtype == pixels.dtype or was_converted_on_reading:
        depth = frame.depth
    return replace(
        frame,
        height=height,
        width=width,
        depth=depth,
        as_shot=image.as_shot,
        assumed=image.assumed,
        decode=at_once(lambda: pixels),
        piece=None,
        levels=(),
        alpha=channels == 4,
        premultiplied=channels == 4 and image.premultiplied,
        metadata=replace(frame.metadata, orientation=image.orientation),
        is_data=False,
        no_data=frame.no_data if frame.depth.dtype == pixels.dtype else None,
        space=space,
        default_output_space=frame.default_output_space if unchanged else space,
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
    """Writes an image, tagged with its space. Whatever the format cannot hold gives a warning.

    Args:
        path: the file, which is replaced only once the new one is whole.
        image: an Image, whose metadata is kept; or an array of shape (H, W, 3) or (H, W, 4).
        space: what the pixels are in. By default an Image is in its own, integers in sRGB and floats in linear sRGB.
        format: such as "png". By default it is the suffix's.
        depth: 8, 10, 12, 16, "half", "float" or "double". By default it is the nearest to the pixels' own.
        quality: from 1 to 100, for a lossy format.
        strip: remove all metadata but colour and orientation.

    Raises:
        ValueError: if the format is unknown, or cannot hold the depth or size.
        OSError: if the file cannot be written.
    """
    if not isinstance(image, Image):
        pixels = arrays.borrow(image)
        if masks.is_masked(image):
            warnings.warn(f"{os.fspath(path)}: a mask is not written; give it as a fourth channel", stacklevel=2)
        image = Image(pixels, LINEAR_SRGB if pixels.dtype.kind == "f" else SRGB)

    def recolor(old: Frame, new: Frame) -> Callable[[Pixels], Pixels]:
        transform = Transform(D65, D65, space=old.space, output_space=new.space)
        same = old.space == new.space and old.depth.dtype == new.depth.dtype
        if same and not (old.premultiplied or new.premultiplied):
            return lambda pixels: pixels
        return lambda pixels: transform(pixels, dtype=new.depth.dtype)

    with reporting(path) as warn:
        frame = frame_of(image if space is None else replace(image, space=as_space(space)))
        wanted = output.Output.parse(format or Path(path).suffix, depth, quality, None, strip)
        frames = output.rewritten([frame], wanted, recolor, warn)
        with replacing(Path(path)) as file:
            codecs.write_frames(frames, file, warn)
