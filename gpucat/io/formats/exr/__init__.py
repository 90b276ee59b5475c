"""OpenEXR. Each colour layer of each part is a frame. Data channels and parts travel with them, bit for bit."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, BinaryIO

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.colorimetry.spaces import Space
from gpucat.io.formats.exr import color
from gpucat.io.formats.exr.layers import Header, Layer, color_layers
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D16, FLOAT, HALF, Depth, Frame, Source, Storage, Warn, at_once
from gpucat.io.tags.metadata import Metadata
from gpucat.system import extras

RULES = Rules(
    depths=(HALF, FLOAT),
    depth_synonyms={D16: HALF},
    alpha=True,
    premultiplied=True,
    always_premultiplied=True,
    frames=True,
    linear_only=True,
    orientation=False,
)

_STALE = ("channels", "preview", "chunkCount", *color.ATTRIBUTES)
# Attributes that place and store the pixels; --strip leaves these.
_WINDOWS = ("dataWindow", "displayWindow", "screenWindowCenter", "screenWindowWidth", "tiles", "type")
_STRUCTURE = (*_WINDOWS, "compression", "lineOrder", "name", "pixelAspectRatio", "view", "multiView", "whiteLuminance")
_HALF = 1  # the number of that pixel type
_CHANNEL_LIST = b"channels\0chlist\0"


class ExrFile:
    """A file's bytes, and what is read from them when it is asked for."""

    def __init__(self, data: bytes) -> None:
        self._data = data

    def __reduce__(self) -> tuple[type["ExrFile"], tuple[bytes]]:
        return ExrFile, (self._data,)

    @cached_property
    def headers(self) -> list[Header]:
        exr = extras.require("exr", "reading OpenEXR")
        return [dict(part.header) for part in exr.File(io.BytesIO(self._data), header_only=True).parts]

    @cached_property
    def channels(self) -> list[dict[str, Any]]:
        exr = extras.require("exr", "reading OpenEXR")
        parts = exr.File(io.BytesIO(self._data), separate_channels=True).parts
        if len(parts) != len(self.headers):
            raise ValueError("the OpenEXR data is truncated or corrupt")
        return [dict(part.channels) for part in parts]

    @cached_property
    def _types(self) -> list[dict[str, int]]:
        """Each part's pixel types, which the binding tells only once it has read the pixels."""
        data = self._data
        parts: list[dict[str, int]] = []
        at = 0
        while len(parts) < len(self.headers) and (at := data.find(_CHANNEL_LIST, at)) >= 0:
            at += len(_CHANNEL_LIST) + 4
            types = {}
            while data[at]:
                end = data.index(b"\0", at)
                types[data[at:end].decode("utf-8", "replace")] = data[end + 1]
                at = end + 17
            parts.append(types)
        return parts

    def depth(self, part: int, layer: Layer) -> Depth:
        types = self._types[part] if part < len(self._types) else {}
        return HALF if all(types.get(name) == _HALF for name in layer.color) else FLOAT

    def color_header(self, part: int) -> Header:
        """The first part names the space for those that do not."""
        own = self.headers[part]
        first = self.headers[0]
        if "colorInteropID" in own or first.get("colorInteropID") == "data":
            return own
        return {name: first[name] for name in color.ATTRIBUTES if name in first} | dict(own)


@dataclass(frozen=True)
class ExrStorage(Storage):
    file: ExrFile | None = None
    part: int = 0
    layer: Layer = Layer("", ("R", "G", "B"), ())  # noqa: RUF009 (it is immutable)
    fits: bool = True  # the pixels have the size of the part's windows and other channels

    def lost_in_other_formats(self) -> list[str]:
        assert self.file
        lost = []
        for header in self.file.headers:
            colors = {name for layer in color_layers(header) for name in layer.names}
            lost += sorted({channel.name for channel in header["channels"]} - colors)
        return [f"its channels {', '.join(lost)} were dropped"] if lost else []

    def resized(self) -> Storage:
        return replace(self, fits=False)


def _enlarged(plane: Pixels, shape: tuple[int, ...]) -> Pixels:
    """A subsampled plane, whose samples stand on the first pixel of each cell."""
    for axis, size in enumerate(shape):
        position = np.minimum(np.arange(size) * plane.shape[axis] / size, plane.shape[axis] - 1)
        share = np.expand_dims(position % 1, 1 - axis).astype(np.float32)
        plane = (
            plane.take(position.astype(int), axis) * (1 - share)
            + plane.take(np.ceil(position).astype(int), axis) * share
        )
    return plane


