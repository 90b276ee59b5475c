"""A JPEG stream as its marker segments (ITU-T T.81, annex B)."""

import re
import struct
from enum import IntEnum
from typing import NamedTuple


class Marker(IntEnum):
    SOF0 = 0xC0
    DHT = 0xC4
    SOI = 0xD8
    EOI = 0xD9
    SOS = 0xDA
    DQT = 0xDB
    DRI = 0xDD
    APP0 = 0xE0
    APP1 = 0xE1
    APP2 = 0xE2
    APP11 = 0xEB
    APP13 = 0xED
    APP14 = 0xEE
    APP15 = 0xEF
    COM = 0xFE


START = b"\xff\xd8"
END = b"\xff\xd9"
LARGEST = 65533  # payload of a segment
# The kinds of frame, by their markers.
FRAMES = {0xC0, 0xC1, 0xC2, 0xC3, 0xC9, 0xCA, 0xCB}
_PROGRESSIVE = {0xC2, 0xCA}
_LOSSLESS = {0xC3, 0xCB}
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")
_ALL_COEFFICIENTS = (1 << 64) - 1  # a set of them has a bit for each


class Segment(NamedTuple):
    marker: int
    payload: bytes
    coded: bytes | memoryview = b""  # the entropy-coded data that follows a scan's header

    def packed(self) -> bytes:
        return struct.pack(">BBH", 0xFF, self.marker, len(self.payload) + 2) + self.payload + self.coded


class Component(NamedTuple):
    identifier: int
    across: int  # sampling factors
    down: int
    table: int


class Header(NamedTuple):
    marker: int
    bits: int
    height: int
    width: int
    components: tuple[Component, ...]

    @property
    def is_lossless(self) -> bool:
        return self.marker in _LOSSLESS

    @property
    def is_progressive(self) -> bool:
        return self.marker in _PROGRESSIVE


class Stream(NamedTuple):
    data: bytes
    header: Header
    segments: list[Segment]
    trailer: bytes  # what follows the picture
    has_end: bool

    def payloads(self, marker: int, prefix: bytes = b"") -> list[bytes]:
        found = (segment.payload for segment in self.segments if segment.marker == marker)
        return [payload[len(prefix) :] for payload in found if payload.startswith(prefix)]


def _header(segment: Segment) -> Header:
    payload = segment.payload
    if (
        len(payload) < 9
        or payload[5] not in (1, 3, 4)
        or len(payload) < 6 + 3 * payload[5]
        or not 2 <= payload[0] <= 16
    ):
        raise ValueError("the JPEG data holds no image of a known kind")
    bits, height, width, count = struct.unpack_from(">BHHB", payload)
    fields = struct.iter_unpack("3B", payload[6 : 6 + 3 * count])
    components = tuple(Component(name, factors >> 4, factors & 15, table) for name, factors, table in fields)
    return Header(segment.marker, bits, height, width, components)


def _missing_after(scan: bytes, header: Header, missing: dict[int, int]) -> dict[int, int]:
    """For each component that still has any, the coefficients whose last bit no scan so far has held."""
    if not scan or len(scan) != 4 + 2 * scan[0]:
        raise ValueError("the JPEG data is truncated or corrupt")
    first, last, approximation = scan[-3:]
    completed = _ALL_COEFFICIENTS
    if header.is_progressive:
        completed = 0 if approximation & 15 else sum(1 << number for number in range(first, last + 1))
    scanned = scan[1:-3:2]
    left = {name: numbers & ~completed if name in scanned else numbers for name, numbers in missing.items()}
    return {name: numbers for name, numbers in left.items() if numbers}


def segment_at(data: bytes, start: int) -> tuple[Segment, int] | None:
    """The next segment, and where it ends."""
    found = _MARKER.search(data, start)
    if not found:
        return None
    if found[0] == END:
        return Segment(Marker.EOI, b""), found.end()
    end = found.end() + max(int.from_bytes(data[found.end() : found.end() + 2]), 2)
    return (Segment(found[0][1], data[found.end() + 2 : end]), end) if end <= len(data) else None


def parse(data: bytes) -> Stream:
    """Refuses a stream that lacks a scan, which a decoder would make up for in silence."""
    segments: list[Segment] = []
    header = None
    missing: dict[int, int] = {}
    at = len(START)
    while found := segment_at(data, at):
        segment, end = found
        if segment.marker == Marker.EOI:
            break
        if header and not missing and segment.marker < Marker.APP0:  # it is part of whatever follows the picture
            break
        if segment.marker in FRAMES and not header:
            header = _header(segment)
            missing = {part.identifier: _ALL_COEFFICIENTS for part in header.components}
        if segment.marker == Marker.SOS and header:
            missing = _missing_after(segment.payload, header, missing)
            following = _MARKER.search(data, end)
            segment = segment._replace(coded=memoryview(data)[end : following.start() if following else None])
        segments.append(segment)
        at = end + len(segment.coded)
    has_end = bool(found and found[0].marker == Marker.EOI)
    if header is None and has_end:
        raise ValueError("the JPEG data holds no image of a known kind")
    if header is None or missing:
        raise ValueError("the JPEG data is truncated")
    return Stream(data, header, segments, data[found[1] if found and has_end else at :], has_end)
