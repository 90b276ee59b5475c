"""The gain map that follows a phone's JPEG: Android's Ultra HDR, Apple's, or that of ISO 21496-1.

The first picture lists both in an index of the Multi-Picture Format (CIPA DC-007). Editors often leave that index
stale, so the pictures are found by their own markers.
"""

import re
import struct
from contextlib import suppress

from gpucat.io.formats.jpeg import decoding, segments
from gpucat.io.formats.jpeg.segments import START, Marker, Segment, Stream
from gpucat.io.tags.metadata import GainMap

MPF = b"MPF\0"
ISO = b"urn:iso:std:iso:ts:21496:-1\0"
_ULTRA_HDR = b"http://ns.adobe.com/hdr-gain-map/1.0/"
_APPLE = b"urn:com:apple:photo:2020:aux:hdrgainmap"
_ISO_MULTICHANNEL = 0x80  # in the byte after its two versions
_MOST_PICTURES = 8
_PRIMARY_TYPE = 0x030000
_GAIN_MAP_TYPE = 0x050000  # with ISO 21496-1; the others leave the type undefined


def _is_gain_map(picture: Stream) -> bool:
    xmp = b"".join(picture.payloads(Marker.APP1))
    return _ULTRA_HDR in xmp or _APPLE in xmp or bool(picture.payloads(Marker.APP2, ISO))


def _has_one_gain(picture: Stream) -> bool:
    """One channel may still be scaled in its own way for each of red, green and blue."""
    if any(iso[4:5] and iso[4] & _ISO_MULTICHANNEL for iso in picture.payloads(Marker.APP2, ISO)):
        return False
    lists = b"".join(picture.payloads(Marker.APP1)).split(b"</rdf:Seq>")[:-1]
    differ = any(len(set(re.findall(rb"<rdf:li>([^<]*)", each.rpartition(b"<rdf:Seq>")[2]))) > 1 for each in lists)
    return len(picture.header.components) == 1 and not differ


def split_off(stream: Stream) -> tuple[GainMap | None, bytes]:
    """The gain map, if there is one that stays true under an adaptation; and whatever else follows the picture."""
    trailer = stream.trailer
    end = 0
    with suppress(ValueError):
        for _ in range(_MOST_PICTURES):
            start = trailer.index(START + b"\xff", end)
            picture = segments.parse(trailer[start:])
            end = len(trailer) - len(picture.trailer)
            stays_true = _is_gain_map(picture) and _has_one_gain(picture)
            if stays_true and decoding.eighth_if_flawless(trailer[start:end]) is not None:
                is_little_endian = any(index.startswith(b"II") for index in stream.payloads(Marker.APP2, MPF))
                marks = tuple(stream.payloads(Marker.APP2, ISO))
                found = GainMap(trailer[start:end], marks, "<" if is_little_endian else ">")
                return found, trailer[:start] + trailer[end:]
    return None, trailer


def xmp_description(gain_map: GainMap | None) -> bytes:
    """What Ultra HDR's first picture says of its map, and nothing for the other kinds."""
    if not (gain_map and _ULTRA_HDR in gain_map.data):
        return b""
    item = b'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="%s" Item:Mime="image/jpeg"%s/></rdf:li>'
    items = item % (b"Primary", b"") + item % (b"GainMap", b' Item:Length="%d"' % len(gain_map.data))
    return (
        b'<rdf:Description rdf:about="" xmlns:Container="http://ns.google.com/photos/1.0/container/" '
        b'xmlns:Item="http://ns.google.com/photos/1.0/container/item/" xmlns:hdrgm="%s" hdrgm:Version="1.0">'
        b"<Container:Directory><rdf:Seq>%s</rdf:Seq></Container:Directory></rdf:Description>" % (_ULTRA_HDR, items)
    )


def _index(gain_map: GainMap, first_size: int, offset: int) -> bytes:
    order = gain_map.order
    entries = (
        (0xB000, 7, 4, b"0100"),
        (0xB001, 4, 1, struct.pack(f"{order}I", 2)),
        (0xB002, 7, 32, struct.pack(f"{order}I", 50)),
    )
    table = (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(f"{order}IH", 8, len(entries))
    table += b"".join(struct.pack(f"{order}HHI4s", *entry) for entry in entries) + bytes(4)
    table += struct.pack(f"{order}3I4x", _PRIMARY_TYPE, first_size, 0)
    table += struct.pack(f"{order}3I4x", _GAIN_MAP_TYPE if gain_map.iso_marks else 0, len(gain_map.data), offset)
    return Segment(Marker.APP2, MPF + table).packed()


def announcement(gain_map: GainMap, before: int, after: int) -> bytes:
    """The segments that point to the map, where `before` bytes of the first picture precede them and `after` follow."""
    marks = b"".join(Segment(Marker.APP2, ISO + mark).packed() for mark in gain_map.iso_marks)
    index_size = len(_index(gain_map, 0, 0))
    offset = index_size - 4 - len(MPF) + after  # from the index's mark of byte order
    return marks + _index(gain_map, before + len(marks) + index_size + after, offset)
