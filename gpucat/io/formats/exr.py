"""OpenEXR. Each part is a frame; its other channels, windows and attributes travel with it."""

import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, BinaryIO

import numpy as np

from gpucat.backends.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.colorimetry.spaces import Space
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


_XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)
_STALE = ("channels", "chromaticities", "preview", "chunkCount", "acesImageContainerFlag", "colorInteropID")
# Attributes that place and store the pixels; --strip leaves these.
_STRUCTURE = ("compression", "dataWindow", "displayWindow", "lineOrder", "name", "pixelAspectRatio", "tiles", "type")
_STRUCTURE_TOO = ("screenWindowCenter", "screenWindowWidth", "view", "multiView", "whiteLuminance")


@dataclass(frozen=True)
class ExrStorage(Storage):
    header: dict[str, object] = field(default_factory=dict)  # the attributes that place and store the pixels
    layer: str = ""  # what the names of the colour channels begin with
    other_names: tuple[str, ...] = ()
    other_channels: Callable[[], dict[str, object]] = dict
    other_parts: Callable[[], list[object]] = list  # those without colour, which follow the last with it

    def lost_in_other_formats(self) -> list[str]:
        return [f"its channels {', '.join(self.other_names)} were dropped"] if self.other_names else []

    def resized(self) -> Storage:
        return Storage()  # its windows and other channels no longer fit


def _space(header: dict[str, Any]) -> Space | None:
    if "chromaticities" not in header:
        return None
    xy = np.reshape(header["chromaticities"], (4, 2)).astype(np.float64).round(6)
    if np.allclose(xy[:3].ravel(), _XYZ[:6], atol=1e-4):
        return spaces.XYZ
    return spaces.standard(Space.from_primaries(xy[:3], (xy[3, 0], xy[3, 1]), name="EXR chromaticities"))


def _chromaticities(space: Space) -> tuple[float, ...]:
    if space == spaces.XYZ:
        return _XYZ
    if space.white is None:
        raise ValueError(f"OpenEXR cannot describe the space {space.name!r}; choose one with --output-space")
    columns = np.column_stack([space.matrix, space.white.xyz])
    return tuple((columns[:2] / columns.sum(axis=0)).T.ravel().tolist())


def _color_channels(names: set[str]) -> list[str]:
    """R, G and B; or luminance and chroma; or those of the only layer; or a lone channel, as grey."""
    layers = sorted(name[:-1] for name in names if name[-2:] == ".R" and {name[:-1] + c for c in "GB"} <= names)
    for wanted in (["R", "G", "B"], ["Y", "RY", "BY"], ["Y"], *([layer + c for c in "RGB"] for layer in layers[:1])):
        if set(wanted) <= names:
            return wanted
    return sorted(names - {"A"}) if len(names - {"A"}) == 1 and names & set("RGB") else []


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


def _sample_types(data: bytes) -> list[int]:
    """For each part, whether any channel is FLOAT (2). The binding tells that only once it has read the pixels."""
    types = []
    at = 0
    while (at := data.find(b"channels\0chlist\0", at, 1 << 22)) >= 0:
        at = at + 20
        found = {}
        while data[at]:
            end = data.index(b"\0", at)
            found[data[at:end].decode("utf-8", "replace")] = data[end + 1]
            at = end + 17
        types.append(max((found[name] for name in _color_channels(set(found))), default=1))
    return types


def read(source: Source) -> list[Frame]:
    exr = extras.require("exr", "reading OpenEXR")
    data = source.read()
    headers = [dict(part.header) for part in exr.File(io.BytesIO(data), header_only=True).parts]

    @cache
    def channels(part: int) -> dict[str, Any]:
        parts = whole()
        if len(parts) != len(headers):
            raise ValueError("the OpenEXR data is truncated or corrupt")
        return dict(parts[part].channels)

    @cache
    def whole() -> Any:
        return exr.File(io.BytesIO(data), separate_channels=True).parts

    def frame(part: int, header: dict[str, Any], sample_type: int) -> Frame:
        names = {channel.name for channel in header["channels"]}
        color = _color_channels(names)
        alpha = [name for name in [color[0].removesuffix("R") + "A" if len(color[0]) > 1 else "A"] if name in names]
        others = sorted(names - {*color, *alpha})
        if any(name.endswith(".R") for name in others):
            source.warn(f"only {', '.join(color)} were adapted; its other layers are unchanged")
        if "tiles" in header and header["tiles"].mode != exr.ONE_LEVEL:
            source.warn("the smaller levels of its mipmap were dropped")
            header["tiles"].mode = exr.ONE_LEVEL
        space = source.declared(_space, header)
        depth = Depth(16 if sample_type == 1 else 32, True)

        def decode() -> Pixels:
            planes = [channels(part)[name].pixels for name in color + alpha]
            if "RY" in color:
                planes[:3] = _from_chroma(planes[0], planes[1], planes[2], _space(header) or spaces.SRGB)
            return np.stack(planes, axis=2, dtype=depth.dtype, casting="unsafe")

        width, height = (np.subtract(*header["dataWindow"][::-1], dtype=np.int64) + 1).tolist()
        structure = {name: header[name] for name in _STRUCTURE + _STRUCTURE_TOO if name in header}
        return Frame(
            "exr",
            height,
            width,
            depth,
            at_once(decode),
            alpha=bool(alpha),
            premultiplied=bool(alpha),
            metadata=Metadata(own=tuple(item for item in header.items() if item[0] not in (*structure, *_STALE))),
            storage=ExrStorage(
                header=structure,
                layer=color[0][:-1],
                other_names=tuple(others),
                other_channels=lambda: {name: channels(part)[name] for name in others},
                other_parts=lambda: [whole()[n] for n in colorless] if part == colored[-1] else [],
            ),
            model="gray" if len(color) == 1 else "rgb",
            declared=space,
        )

    if any("deep" in str(header.get("type")) for header in headers):
        raise ValueError("deep OpenEXR images are not supported")
    colored = [n for n, header in enumerate(headers) if _color_channels({c.name for c in header["channels"]})]
    colorless = sorted(set(range(len(headers))) - set(colored))
    if not colored:
        raise ValueError("the OpenEXR data has no colour channels")
    types = _sample_types(data)
    return [frame(n, headers[n], types[n] if n < len(types) else 2) for n in colored]


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    exr = extras.require("exr", "writing OpenEXR")
    parts = []
    for number, frame in enumerate(frames):
        storage = frame.storage_as(ExrStorage)
        pixels = frame.pixels()
        header = {"compression": exr.ZIP_COMPRESSION, "type": exr.scanlineimage} | storage.header
        header |= dict(frame.metadata.own, chromaticities=_chromaticities(frame.space))
        names = [storage.layer + letter for letter in "RGBA"[: frame.channels]]
        channels = {name: np.ascontiguousarray(pixels[..., c]) for c, name in enumerate(names)}
        name = header.get("name", f"page{number + 1}" if len(frames) > 1 else "")
        parts += [exr.Part(header, channels | storage.other_channels(), name), *storage.other_parts()]
    exr.File(parts).write(file)
