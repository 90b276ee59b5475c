"""HEIC and HEIF, by libheif. It turns and crops as it decodes, so these frames are always upright."""

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import (
    D8,
    D10,
    D12,
    Depth,
    Frame,
    Source,
    Storage,
    Warn,
    at_once,
    upright,
)
from gpucat.io.tags import boxes, cicp, exif
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import Metadata, without_properties
from gpucat.system import extras

_TILE = 128
_TILES = 4  # along each side of the sample on which qualities are tried
_QUALITIES = (10, 90)
_TRIALS = 5
RULES = Rules(
    depths=(D8, D10, D12),
    largest=16_384,
    alpha=True,
    lossy=True,
    metadata=("EXIF", "XMP"),
    copies=30,
)


@dataclass(frozen=True)
class HeifStorage(Storage):
    chroma: int = 444
    bytes_per_pixel: float | None = None  # which a new file is to match, as HEVC records no quality

    def for_another_quality(self) -> "HeifStorage":
        return replace(self, bytes_per_pixel=None)


def _coded_bytes(items: dict[int, boxes.Item], number: int) -> int:
    """Of an image, or of its tiles."""
    tiles = [items[to] for kind, to in items[number].references if kind == b"dimg" and to in items]
    return sum(len(item.data) for item in tiles or [items[number]])


def _container_facts(data: bytes) -> tuple[int | None, tuple[str, ...]]:
    """The primary image's coded size, and the names of what a new file will lack."""
    try:
        items, number = boxes.read_items(data)
        mastering = ("the mastering display (mdcv)",) if items[number].property(b"mdcv") else ()
        return _coded_bytes(items, number), (*boxes.untrue_of_new_pixels(data, items[number]), *mastering)
    except ValueError:  # libheif is the judge of the file
        return None, ()


def _frame(image: Any, source: Source, data: bytes) -> Frame:
    size, dropped = _container_facts(data)
    info = image.info
    depth = Depth(image.info["bit_depth"])
    if info.get("aux") or info.get("depth_images"):
        source.warn("its gain map, depth map or other auxiliary images were dropped")
    nclx = info.get("nclx_profile", {})
    profile = info.get("icc_profile")
    code = nclx.get("color_primaries", cicp.UNSPECIFIED), nclx.get("transfer_characteristics", cicp.UNSPECIFIED)
    xmp = without_properties(info.get("xmp") or b"", b"tiff:Orientation")
    return Frame(
        "heif",
        image.size[1],
        image.size[0],
        depth,
        at_once(lambda: np.array(image), depth),
        alpha=image.has_alpha,
        premultiplied=image.has_alpha and image.premultiplied_alpha,
        metadata=replace(Metadata.from_exif(info.get("exif"), source.warn, xmp=xmp), orientation=1, dropped=dropped),
        quality=None if nclx.get("matrix_coefficients") == 0 else 80,
        storage=HeifStorage(
            chroma=info.get("chroma", 444), bytes_per_pixel=size and size / max(math.prod(image.size), 1)
        ),
        model="rgb" if image.mode.startswith("RGB") else "gray",
        declared=None if profile else source.declared(cicp.space, *code),
        profile=profile or None,
    )


def read(source: Source) -> list[Frame]:
    library = extras.require("heif", "reading HEIC")
    data = source.read()
    file = library.open_heif(data, convert_hdr_to_8bit=False, hdr_to_16bit=False)
    if len(file) > 1:
        source.warn("all but the primary one of its frames were dropped")
    return [_frame(file[file.primary_index], source, data)]


def _sample(pixels: Pixels) -> Pixels:
    """Tiles from all over a large picture."""
    for axis in (0, 1):
        if pixels.shape[axis] > _TILES * _TILE:
            starts = np.linspace(0, pixels.shape[axis] - _TILE, _TILES + 2)[1:-1].astype(int) // 64 * 64
            pixels = pixels.take((starts[:, None] + np.arange(_TILE)).ravel(), axis)
    return pixels


def _matching_quality(pixels: Pixels, bytes_per_pixel: float, encode: Callable[..., None]) -> int:
    """By bisection, the least that spends as many bytes as the input did."""
    sample = _sample(pixels)
    low, high = _QUALITIES
    for _ in range(_TRIALS):
        middle = (low + high) // 2
        trial = io.BytesIO()
        encode(sample, trial, middle)
        if _coded_bytes(*boxes.read_items(trial.getvalue())) < bytes_per_pixel * math.prod(sample.shape[:2]):
            low = middle
        else:
            high = middle
    return high


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    library = extras.require("heif", "writing HEIC")
    pixels = upright(frame.stored(), frame.metadata.orientation)
    metadata = replace(frame.metadata, orientation=1)
    storage = frame.storage_as(HeifStorage)
    code = cicp.codes(frame.space)
    lossless = frame.quality is None
    block = metadata.exif_block()
    primaries, transfer = code or (cicp.UNSPECIFIED,) * 2

    def encode(pixels: Pixels, file: BinaryIO, quality: int) -> None:
        library.encode(
            ("RGBA" if frame.alpha else "RGB") + (f";{frame.depth.bits}" if frame.depth.bits > 8 else ""),
            pixels.shape[1::-1],
            pixels.tobytes(),
            file,
            quality=quality,
            chroma=444 if lossless else storage.chroma,
            color_primaries=primaries,
            transfer_characteristics=transfer,
            matrix_coefficients=0 if lossless else 6,
            full_range_flag=1,
            icc_profile=profile_of(frame.space) if spaces.embedded_profile(frame.space) or not code else None,
            exif=exif.PREFIX + block if block else None,
            xmp=without_properties(metadata.xmp, b"tiff:Orientation") or None,
            enc_params={"preset": "fast"},
        )

    quality = frame.quality or -1
    if storage.bytes_per_pixel and not lossless:
        quality = _matching_quality(pixels, storage.bytes_per_pixel, encode)
    encode(pixels, file, quality)
