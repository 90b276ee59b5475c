"""Fitting frames to the format that they are to be written in, and saying what is lost on the way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.colorimetry.kinds import Kind, kind_of
from gpucat.colorimetry.matrices import Triple, triple
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.io import color, gaps
from gpucat.io.formats import FORMATS, WRITTEN, Format
from gpucat.io.frame import D8, D10, D12, D16, DOUBLE, FLOAT, HALF, Depth, Frame, Storage, Warn, at_once
from gpucat.io.tags.metadata import Metadata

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
_WHITE = (1.0, 1.0, 1.0)
_FROM_LOSSLESS = 95  # the quality of a JPEG that is made from a lossless file


@dataclass(frozen=True)
class Output:
    """What the user asked of the written file. Whatever is None follows the input."""

    format: str | None = None
    depth: Depth | None = None
    quality: int | None = None
    space: Space | None = None
    strip: bool = False
    background: Triple | None = None  # in sRGB from 0 to 1, for where alpha must go

    @classmethod
    def parse(
        cls,
        format: str | None,
        depth: int | str | None,
        quality: int | None,
        space: Space | None,
        strip: bool,
        background: str | None = None,
    ) -> "Output":
        if quality is not None and quality not in range(1, 101):
            raise ValueError(f"quality must be a whole number from 1 to 100, not {quality!r}")
        name = None if format is None else WRITTEN.canonical(format)
        output = cls(name, None if depth is None else DEPTHS[str(depth)], quality and int(quality), space, bool(strip))
        if background is not None:
            output = replace(output, background=_parse_color(background))
        if name:
            FORMATS[name].require_extra("writing")
        if name and output.depth:
            _asked_depth(output.depth, FORMATS[name])
        return output

    def target(self, frame: Frame) -> Format:
        own = FORMATS[frame.format]
        return FORMATS[self.format or own.written_as or own.name]

    def asks_for_a_change(self, frame: Frame) -> bool:
        """Whether a copy of the frame's own file would not be what was asked for."""
        target = self.target(frame)
        if self.strip or target.name != frame.format:
            return True
        if self.depth and target.rules.depth_synonyms.get(self.depth, self.depth) != frame.depth:
            return True
        if self.space and self.space != frame.space:
            return True
        if self.quality and frame.storage.for_another_quality() != frame.storage:
            return True
        return _quality(frame, target, self.quality) != frame.quality


def _parse_color(text: str) -> Triple:
    from PIL import ImageColor

    try:
        rgb = ImageColor.getrgb(f"rgb({text})" if text[:1].isdecimal() and "," in text else text)
    except ValueError:
        rgb = (-1, -1, -1)
    if not 0 <= min(rgb) <= max(rgb) <= 255:
        raise ValueError(f"a background is a name such as black, #rrggbb, or R,G,B from 0 to 255, not {text!r}")
    return triple(np.array(rgb[:3]) / 255)


def _asked_depth(depth: Depth, target: Format) -> Depth:
    depth = target.rules.depth_synonyms.get(depth, depth)
    if depth not in target.rules.depths:
        raise ValueError(f"{target.title} cannot hold {depth} samples, only {', '.join(map(str, target.rules.depths))}")
    return depth


def _holds(wide: Depth, narrow: Depth) -> bool:
    if wide.floating and not narrow.floating:
        return narrow.bits <= np.finfo(wide.dtype).nmant
    return wide.floating == narrow.floating and wide.bits >= narrow.bits


def _depth(frame: Frame, target: Format, asked: Depth | None, warn: Warn) -> Depth:
    same_format = frame.format == target.name
    if asked:
        depth = _asked_depth(asked, target)
    elif same_format and frame.storage.keeps_any_depth:
        depth = frame.depth
    else:
        offered = target.rules.depths if same_format else target.rules.usual_depths or target.rules.depths
        depth = next((depth for depth in offered if _holds(depth, frame.depth)), offered[-1])
    if not _holds(depth, frame.depth):
        warn(f"its {frame.depth} samples were reduced to {depth}")
    return depth


def _space(frame: Frame, target: Format, depth: Depth, asked: Space | None, warn: Warn) -> Space:
    space = frame.default_output_space if asked in (None, frame.default_output_space) else asked
    assert space is not None
    if untagged := target.rules.only_space:
        if asked not in (None, untagged):
            raise ValueError(
                f"{target.title} cannot say what space it is in, so it is written in {untagged.name} alone"
            )
        return untagged
    if target.rules.linear_only and not spaces.is_linear(space):
        if asked:
            warn(f"{target.title} holds linear light, so it is written in linear {asked.name}")
        return spaces.linear(space)
    scene_light = spaces.is_linear(space) and (frame.depth.floating or depth.bits == 8 < frame.depth.bits)
    if not asked and ((scene_light and not depth.floating) or (space.white is None and space.name == "camera")):
        return SRGB  # few bits of linear light would show bands, and a camera's RGB is for no viewer
    return space


def _quality(frame: Frame, target: Format, asked: int | None) -> int | None:
    rules = target.rules
    was_lossless = frame.quality is None
    if not rules.lossy or (was_lossless and rules.lossy_only_if_it_was):
        return None
    if asked or not was_lossless:
        return asked or frame.quality
    return None if rules.lossless or frame.format == target.name else _FROM_LOSSLESS


