"""What every place that holds files can do."""

from collections.abc import Callable, Iterator
from typing import BinaryIO, NamedTuple, Protocol

from isal import isal_zlib

StorageOptions = dict[str, object]  # for fsspec
_BLOCK = 1 << 20


class Entry(NamedTuple):
    path: str
    kind: str  # file, folder or other; or, for one that cannot be looked at, the reason
    size: int = 0
    stamp: str = ""  # changes when the content does
    identity: str = ""  # is the same for two names of one file


class Draft(Protocol):
    """A file that is being written, and does not have its name yet."""

    file: BinaryIO

    def start_flush(self) -> None: ...
    def flush(self) -> None: ...
    def publish(self) -> None: ...
    def discard(self) -> None: ...


class Store(Protocol):
    is_local: bool  # reading a file once more costs little

    def absolute(self, path: str) -> str: ...
    def entry(self, path: str) -> Entry | None: ...
    def open(self, path: str) -> BinaryIO: ...
    def draft(self, path: str) -> Draft: ...

    def glob(self, pattern: str, exclude: str) -> tuple[str, Iterator[Entry]]:
        """The pattern's last plain folder, and what matches outside the folder whose identity is `exclude`."""

    def walk(self, folder: Entry, exclude: str) -> Iterator[Entry]:
        """Everything below a folder, but for the folder whose identity is `exclude`."""

    def lookup(self, folder: str) -> Callable[[str], Entry | None]:
        """`entry`, for many paths below one folder."""

    def spelling(self, folder: str) -> Callable[[str], str]:
        """A function that gives the same for any two names that are one file in this folder."""


def checksum(file: BinaryIO) -> str:
    """The size and the CRC-32 of all its bytes. It tells files apart by accident, and is no guard against forgery."""
    file.seek(0)
    crc = 0
    while block := file.read(_BLOCK):
        crc = isal_zlib.crc32(block, crc)
    return f"{file.tell()}:{crc:08x}"


def same_bytes(ours: BinaryIO, theirs: BinaryIO) -> bool:
    ours.seek(0)
    while (block := ours.read(_BLOCK)) == theirs.read(_BLOCK):
        if not block:
            return True
    return False