def _from_chroma(y: Pixels, ry: Pixels, by: Pixels, space: Space) -> list[Pixels]:
    wr, wg, wb = space.matrix[1].tolist()
    red, blue = ((_enlarged(plane, y.shape) + 1) * y for plane in (ry, by))
    return [red, (y - wr * red - wb * blue) / wg, blue]


def _frame(source: Source, file: ExrFile, part: int, layer: Layer) -> Frame:
    header = file.color_header(part)
    depth = file.depth(part, layer)
    space = source.declared(color.space_of, header)
    if space is None and "colorInteropID" in header:
        source.warn(f"its colorInteropID {header['colorInteropID']!r} is not known; name the space with --space")

    def decode() -> Pixels:
        planes = [file.channels[part][name].pixels for name in layer.names]
        if "RY" in layer.color:
            planes[:3] = _from_chroma(planes[0], planes[1], planes[2], color.space_of(header) or spaces.SRGB)
        return np.stack(planes, axis=2, dtype=depth.dtype, casting="unsafe")

    first, last = header["dataWindow"]
    width, height = (np.subtract(last, first, dtype=np.int64) + 1).tolist()
    return Frame(
        "exr",
        height,
        width,
        depth,
        at_once(decode),
        alpha=bool(layer.alpha),
        premultiplied=bool(layer.alpha),
        metadata=Metadata(own=tuple(name for name in header if name not in (*_STRUCTURE, *_STALE))),
        storage=ExrStorage(file, part, layer),
        model="gray" if len(layer.color) == 1 else "rgb",
        declared=space,
    )


def read(source: Source) -> list[Frame]:
    file = ExrFile(source.read())
    if any("deep" in str(header.get("type")) for header in file.headers):
        raise ValueError("deep OpenEXR images are not supported")
    if any("tiles" in header and header["tiles"].mode.name != "ONE_LEVEL" for header in file.headers):
        source.warn("the smaller levels of its mipmap were dropped")
    layers = [(part, layer) for part, header in enumerate(file.headers) for layer in color_layers(header)]
    if not layers:
        raise ValueError("the OpenEXR data has no colour channels")
    return [_frame(source, file, part, layer) for part, layer in layers]


def _planes(frame: Frame) -> dict[str, Pixels]:
    layer = frame.storage_as(ExrStorage).layer
    is_rgb = len(layer.color) == 3 and "RY" not in layer.color
    names = [*(layer.color if is_rgb else "RGB"), *(layer.alpha or [layer.prefix + "A"])]
    pixels = frame.pixels()
    return {name: np.ascontiguousarray(pixels[..., c]) for c, name in enumerate(names[: frame.channels])}


def _color_part(frames: Sequence[Frame]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The header and channels of the part that holds these layers."""
    first = frames[0]
    storage = first.storage_as(ExrStorage)
    old = storage.file.color_header(storage.part) if storage.file else {}
    kept = (*first.metadata.own, *(name for name in _STRUCTURE if storage.fits or name not in _WINDOWS))
    header = {name: old[name] for name in kept if name in old} | color.attributes(first.space, old, first.assumed)
    channels = dict(storage.file.channels[storage.part]) if storage.file and storage.fits else {}
    for frame in frames:
        for name in frame.storage_as(ExrStorage).layer.names:
            channels.pop(name, None)
        channels |= _planes(frame)
    return header, channels


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    exr = extras.require("exr", "writing OpenEXR")
    origin = frames[0].storage_as(ExrStorage)
    by_part: dict[int, list[Frame]] = {}
    for page, frame in enumerate(frames):
        by_part.setdefault(frame.storage_as(ExrStorage).part if origin.file else page, []).append(frame)
    parts = {number: _color_part(layers) for number, layers in by_part.items()}
    shared = {name: value for name, value in parts[min(parts)][0].items() if name == "chromaticities"}
    for number, old in enumerate(origin.file.headers if origin.file and origin.fits else ()):
        if origin.file and not color_layers(old):
            own = {
                name: value for name, value in old.items() if name not in ("channels", "chunkCount", "chromaticities")
            }
            parts[number] = own | shared, origin.file.channels[number]  # all parts must have the same chromaticities

    written = []
    for number, (header, channels) in sorted(parts.items()):
        header = {"compression": exr.ZIP_COMPRESSION, "type": exr.scanlineimage} | header
        if "tiles" in header:
            header["tiles"].mode = exr.ONE_LEVEL
        written.append(exr.Part(header, channels, header.get("name", f"page{number + 1}" if len(parts) > 1 else "")))
    exr.File(written).write(file)
