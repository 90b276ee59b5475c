"""Files that no library at hand writes, laid out by their specifications."""

import io
import struct

import imagecodecs
import numpy as np
import PIL.Image

KINDS = ("ultra", "apple", "iso")
ISO = b"urn:iso:std:iso:ts:21496:-1\0"
HDRGM = 'xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/" hdrgm:Version="1.0"'


def segment(marker, payload):
    return struct.pack(">BBH", 0xFF, marker, len(payload) + 2) + payload


def packet(attributes, elements=""):
    rdf = '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    description = f'<rdf:Description rdf:about="" {attributes}>{elements}</rdf:Description>'
    return f'<x:xmpmeta xmlns:x="adobe:ns:meta/">{rdf}{description}</rdf:RDF></x:xmpmeta>'.encode()


def xmp(attributes, elements=""):
    return segment(0xE1, b"http://ns.adobe.com/xap/1.0/\0" + packet(attributes, elements))


def _jpeg(pixels, **options):
    PIL.Image.fromarray(pixels).save(coded := io.BytesIO(), "JPEG", quality=95, **options)
    return coded.getvalue()


def with_gain_map(pixels, kind, order=">", channels=1):
    """The right half is four times as bright."""
    gains = np.tile(np.uint8([0, 255]).repeat(8), (8, 1))
    numbers = 'hdrgm:GainMapMax="2" hdrgm:OffsetSDR="0" hdrgm:OffsetHDR="0" hdrgm:HDRCapacityMax="2"'
    iso_numbers = struct.pack(">4xB14I", 0x40, 0, 1, 2, 1, 0, 1, 2, 1, 1, 1, 0, 1, 0, 1)
    first_mark, second_mark = {
        "ultra": (xmp(HDRGM), xmp(f"{HDRGM} {numbers}")),
        "apple": (b"", xmp('xmlns:apdi="a" apdi:AuxiliaryImageType="urn:com:apple:photo:2020:aux:hdrgainmap"')),
        "iso": (segment(0xE2, ISO + bytes(4)), segment(0xE2, ISO + iso_numbers)),
    }[kind]
    second = b"\xff\xd8" + second_mark + _jpeg(gains if channels == 1 else np.dstack([gains, gains, gains // 2]))[2:]
    head = b"\xff\xd8" + first_mark
    rest = _jpeg(pixels, icc_profile=imagecodecs.cms_profile("srgb"))[2:]
    size = len(head) + 90 + len(rest)
    table = struct.pack(f"{order}IHHHI4sHHIIHHIII", 8, 3, 0xB000, 7, 4, b"0100", 0xB001, 4, 1, 2, 0xB002, 7, 32, 50, 0)
    table += struct.pack(f"{order}3I4x3I4x", 0x030000, size, 0, 0, len(second), size - len(head) - 8)
    return head + segment(0xE2, b"MPF\0" + (b"MM\0*" if order == ">" else b"II*\0") + table) + rest + second


def psd(pixels, packed=False, resources=None, layers=0, mode=3):
    """A negative count of `layers` makes the fourth channel transparency."""
    planes = pixels.transpose(2, 0, 1).astype(pixels.dtype.newbyteorder(">"), order="C")
    body = planes.tobytes()
    if packed:
        rows = [bytes(imagecodecs.packbits_encode(row.tobytes())) for plane in planes for row in plane]
        body = struct.pack(f">{len(rows)}H", *map(len, rows)) + b"".join(rows)
    block = b"".join(
        b"8BIM" + struct.pack(">HHI", number, 0, len(data)) + data + bytes(len(data) % 2)
        for number, data in (resources or {}).items()
    )
    head = b"8BPS" + struct.pack(
        ">H6xHIIHHII", 1, len(planes), *pixels.shape[:2], 8 * pixels.itemsize, mode, 0, len(block)
    )
    return head + block + struct.pack(">IIhH", 6, 2, layers, packed) + body
