"""TIFF's directories of tags, which EXIF shares. Values stay as bytes, so that unknown tags survive."""

import io
import struct
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace
from typing import BinaryIO, NamedTuple, Self

from gpucat.io.tags.tiff_tags import Tag

# The types of values.
BYTE = 1
ASCII = 2
SHORT = 3
LONG = 4
RATIONAL = 5
UNDEFINED = 7
SRATIONAL = 10
_IFD = 13
LONG8 = 16
_SLONG8 = 17
_IFD8 = 18
# How `struct` spells each. Those without a name here are SBYTE, SSHORT, SLONG, FLOAT, DOUBLE and UTF-8.
_CODES = {BYTE: "B", ASCII: "B", SHORT: "H", LONG: "I", RATIONAL: "II", UNDEFINED: "B", SRATIONAL: "ii"}
_CODES |= {LONG8: "Q", _SLONG8: "q", 6: "b", 8: "h", 9: "i", 11: "f", 12: "d", 129: "B"}
_POINTERS = {0: (Tag.EXIF, Tag.GPS), 1: (Tag.INTEROPERABILITY,), 2: ()}  # by depth


class TagValue(NamedTuple):
    type: int
    data: bytes
    offset: int = 0  # where the data was found


@dataclass(frozen=True)
class Directory:
    order: str = "<"
    entries: dict[int, TagValue] = field(default_factory=dict)
    children: dict[int, "Directory"] = field(default_factory=dict)

    def numbers(self, tag: int) -> tuple[float, ...]:
        """A tag's values, or nothing. A rational gives its numerator and its denominator."""
        if tag not in self.entries:
            return ()
        kind, data, _ = self.entries[tag]
        return tuple(number for value in struct.iter_unpack(self.order + _CODES[kind], data) for number in value)

    def reals(self, tag: int) -> tuple[float, ...]:
        """A tag's values, with rationals divided out."""
        values = self.numbers(tag)
        if not values or self.entries[tag].type not in (RATIONAL, SRATIONAL):
            return values
        return tuple(top / bottom if bottom else 0.0 for top, bottom in zip(values[::2], values[1::2], strict=True))

    def data(self, tag: int) -> bytes:
        return self.entries[tag].data if tag in self.entries else b""

    def with_tag(self, tag: int, kind: int, values: Sequence[float] | bytes) -> Self:
        data = (
            values if isinstance(values, bytes) else struct.pack(f"{self.order}{len(values)}{_CODES[kind][0]}", *values)
        )
        return replace(self, entries=self.entries | {tag: TagValue(kind, data)})

    def without(self, tags: Container[int]) -> Self:
        return replace(self, entries={tag: entry for tag, entry in self.entries.items() if tag not in tags})


def _formats(order: str, big: bool) -> tuple[struct.Struct, struct.Struct, struct.Struct]:
    """Those of the entry count, an entry and an offset."""
    count, entry, offset = ("Q", "HHQ8s", "Q") if big else ("H", "HHI4s", "I")
    return struct.Struct(order + count), struct.Struct(order + entry), struct.Struct(order + offset)


def read(file: BinaryIO, offset: int, order: str, big: bool = False, skip: Container[int] = ()) -> Directory:
    """The directory at `offset`, with its EXIF and GPS ones. Entries that point outside the file are left out."""
    count_format, entry_format, offset_format = _formats(order, big)
    size = file.seek(0, io.SEEK_END)
    allowance = 2 * size  # entries that all point at the same bytes must not multiply them

    def fetch(start: int, length: int) -> bytes | None:
        nonlocal allowance
        if start + length > size or length > allowance:
            return None
        allowance -= length
        file.seek(start)
        return file.read(length)

    def directory(start: int, depth: int) -> Directory | None:
        head = fetch(start, count_format.size)
        table = head and fetch(start + len(head), count_format.unpack(head)[0] * entry_format.size)
        if table is None:
            return None
        found = Directory(order)
        for tag, kind, count, value in entry_format.iter_unpack(table):
            (target,) = offset_format.unpack(value)
            if tag in _POINTERS[depth]:
                target = struct.unpack_from(order + "I", value)[0] if kind in (LONG, _IFD) else target
                if target and (child := directory(target, depth + 1)):
                    found.children[tag] = child
            elif tag == Tag.SUB_IFDS and kind == _IFD and tag not in skip:
                listed = value if count == 1 else fetch(target, 4 * count)
                found.entries[tag] = TagValue(LONG, (listed or b"")[: 4 * count])
            elif kind in _CODES and (depth or tag not in skip) and tag not in (Tag.EXIF, Tag.GPS, Tag.INTEROPERABILITY):
                length = count * struct.calcsize("<" + _CODES[kind])
                if length <= len(value):
                    found.entries[tag] = TagValue(kind, value[:length])
                elif (data := fetch(target, length)) is not None:
                    found.entries[tag] = TagValue(kind, data, target)
        return found

    root = directory(offset, 0)
    if root is None:
        raise ValueError("its directory lies outside the data")
    return root