def _with_true_gain_map(frame: Frame, target: Format, space: Space, depth: Depth, strip: bool, warn: Warn) -> Metadata:
    """A gain that is the same for all channels commutes with any matrix, so it holds while the picture stays SDR."""
    metadata = frame.metadata
    stays_sdr = depth == D8 and kind_of(space) is Kind.FINISHED
    if not metadata.gain_map or (stays_sdr and "gain map" in target.rules.metadata and not strip):
        return metadata
    warn("its gain map was dropped, so the picture has lost its HDR")
    return replace(metadata, gain_map=None)


def _metadata(frame: Frame, target: Format, space: Space, depth: Depth, strip: bool, warn: Warn) -> Metadata:
    metadata = _with_true_gain_map(frame, target, space, depth, strip, warn)
    if strip:
        return Metadata(metadata.orientation)
    # Each kind's name, whether the frame has any, and the block that would hold it.
    kinds = (
        ("EXIF tags", metadata.says_more_than_its_geometry, "EXIF"),
        ("resolution", metadata.dpi, "EXIF"),
        ("XMP", metadata.xmp, "XMP"),
        ("IPTC", metadata.iptc, "IPTC"),
        ("Photoshop resources", metadata.photoshop, "IPTC"),
    )
    lost = [name for name, is_present, block in kinds if is_present and block not in target.rules.metadata]
    if frame.format != target.name and metadata.own:
        lost += metadata.own_names or ["comments or attributes"]
        metadata = replace(metadata, own=())
    if metadata.dropped:
        warn(f"these were dropped, as they would not be true of the new pixels: {', '.join(metadata.dropped)}")
    if lost:
        warn(f"its {', '.join(lost)} could not be kept in {target.title}")
    return metadata.for_new_pixels(space, space != frame.space)


def _warn_of_losses(frame: Frame, target: Format, warn: Warn) -> None:
    if frame.alpha and not target.rules.alpha:
        warn(f"its alpha channel was dropped, as {target.title} has none; it was laid on the background (--background)")
    if frame.format != target.name:
        for loss in frame.storage.lost_in_other_formats():
            warn(loss)
        if frame.no_data is not None:
            warn(f"{target.title} cannot mark its no-data pixels, so they were adapted like the rest")
        if frame.levels:
            warn("the smaller levels of its pyramid were dropped")
    if frame.metadata.orientation != 1 and not target.rules.orientation:
        warn(f"{target.title} records no orientation; its pixels are as they were stored")


def _conformed(frame: Frame, output: Output, warn: Warn) -> Frame:
    target = output.target(frame)
    rules = target.rules
    if max(frame.height, frame.width) > rules.largest:
        raise ValueError(f"{target.title} holds at most {rules.largest:,} pixels a side")
    depth = _depth(frame, target, output.depth, warn)
    space = _space(frame, target, depth, output.space, warn)
    _warn_of_losses(frame, target, warn)
    alpha = frame.alpha and rules.alpha
    same_format = frame.format == target.name
    storage = frame.storage.for_another_quality() if output.quality else frame.storage
    return replace(
        frame,
        format=target.name,
        depth=depth,
        space=space,
        alpha=alpha,
        premultiplied=alpha and rules.premultiplied and (frame.premultiplied or rules.always_premultiplied),
        metadata=_metadata(frame, target, space, depth, output.strip, warn),
        quality=_quality(frame, target, output.quality),
        storage=storage if same_format else Storage(),
        no_data=gaps.converted_mark(frame, depth) if same_format else None,
        levels=frame.levels if same_format else (),
    )


Recolor = Callable[[Frame, Frame], Callable[[Pixels], Pixels]]


def _cropped(frame: Frame, rows: slice, columns: slice) -> Frame:
    decode = at_once(lambda: frame.pixels()[rows, columns])
    return replace(frame, height=rows.stop - rows.start, width=columns.stop - columns.start, decode=decode, piece=None)


def _rewritten(frame: Frame, output: Output, recolor: Recolor, warn: Warn) -> Frame:
    if output.target(frame).name != frame.format and (shown := frame.storage.crop(frame.height, frame.width)):
        frame = _cropped(frame, *shown)
    new = _conformed(frame, output, warn)
    adapt = recolor(frame, new)
    if frame.no_data is not None and new.no_data is not None:
        adapt = gaps.kept(adapt, frame.no_data, new.no_data)
    # Linear light stays premultiplied, so that light where alpha is 0 survives.
    as_it_is = (
        frame.premultiplied and spaces.is_linear(frame.space) and spaces.is_linear(new.space) and new.premultiplied
    )
    divide = frame.premultiplied and not as_it_is
    multiply = new.premultiplied and not as_it_is

    def convert(pixels: Pixels) -> Pixels:
        pixels = adapt(color.unpremultiplied(pixels) if divide else pixels)
        if frame.alpha and not new.alpha:
            return color.composited(pixels, output.background or _WHITE, new.space)
        return color.premultiplied(pixels) if multiply else pixels

    return new.mapped(convert, levels=tuple(_rewritten(level, output, recolor, warn) for level in new.levels))


def rewritten(frames: Sequence[Frame], output: Output, recolor: Recolor, warn: Warn) -> list[Frame]:
    """The frames to write. `recolor(old, new)` gives the function that takes pixels to `new`'s space and type."""
    if len(frames) > 1 and not output.target(frames[0]).rules.frames:
        warn(f"all but the first of its {len(frames)} frames were dropped")
        frames = frames[:1]
    return [_rewritten(frame, output, recolor, warn) for frame in frames]
