"""HEIC and HEIF, by libheif. It turns and crops as it decodes, so these frames are always upright."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.io.formats import sizes
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import (
    D8,
    D10,
    D12,
    Depth,
    Frame,
    Source,
    Warn,
    at_once,
    upright,
)
from gpucat.io.tags import boxes, cicp, exif
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import Metadata, without_properties
from gpucat.system import extras

_QUALITIES = (10, 90)
_IDENTITY = 0  # matrix coefficients
_BT601 = 6
RULES = Rules(
    depths=(D8, D10, D12),
    largest=16_384,
    alpha=True,
    lossy=True,
    metadata=("EXIF", "XMP"),
    copies=30,
)


@dataclass(frozen=True)
class HeifStorage(sizes.SizedStorage):
    chroma: int = 444


def _container_facts(data: bytes) -> tuple[int | None, tuple[str, ...]]:
    """The primary image's coded size, and the names of what a new file will lack."""
    try:
        items, number = boxes.read_items(data)
    except ValueError:  # libheif is the judge of the file
        return None, boxes.motion_video(data)
    boxes.check_for_zeros(items)
    mastering = ("the mastering display (mdcv)",) if items[number].property(b"mdcv") else ()
    dropped = *boxes.untrue_of_new_pixels(data, items[number]), *mastering, *boxes.motion_video(data)
    return boxes.coded_size(items, number), dropped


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
        quality=None if nclx.get("matrix_coefficients") == _IDENTITY else 80,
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


def _pillow_mode(frame: Frame) -> str:
    mode = "RGBA" if frame.alpha else "RGB"
    return f"{mode};{frame.depth.bits}" if frame.depth.bits > 8 else mode


def _color_options(frame: Frame) -> dict[str, Any]:
    code = cicp.codes(frame.space)
    primaries, transfer = code or (cicp.UNSPECIFIED,) * 2
    options: dict[str, Any] = {"color_primaries": primaries, "transfer_characteristics": transfer, "full_range_flag": 1}
    if spaces.embedded_profile(frame.space) or not code:
        options["icc_profile"] = profile_of(frame.space)
    if frame.quality is None:
        return options | {"chroma": 444, "matrix_coefficients": _IDENTITY}
    return options | {"chroma": frame.storage_as(HeifStorage).chroma, "matrix_coefficients": _BT601}


def _metadata_options(metadata: Metadata) -> dict[str, bytes]:
    options = {}
    if block := replace(metadata, orientation=1).exif_block():
        options["exif"] = exif.PREFIX + block
    if xmp := without_properties(metadata.xmp, b"tiff:Orientation"):
        options["xmp"] = xmp
    return options


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    library = extras.require("heif", "writing HEIC")
    options = _color_options(frame) | _metadata_options(frame.metadata) | {"enc_params": {"preset": "fast"}}

    def encode(pixels: Pixels, quality: int) -> bytes:
        coded = io.BytesIO()
        library.encode(_pillow_mode(frame), pixels.shape[1::-1], pixels.tobytes(), coded, quality=quality, **options)
        return coded.getvalue()

    def coded_size(pixels: Pixels, quality: int) -> int:
        return boxes.coded_size(*boxes.read_items(encode(pixels, quality)))

    pixels = upright(frame.stored(), frame.metadata.orientation)
    is_lossless = frame.quality is None
    file.write(encode(pixels, -1 if is_lossless else sizes.quality_for(frame, pixels, coded_size, _QUALITIES)))