def header(order: str, big: bool = False) -> bytes:
    """A TIFF header whose first directory comes straight after it."""
    mark = b"II" if order == "<" else b"MM"
    return mark + (struct.pack(order + "HHHQ", 43, 8, 0, 16) if big else struct.pack(order + "HI", 42, 8))


def pack(root: Directory, start: int, big: bool = False, pin_maker_note: bool = False) -> tuple[bytes, int]:
    """The bytes of a directory that is to lie at `start`, and where its link to a next one lies.

    Maker notes hold offsets that only their makers understand, so they can be pinned to where they were.
    """
    count_format, entry_format, offset_format = _formats(root.order, big)
    out = bytearray()
    note = root.children.get(Tag.EXIF, Directory()).entries.get(Tag.MAKER_NOTE) if pin_maker_note else None

    def allocate(length: int) -> int:
        at = len(out) + len(out) % 2
        if note and at + length > note.offset - start and at < note.offset - start + len(note.data):
            at = -(-(note.offset - start + len(note.data)) // 2) * 2
        return put(at, bytes(length))

    def put(at: int, data: bytes) -> int:
        out.extend(bytes(max(at - len(out), 0)))
        out[at : at + len(data)] = data
        return at

    def directory(node: Directory) -> tuple[int, int]:
        nonlocal note
        entries = {tag: entry for tag, entry in node.entries.items() if big or entry.type not in (LONG8, _SLONG8)}
        tags = sorted(entries | node.children)
        length = count_format.size + len(tags) * entry_format.size
        if note and node is root and note.offset < start + length + offset_format.size:
            note = None  # the first directory has grown into its place
        at = allocate(length + offset_format.size)
        table = count_format.pack(len(tags))
        for tag in tags:
            if tag in node.children:
                kind = _IFD8 if big else LONG
                data = offset_format.pack(start + directory(node.children[tag])[0])
                count = 1
            else:
                kind, data, _ = entries[tag]
                count = len(data) // struct.calcsize("<" + _CODES[kind])
                if len(data) > offset_format.size:
                    place = note.offset - start if note and entries[tag] is note else allocate(len(data))
                    data = offset_format.pack(start + put(place, data))
            table += entry_format.pack(tag, kind, count, data)
        return put(at, table), start + at + length

    link = directory(root)[1]
    return bytes(out), link


class Extent(NamedTuple):
    """What a walk through a file's directories found."""

    loops: bool
    is_cut: bool  # a directory or a value runs off the end


def survey(file: BinaryIO) -> Extent:
    """Follows every chain of directories in a TIFF file, and those below them."""
    size = file.seek(0, io.SEEK_END)
    file.seek(0)
    head = file.read(16)
    order = "<" if head.startswith(b"II") else ">"
    big = b"+" in head[2:4]
    count_format, entry_format, offset_format = _formats(order, big)
    is_cut = False
    allowance = 2 * size  # directories that overlap must not multiply the work

    def fetch(start: int, length: int) -> bytes:
        nonlocal allowance
        allowance -= length
        if start + length > size or allowance < 0:
            raise EOFError
        file.seek(start)
        return file.read(length)

    def visit(start: int) -> tuple[list[int], int]:
        """The directories below one, and the next."""
        nonlocal is_cut
        (count,) = count_format.unpack(fetch(start, count_format.size))
        table = fetch(start + count_format.size, count * entry_format.size)
        below: list[int] = []
        for tag, kind, number, value in entry_format.iter_unpack(table):
            code = {_IFD: "I", _IFD8: "Q"}.get(kind) or _CODES.get(kind, "")
            length = number * struct.calcsize("<" + code)
            (target,) = offset_format.unpack(value)
            if length > len(value) and target + length > size:
                is_cut = True
            elif tag in (Tag.SUB_IFDS, Tag.EXIF, Tag.GPS, Tag.INTEROPERABILITY) and code in ("I", "Q"):
                below += struct.unpack_from(
                    f"{order}{number}{code}", fetch(target, length) if length > len(value) else value
                )
        link = start + count_format.size + len(table)
        return below, offset_format.unpack(fetch(link, offset_format.size))[0]

    seen: set[int] = set()
    try:
        (first,) = offset_format.unpack(fetch(offset_format.size, offset_format.size))
        chains = [(first, True)]
        while chains:
            start, is_main = chains.pop()
            chain = set()
            while start and start not in seen:
                seen.add(start)
                chain.add(start)
                below, start = visit(start)
                chains += ((each, False) for each in below)
                if not is_main:  # it is listed by its parent, and EXIF's often end in rubbish
                    start = 0
            if start in chain:
                return Extent(loops=True, is_cut=is_cut)
    except EOFError:
        is_cut = True
    return Extent(loops=False, is_cut=is_cut)
