"""Fitting frames to the format that they are to be written in, and saying what is lost on the way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpucat.colorimetry.names import Names
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.io import color
from gpucat.io.formats import D8, D10, D12, D16, DOUBLE, FLOAT, FORMATS, HALF, WRITTEN, Format
from gpucat.io.frame import Depth, Frame, Pixels, Warn
from gpucat.io.metadata import Metadata

DEPTHS = Names(
    "depth",
    {"8": D8, "10": D10, "12": D12, "16": D16, "half": HALF, "float": FLOAT, "double": DOUBLE},
    {
        "32": "float",
        "64": "double",
        "float16": "half",
        "float32": "float",
        "float64": "double",
        "uint8": "8",
        "uint16": "16",
    },
)
_FROM_LOSSLESS = 95  # the quality of a JPEG that is made from a lossless file


@dataclass(frozen=True)
class Output:
    """What the user asked of the written file. Whatever is None follows the input."""

    format: str | None = None
    depth: Depth | None = None
    quality: int | None = None
    space: Space | None = None
    strip: bool = False

    @classmethod
    def parse(
        cls, format: str | None, depth: int | str | None, quality: int | None, space: Space | None, strip: bool
    ) -> "Output":
        if quality is not None and quality not in range(1, 101):
            raise ValueError(f"quality must be a whole number from 1 to 100, not {quality!r}")
        name = None if format is None else WRITTEN.canonical(format)
        output = cls(name, None if depth is None else DEPTHS[str(depth)], quality and int(quality), space, bool(strip))
        if name and output.depth:
            _asked_depth(output.depth, FORMATS[name])
        return output

    def target(self, frame: Frame) -> Format:
        own = FORMATS[frame.format]
        return FORMATS[self.format or own.instead or own.name]


def _asked_depth(depth: Depth, target: Format) -> Depth:
    depth = HALF if depth == D16 and target.name == "exr" else depth
    if depth not in target.depths:
        raise ValueError(f"{target.title} cannot hold {depth} samples, only {', '.join(map(str, target.depths))}")
    return depth


def _holds(wide: Depth, narrow: Depth) -> bool:
    if wide.floating and not narrow.floating:
        return narrow.bits <= np.finfo(wide.dtype).nmant
    return wide.floating == narrow.floating and wide.bits >= narrow.bits


def _depth(frame: Frame, target: Format, asked: Depth | None, warn: Warn) -> Depth:
    if asked:
        depth = _asked_depth(asked, target)
    elif frame.format == "jpeg" and frame.habits["lossless"] and target.name == "jpeg":
        depth = frame.depth
    else:  # few programs read 12-bit JPEG, so only such a file is written as one unasked
        offered = (D8,) if target.name == "jpeg" and frame.format != "jpeg" else target.depths
        depth = next((depth for depth in offered if _holds(depth, frame.depth)), offered[-1])
    if not _holds(depth, frame.depth):
        warn(f"its {frame.depth} samples were reduced to {depth}")
    return depth


def _space(frame: Frame, target: Format, depth: Depth, asked: Space | None, warn: Warn) -> Space:
    space = frame.home if asked in (None, frame.home) else asked
    assert space is not None
    if target.name == "exr" and not space._is_linear:
        if asked:
            warn(f"OpenEXR holds linear light, so it is written in linear {asked.name}")
        return space._linear
    scene_light = space._is_linear and (frame.depth.floating or depth.bits == 8 < frame.depth.bits)
    if not asked and ((scene_light and not depth.floating) or (space.white is None and space.name == "camera")):
        return SRGB  # few bits of linear light would show bands, and a camera's RGB is for no viewer
    return space


def _quality(frame: Frame, target: Format, asked: int | None) -> int | None:
    if target.name == "tiff":
        return frame.quality and (asked or frame.quality)
    if not target.can("lossy"):
        return None
    stays_lossless = target.can("lossless") or (frame.format == target.name and frame.quality is None)
    return asked or frame.quality or (None if stays_lossless else _FROM_LOSSLESS)


def _metadata(frame: Frame, target: Format, space: Space, strip: bool, warn: Warn) -> Metadata:
    metadata = frame.metadata
    if strip:
        return Metadata(metadata.orientation)
    present = {"exif": metadata.exif and frame.format != "tiff", "xmp": metadata.xmp, "iptc": metadata.iptc}
    lost = [name.upper() for name, value in present.items() if value and not target.can(name)]
    if frame.format != target.name and metadata.own:
        lost.append("comments or attributes")
        metadata = replace(metadata, own=())
    if lost:
        warn(f"its {', '.join(lost)} could not be kept in {target.title}")
    return metadata.for_new_pixels(space, space != frame.space)


def _conformed(frame: Frame, output: Output, warn: Warn) -> Frame:
    target = output.target(frame)
    if max(frame.height, frame.width) > target.largest:
        raise ValueError(f"{target.title} holds at most {target.largest:,} pixels a side")
    depth = _depth(frame, target, output.depth, warn)
    space = _space(frame, target, depth, output.space, warn)
    alpha, same = frame.alpha and target.can("alpha"), frame.format == target.name
    if frame.alpha and not alpha:
        warn(f"its alpha channel was dropped, as {target.title} has none")
    if not same and frame.habits.get("extra channels"):
        warn(f"its channels {', '.join(frame.habits['extra channels'])} were dropped")
    if not same and frame.levels:
        warn("the smaller levels of its pyramid were dropped")
    if target.name == "exr" and frame.metadata.orientation != 1:
        warn("OpenEXR records no orientation; its pixels are as they were stored")
    return replace(
        frame,
        format=target.name,
        depth=depth,
        space=space,
        alpha=alpha,
        premultiplied=alpha and target.can("premultiplied") and (frame.premultiplied or target.name == "exr"),
        metadata=_metadata(frame, target, space, output.strip, warn),
        quality=_quality(frame, target, output.quality),
        habits=frame.habits if same else {},
        levels=frame.levels if same else (),
    )


Recolor = Callable[[Frame, Frame], Callable[[Pixels], Pixels]]


def _rewritten(frame: Frame, output: Output, recolor: Recolor, warn: Warn) -> Frame:
    new = _conformed(frame, output, warn)
    adapt = recolor(frame, new)
    # Linear light stays premultiplied, so that light where alpha is 0 survives.
    as_it_is = frame.premultiplied and frame.space._is_linear and new.space._is_linear and new.premultiplied
    divide, multiply = frame.premultiplied and new.alpha and not as_it_is, new.premultiplied and not as_it_is

    def convert(pixels: Pixels) -> Pixels:
        pixels = adapt(color.unpremultiplied(pixels) if divide else pixels[..., : new.channels])
        return color.premultiplied(pixels) if multiply else pixels

    return new.mapped(convert, levels=tuple(_rewritten(level, output, recolor, warn) for level in new.levels))


def rewritten(frames: Sequence[Frame], output: Output, recolor: Recolor, warn: Warn) -> list[Frame]:
    """The frames to write. `recolor(old, new)` gives the function that takes pixels to `new`'s space and type."""
    if len(frames) > 1 and not output.target(frames[0]).can("frames"):
        warn(f"all but the first of its {len(frames)} frames were dropped")
        frames = frames[:1]
    return [_rewritten(frame, output, recolor, warn) for frame in frames]
