"""The ISO base media boxes of AVIF and JPEG XL, and the items that a HEIF `meta` box lists."""

import re
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from gpucat.io.tags.metadata import C2PA, LIGHT_LEVELS

ENDS_IN_ZEROS = "the data is truncated: it ends in zeros, as a download that was stopped does"
_C2PA_UUID = bytes.fromhex("d8fec3d61b0e483c92975828877ec481")


def boxes(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at + 8 <= len(data):
        size = int.from_bytes(data[at : at + 4])
        head = 8
        if size == 1:
            size = int.from_bytes(data[at + 8 : at + 16])
            head = 16
        size = size or len(data) - at
        if size < head or at + size > len(data):
            raise ValueError("the data is truncated")
        yield data[at + 4 : at + 8], data[at + head : at + size]
        at += size


def box(kind: bytes, *parts: bytes) -> bytes:
    payload = b"".join(parts)
    return struct.pack(">I", len(payload) + 8) + kind + payload


@dataclass
class Item:
    kind: bytes
    data: bytes = b""
    label: bytes = b"\0"  # its name and, for `mime`, its content type
    properties: list[tuple[bytes, bytes, bool]] = field(default_factory=list)  # type, payload, essential
    references: list[tuple[bytes, int]] = field(default_factory=list)

    def property(self, kind: bytes, *prefixes: bytes) -> bytes:
        matches = (data for name, data, _ in self.properties if name == kind and data.startswith(prefixes or b""))
        return next(matches, b"")


class _Cursor:
    """Reads the big-endian numbers of a box that begins with a version and flags."""

    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0
        self.version = self(1)
        self.flags = self(3)

    def __call__(self, size: int) -> int:
        self.at += size
        if self.at > len(self.data):
            raise ValueError("a box of the file is cut short")
        return int.from_bytes(self.data[self.at - size : self.at])

    def identifier(self, wide_from: int) -> int:
        return self(4 if self.version >= wide_from else 2)


def _locate(items: dict[int, Item], iloc: bytes, file: bytes, idat: bytes) -> None:
    take = _Cursor(iloc)
    (offset_size, length_size) = divmod(take(1), 16)
    (base_size, index_size) = divmod(take(1), 16)
    allowance = 2 * len(file)
    for _ in range(take.identifier(2)):
        item = items.get(take.identifier(2), Item(b""))
        store = idat if take.version and take(2) & 15 else file
        take(2)
        base = take(base_size)
        for _ in range(take(2)):
            take(index_size if take.version else 0)
            start = base + take(offset_size)
            length = take(length_size)
            allowance -= length or len(store)
            if start + length > len(store) or allowance < 0:
                raise ValueError("the data is truncated")
            item.data += store[start : start + length if length else None]


def _associate(items: dict[int, Item], iprp: bytes) -> None:
    properties = list(boxes(dict(boxes(iprp)).get(b"ipco", b"")))
    for take in (_Cursor(data) for kind, data in boxes(iprp) if kind == b"ipma"):
        width = 2 if take.flags & 1 else 1
        for _ in range(take(4)):
            item = items.get(take.identifier(1), Item(b""))
            for essential, index in [divmod(take(width), 1 << 8 * width - 1) for _ in range(take(1))]:
                if 0 < index <= len(properties):
                    item.properties.append((*properties[index - 1], bool(essential)))


def read_items(file: bytes) -> tuple[dict[int, Item], int]:
    """The items by number, and the number of the primary one."""
    meta = dict(boxes(dict(boxes(file)).get(b"meta", b"")[4:]))
    if not meta.keys() >= {b"pitm", b"iinf", b"iloc", b"iprp"}:
        raise ValueError("the file holds no still image")
    items = {}
    for _, entry in boxes(meta[b"iinf"][8 if _Cursor(meta[b"iinf"]).version else 6 :]):
        take = _Cursor(entry)
        number = take.identifier(3)
        items[number] = Item(entry[take.at + 2 : take.at + 6], label=entry[take.at + 6 :])
    _locate(items, meta[b"iloc"], file, meta.get(b"idat", b""))
    _associate(items, meta[b"iprp"])
    for kind, data in boxes(meta.get(b"iref", b"")[4:]):
        take = _Cursor(meta[b"iref"][:4] + data)
        item = items.get(take.identifier(1), Item(b""))
        item.references += [(kind, take.identifier(1)) for _ in range(take(2))]
    primary = _Cursor(meta[b"pitm"]).identifier(1)
    if primary not in items:
        raise ValueError("the file holds no still image")
    return items, primary


def pack_items(ftyp: bytes, items: Sequence[Item]) -> bytes:
    """A file of these items, numbered from 1. The first is the primary one."""
    version = bytes(4)
    count = struct.pack(">H", len(items))
    numbered = list(enumerate(items, 1))
    properties = list(dict.fromkeys(entry[:2] for item in items for entry in item.properties))
    links = [
        struct.pack(">HB", number, len(item.properties))
        + bytes(essential << 7 | properties.index((kind, data)) + 1 for kind, data, essential in item.properties)
        for number, item in numbered
        if item.properties
    ]
    entries = [box(b"infe", b"\2\0\0\0", struct.pack(">HH", n, 0), item.kind, item.label) for n, item in numbered]
    references = [box(kind, struct.pack(">3H", n, 1, to)) for n, item in numbered for kind, to in item.references]

    def head(start: int) -> bytes:
        places = b""
        for number, item in numbered:
            places += struct.pack(">3HII", number, 0, 1, start, len(item.data))
            start += len(item.data)
        return box(b"ftyp", ftyp) + box(
            b"meta",
            version,
            box(b"hdlr", bytes(8), b"pict", bytes(13)),
            box(b"pitm", version, b"\0\1"),
            box(b"iloc", version, b"\x44\0", count, places),
            box(b"iinf", version, count, *entries),
            box(b"iref", version, *references) if references else b"",
            box(
                b"iprp",
                box(b"ipco", *(box(*entry) for entry in properties)),
                box(b"ipma", version, struct.pack(">I", len(links)), *links),
            ),
        )

    return head(len(head(0)) + 8) + box(b"mdat", *(item.data for item in items))


def exif_payload(data: bytes) -> bytes:
    """An `Exif` item or box begins with the distance to its TIFF header."""
    return data[4 + int.from_bytes(data[:4]) :]


def untrue_of_new_pixels(file: bytes, image: Item) -> tuple[str, ...]:
    """The names of what a HEIF file says of its image's very values."""
    is_signed = any(kind == b"uuid" and payload.startswith(_C2PA_UUID) for kind, payload in boxes(file))
    present = {
        C2PA: is_signed,
        f"{LIGHT_LEVELS} (clli)": image.property(b"clli"),
        "the colour volume (cclv)": image.property(b"cclv"),
    }
    return tuple(name for name, value in present.items() if value)


def motion_video(file: bytes) -> tuple[str, ...]:
    """Its name, if the file is a motion photo. Samsung's trailer need not be a box, so this looks for the marks."""
    return ("the video of its motion photo",) if re.search(rb"mpvd.{4}ftyp|MotionPhoto_Data", file, re.S) else ()


def _coded(items: dict[int, Item], number: int) -> list[Item]:
    tiles = [items[to] for kind, to in items[number].references if kind == b"dimg" and to in items]
    return tiles or [items[number]]


def coded_size(items: dict[int, Item], number: int) -> int:
    """The bytes of an image, or of its tiles."""
    return sum(len(item.data) for item in _coded(items, number))


def check_for_zeros(items: dict[int, Item]) -> None:
    """Both AV1 and HEVC end their data on a stop bit. Their decoders would make a picture of zeros."""
    if any(item.kind in (b"av01", b"hvc1") and item.data.endswith(bytes(16)) for item in items.values()):
        raise ValueError(ENDS_IN_ZEROS)
