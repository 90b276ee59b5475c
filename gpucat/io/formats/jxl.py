"""JPEG XL: its boxes here, and its pixels and colour by libjxl."""

from collections.abc import Sequence
from dataclasses import replace
from typing import BinaryIO

import imagecodecs

from gpucat.colorimetry import spaces
from gpucat.colorimetry.spaces import Space
from gpucat.io.formats import libjxl
from gpucat.io.formats.rules import Rules
from gpucat.io.frame import D8, D10, D12, D16, FLOAT, Depth, Frame, Source, Warn, at_once
from gpucat.io.tags import boxes, cicp, icc
from gpucat.io.tags.icc_writer import profile_of
from gpucat.io.tags.metadata import C2PA, Metadata

# Half floats are written as floats: libjxl 0.11 changes the smallest of them, even in a lossless file.
RULES = Rules(depths=(D8, D10, D12, D16, FLOAT), alpha=True, lossy=True, metadata=("EXIF", "XMP"), copies=20)


SIGNATURE = boxes.box(b"JXL ", b"\r\n\x87\n")
_GRAY = 1
_D65 = 1
_GAMMA = 65535
_DCI = 17
_LINEAR = 8
_RELATIVE = 1
_PRIMARIES = {1: 1, 9: 9, 12: 11}  # from H.273's numbers to JPEG XL's, under D65
_TRANSFERS = (1, 8, 13, 16, 18)  # which are the same in both
_LARGEST_BOX = 64 << 20


def _space(color: libjxl.ColorEncoding) -> Space:
    """libjxl fills in the chromaticities of named primaries too, though with its own rounding of sRGB's."""
    transfer = color.transfer_function
    curve = 1 / color.gamma if transfer == _GAMMA else 2.6 if transfer == _DCI else cicp.TRANSFERS.get(transfer)
    if curve is None or color.color_space > _GRAY:
        raise ValueError("its colour space is unknown; name one with --space")
    primaries = spaces.REC709 if color.color_space == _GRAY else [tuple(xy) for xy in color.primaries_xy]
    white = "D65" if color.white_point == _D65 else (color.white_point_xy[0], color.white_point_xy[1])
    return spaces.standard(Space.from_primaries(primaries, white, curve, name=f"JPEG XL, {curve}"), 2e-4)


def _boxes(data: bytes) -> dict[bytes, bytes]:
    found = {}
    for kind, payload in boxes.boxes(data) if data.startswith(SIGNATURE) else ():
        if kind == b"brob" and payload[:4] in (b"Exif", b"xml "):
            kind = payload[:4]
            payload = bytes(imagecodecs.brotli_decode(payload[4:], out=_LARGEST_BOX))
        found[kind] = payload
    return found


def _from_xyb(frame: Frame, data: bytes, profile: bytes, source: Source) -> Frame:
    """Lossy pixels are absolute colours. libjxl does not take them to a profile, and integers would clip to sRGB."""
    linear = libjxl.ColorEncoding(
        frame.model == "gray", _D65, primaries=1, transfer_function=_LINEAR, rendering_intent=_RELATIVE
    )
    if source.space:
        source.warn("lossy JPEG XL holds absolute colours, so --space does not apply")
    return replace(
        frame,
        decode=at_once(lambda: libjxl.decode_to_floats(data, linear)),
        model="rgb",
        declared=spaces.LINEAR_SRGB,
        profile=None,
        preferred_space=icc.space_of(profile) or spaces.NAMED["rec2020"],
    )


def read(source: Source) -> list[Frame]:
    data = source.read()
    found = _boxes(data)
    (info, color) = libjxl.header(data)
    floating = bool(info.exponent_bits_per_sample)
    alpha = bool(info.alpha_bits)
    if not floating and info.bits_per_sample > 16:
        raise ValueError(f"JPEG XL with {info.bits_per_sample}-bit integers is not supported")
    depth = Depth((16 if info.bits_per_sample <= 16 else 32) if floating else info.bits_per_sample, floating)
    if info.num_extra_channels > alpha:
        raise ValueError("JPEG XL with CMYK, spot colours or other extra channels is not supported")
    if info.have_animation:
        source.warn("all but the first of its frames were dropped")
    if b"jhgm" in found:
        source.warn("its gain map was dropped")
    metadata = Metadata.from_exif(
        boxes.exif_payload(found.get(b"Exif", b"")),
        source.warn,
        xmp=found.get(b"xml "),
        dropped=(C2PA,) if b"jumb" in found else (),
    )
    frame = Frame(
        "jxl",
        info.ysize,
        info.xsize,
        depth,
        at_once(lambda: imagecodecs.jpegxl_decode(data, index=0, keeporientation=True, numthreads=1), depth),
        alpha=alpha,
        premultiplied=alpha and bool(info.alpha_premultiplied),
        metadata=replace(metadata, orientation=info.orientation),
        quality=None if info.uses_original_profile and b"jbrd" not in found else 90,
        model="gray" if info.num_color_channels == 1 else "rgb",
        declared=None if isinstance(color, bytes) else source.declared(_space, color),
        profile=color if isinstance(color, bytes) else None,
    )
    if isinstance(color, bytes) and not info.uses_original_profile:
        return [_from_xyb(frame, data, color, source)]
    return [frame]


def _color(space: Space) -> libjxl.ColorEncoding | bytes:
    primaries, transfer = cicp.codes(space) or (0, 0)
    if (
        (spaces.embedded_profile(space) and transfer not in cicp.HDR)
        or primaries not in _PRIMARIES
        or transfer not in _TRANSFERS
    ):
        return profile_of(space)
    return libjxl.ColorEncoding(
        white_point=_D65, primaries=_PRIMARIES[primaries], transfer_function=transfer, rendering_intent=_RELATIVE
    )


def write(frames: Sequence[Frame], file: BinaryIO, warn: Warn) -> None:
    (frame,) = frames
    metadata = frame.metadata
    pixels = frame.pixels().copy(order="C")
    coded = libjxl.encode(pixels, frame.depth.bits, _color(frame.space), metadata.orientation, frame.quality)
    block = metadata.exif_block() if metadata.exif or metadata.dpi else b""
    extra = (block and boxes.box(b"Exif", bytes(4), block)) + (metadata.xmp and boxes.box(b"xml ", metadata.xmp))
    if extra and not coded.startswith(SIGNATURE):
        coded = SIGNATURE + boxes.box(b"ftyp", b"jxl \0\0\0\0jxl ") + boxes.box(b"jxlc", coded)
    elif extra:  # the last box may run to the end of the file, so each is given its size
        coded = b"".join(boxes.box(kind, payload) for kind, payload in boxes.boxes(coded))
    file.write(coded + extra)
