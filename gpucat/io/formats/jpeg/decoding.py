"""JPEG's pixels, by libjpeg-turbo. Whatever the decoder would have to invent is refused.

simplejpeg reports libjpeg's first complaint, but reads only 8 bits and the usual subsamplings. imagecodecs reads
every kind, and fills damage with grey in silence.
"""

import re
from collections.abc import Callable

import imagecodecs
import numpy as np
import simplejpeg

from gpucat.arrays.types import Pixels
from gpucat.io.formats.jpeg import segments
from gpucat.io.formats.jpeg.segments import END, START, Marker, Segment, Stream
from gpucat.io.frame import Warn

_RESTART = re.compile(rb"(\xff+[\xd0-\xd7])")
_TRAILER = re.compile(rb"\0\0\0.ftyp|\0{64}", re.S)  # a video, or padding
_LEFT_OVER = re.compile(r"(\d+) extraneous bytes before marker 0x(..)")
_MOST_LEFT_OVER = 8  # bytes that cameras leave after a scan; a decoder that lost its place leaves many more
_FILLER = b"\x5a" * 64


def _without_padding(coded: bytes) -> bytes:
    """Zeros decode as a picture, so they could stand in for data that is lost. The first two may be real."""
    parts = _RESTART.split(coded)
    for at in range(0, len(parts), 2):
        parts[at] = parts[at][: len(parts[at].rstrip(b"\0")) + 2]
    return b"".join(parts)


def _mended_scan(scan: Segment, stream: Stream, trim: bool) -> Segment:
    payload = scan.payload
    if not (stream.header.is_progressive or stream.header.is_lossless):
        payload = payload[:-3] + bytes([0, 63, 0])  # the only values allowed; some cameras write zeros
    coded = bytes(scan.coded)
    if trim and not stream.has_end and (trailer := _TRAILER.search(coded)):
        coded = coded[: trailer.start() + 2]
    return Segment(scan.marker, payload, _without_padding(coded) if trim else coded)


def _mended(stream: Stream, trim: bool) -> list[Segment]:
    """The segments that decoding needs, without the flaws that do no harm but would hide one that does."""
    mended = []
    for segment in stream.segments:
        marker, payload, _ = segment
        if marker == Marker.SOS:
            mended.append(_mended_scan(segment, stream, trim))
        elif marker == Marker.APP0 and payload.startswith(b"JFIF\0"):
            mended.append(Segment(marker, b"JFIF\0\1\1\0\0\1\0\1\0\0"))
        elif marker == Marker.APP14 and payload.startswith(b"Adobe") and len(payload) >= 12:
            luma_and_chroma = 2 if len(stream.header.components) == 4 else 1  # which libjpeg assumes for any but 0
            mended.append(Segment(marker, payload[:11] + bytes([luma_and_chroma if payload[11] else 0])))
        elif marker < Marker.APP0:
            mended.append(segment)
    return mended


def _joined(parts: list[Segment], filler: bytes = b"") -> bytes:
    return START + b"".join(part.packed() for part in parts) + filler + END


def _as_8_bits(segment: Segment, lossless: bool) -> Segment:
    """The entropy coding is the same at any precision, so such a stream shows the same damage."""
    if segment.marker in segments.FRAMES:
        return segment._replace(payload=b"\x08" + segment.payload[1:])
    if segment.marker == Marker.SOS and lossless:
        return segment._replace(payload=segment.payload[:-1] + b"\0")
    return segment


def _complaint(stream: Stream, parts: list[Segment]) -> str | None:
    header = stream.header
    colors = {1: "GRAY", 3: "RGB", 4: "CMYK"}[len(header.components)]
    smallest = {} if header.is_lossless else {"min_height": 1, "min_width": 1}
    try:
        simplejpeg.decode_jpeg(_joined([_as_8_bits(part, header.is_lossless) for part in parts]), colors, **smallest)
    except ValueError as error:
        return str(error)
    return None


def _restarts_are_in_order(parts: list[Segment]) -> bool:
    for part in parts:
        numbers = [marker[-1] & 7 for marker in _RESTART.findall(part.coded)]
        if any(number != count % 8 for count, number in enumerate(numbers)):
            return False
    return True


def _runs_out(parts: list[Segment]) -> bool:
    """If the picture changes with what follows its data, then the data ended early."""
    plain, filled = (imagecodecs.jpeg8_decode(_joined(parts, filler)) for filler in (b"", _FILLER))
    return not np.array_equal(plain, filled)


def _is_harmless(complaint: str, stream: Stream, parts: list[Segment]) -> bool:
    if left_over := _LEFT_OVER.search(complaint):
        is_last = int(left_over[2], 16) == Marker.EOI
        if is_last and not stream.has_end:  # it is the trailer
            return True
        if int(left_over[1]) > _MOST_LEFT_OVER:
            return False
        if is_last:
            return True
    elif "subsampling" not in complaint:
        return False
    return _restarts_are_in_order(parts) and not _runs_out(parts)  # libjpeg's word on the rest is not to be had


def checked(stream: Stream, warn: Warn) -> bytes:
    """The stream in a form that decodes without complaint, or a ValueError if part of the picture is not in it."""
    parts = _mended(stream, trim=False)
    complaint = _complaint(stream, parts)
    if complaint and _LEFT_OVER.search(complaint):
        parts = _mended(stream, trim=True)
        complaint = _complaint(stream, parts)
    if complaint and not _is_harmless(complaint, stream, parts):
        raise ValueError(f"the JPEG data is truncated or corrupt ({complaint})")
    if not stream.has_end:
        warn("its end marker is missing, but the picture is whole")
    return _joined(parts)


def eighth_if_flawless(data: bytes) -> Pixels | None:
    """The picture at an eighth of its size, for which all of the entropy-coded data is still read."""
    try:
        return np.asarray(simplejpeg.decode_jpeg(data, "RGB", min_height=1, min_width=1))
    except ValueError:
        return None


def decode(stream: Stream, warn: Warn, allocate: Callable[[int], Pixels] | None = None) -> Pixels:
    header = stream.header
    if header.bits == 8 and not header.is_lossless and stream.has_end:
        colors = "CMYK" if len(header.components) == 4 else "RGB"
        buffer = allocate(header.height * header.width * len(colors)) if allocate else None
        try:
            return np.asarray(simplejpeg.decode_jpeg(stream.data, colors, buffer=buffer))
        except ValueError as error:
            flaw = str(error)
        data = checked(stream, warn)
        if "subsampling" not in flaw:
            warn(f"libjpeg found a flaw, but the picture is whole: {flaw}")
    else:
        data = checked(stream, warn)
    return np.asarray(imagecodecs.jpeg8_decode(data))
