"""Camera raw files, by LibRaw: demosaiced, but linear, unscaled and without white balance."""

import io
import struct
from dataclasses import replace
from typing import Any

import numpy as np

from gpucat.backends.types import Pixels
from gpucat.colorimetry import spaces
from gpucat.colorimetry.matrices import Array, inverse
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.whites import White
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import Depth, Frame, Source, at_once
from gpucat.io.tags import ifd
from gpucat.io.tags.metadata import Metadata
from gpucat.io.tags.tiff_tags import Tag
from gpucat.system import extras

RULES = Rules(for_sensor_data=True, copies=6, records_white=True, highlights="neutral", output_space=SRGB)


_ORIENTATIONS = (1, 2, 4, 3, 5, 8, 6, 7)  # by LibRaw's `flip`
_KEPT = (Tag.DESCRIPTION, Tag.MAKE, Tag.MODEL, Tag.DATE_TIME, Tag.ARTIST, Tag.COPYRIGHT)


def _to_xyz(raw: Any, source: Source) -> Array:
    """From the camera's own RGB. LibRaw has a DNG's matrix to sRGB, and for other cameras one from XYZ."""
    daylight = np.array(raw.daylight_whitebalance[:3])
    if raw.color_matrix[:, :3].any() and daylight.all():
        return np.asarray(SRGB.matrix @ raw.color_matrix[:, :3] * daylight)
    if raw.rgb_xyz_matrix[:3].any():
        return inverse(raw.rgb_xyz_matrix[:3].astype(np.float64))
    if not source.space:
        source.warn("no colour matrix is known for this camera, so its primaries were taken to be sRGB's")
    return SRGB.matrix


def _metadata(data: bytes) -> Metadata:
    """Most raw formats are TIFF within. Their other tags, and maker notes, are about the sensor's data."""
    order = {b"II": "<", b"MM": ">"}.get(data[:2])
    if order is None:
        return Metadata()
    try:
        tags = ifd.read(io.BytesIO(data), struct.unpack_from(order + "I", data, 4)[0], order)
    except ValueError:
        return Metadata()
    children = {tag: child.without((Tag.MAKER_NOTE,)) for tag, child in tags.children.items()}
    kept = ifd.Directory(order, {tag: tags.entries[tag] for tag in _KEPT if tag in tags.entries}, children)
    return Metadata(exif=kept, xmp=tags.data(Tag.XMP))


def read(source: Source) -> list[Frame]:
    rawpy = extras.require("raw", "reading raw files")
    data = source.read()
    raw = rawpy.RawPy()
    try:
        raw.open_buffer(io.BytesIO(data))
    except rawpy.LibRawError:
        raise ValueError("LibRaw does not know this raw format, or the file is truncated") from None
    sizes = raw.sizes
    if raw.num_colors != 3:
        raise ValueError(f"raw files with {raw.num_colors} colours are not supported")
    balance = np.array(raw.camera_whitebalance[:3])
    if not balance.all():
        source.warn("it records no white balance, so daylight stands for as-shot")
        balance = np.array(raw.daylight_whitebalance[:3])
    # A neutral whose strongest channel is just clipping has a luminance of 1.
    neutral = balance.min() / balance
    matrix = _to_xyz(raw, source)
    space = source.space or Space.from_matrix(matrix / (matrix @ neutral)[1], name="camera")

    def decode() -> Pixels:
        pixels: Pixels = raw.postprocess(
            output_color=rawpy.ColorSpace.raw,
            output_bps=16,
            gamma=(1, 1),
            user_wb=[1, 1, 1, 1],
            user_flip=0,
            no_auto_bright=True,
            adjust_maximum_thr=0,
        )
        return pixels

    as_shot = White.from_xyz(*spaces.to_xyz(space) @ neutral)
    metadata = replace(_metadata(data), orientation=_ORIENTATIONS[sizes.flip & 7])
    return [
        Frame(
            "raw",
            sizes.height,
            sizes.width,
            Depth(16),
            at_once(decode),
            metadata=metadata,
            declared=space,
            as_shot=as_shot,
        )
    ]
