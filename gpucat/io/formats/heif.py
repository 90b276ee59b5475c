"""HEIC and HEIF, by libheif. It turns and crops as it decodes, so these frames are always upright."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, BinaryIO

import numpy as np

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
from gpucat.io.tags import cicp, exif
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import Metadata, without_properties
from gpucat.system import extras

RULES = Rules(
    from_cameras=True,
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


def _frame(image: Any, source: Source) -> Frame:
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
        metadata=replace(Metadata.from_exif(info.get("exif"), source.warn, xmp=xmp), orientation=1),
        quality=None if nclx.get("matrix_coefficients") == 0 else 80,
        storage=HeifStorage(chroma=info.get("chroma", 444)),
        model="rgb" if image.mode.startswith("RGB") else "gray",
        declared=None if profile else source.declared(cicp.space, *code),
        profile=profile or None,
    )


def read(source: Source) -> list[Frame]:
    library = extras.require("heif", "reading HEIC")
    file = library.open_heif(source.read(), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    if len(file) > 1:
        source.warn("all but the primary one of its frames were dropped")
    return [_frame(file[file.primary_index], source)]


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    library = extras.require("heif", "writing HEIC")
    pixels = upright(frame.stored(), frame.metadata.orientation)
    metadata = replace(frame.metadata, orientation=1)
    code = cicp.codes(frame.space)
    lossless = frame.quality is None
    block = metadata.exif_block()
    primaries, transfer = code or (cicp.UNSPECIFIED,) * 2
    library.encode(
        ("RGBA" if frame.alpha else "RGB") + (f";{frame.depth.bits}" if frame.depth.bits > 8 else ""),
        pixels.shape[1::-1],
        pixels.tobytes(),
        file,
        quality=-1 if lossless else frame.quality,
        chroma=444 if lossless else frame.storage_as(HeifStorage).chroma,
        color_primaries=primaries,
        transfer_characteristics=transfer,
        matrix_coefficients=0 if lossless else 6,
        full_range_flag=1,
        icc_profile=profile_of(frame.space) if spaces.embedded_profile(frame.space) or not code else None,
        exif=exif.PREFIX + block if block else None,
        xmp=without_properties(metadata.xmp, b"tiff:Orientation") or None,
        enc_params={"preset": "fast"},
    )
