"""What every place that holds files can do."""

import errno
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from typing import BinaryIO, NamedTuple, Protocol

StorageOptions = dict[str, object]  # for fsspec


class Entry(NamedTuple):
    path: str
    kind: str  # file, folder or other; or, for one that cannot be looked at, the reason
    size: int = 0
    stamp: str = ""  # changes when the content does
    identity: str = ""  # is the same for two names of one file


class Store(Protocol):
    def absolute(self, path: str) -> str: ...
    def entry(self, path: str) -> Entry | None: ...
    def glob(self, pattern: str) -> Iterator[str]: ...
    def open(self, path: str) -> BinaryIO: ...

    def walk(self, folder: Entry, exclude: str) -> Iterator[Entry]:
        """Everything below a folder, but for the folder whose identity is `exclude`."""

    def lookup(self, folder: str) -> Callable[[str], Entry | None]:
        """`entry`, for many paths below one folder."""

    def creating(self, path: str, replace: bool) -> AbstractContextManager[BinaryIO]:
        """A file that takes the name `path` once it is whole.

        Unless `replace`, another file of that name stays, and is an error unless it has the same bytes. A run
        that was killed just after it finished a file, or a task that a cluster repeats, leaves such a one.
        """


def require_same(ours: BinaryIO, theirs: BinaryIO) -> None:
    ours.seek(0)
    while (block := ours.read(1 << 20)) == theirs.read(1 << 20):
        if not block:
            return
    raise FileExistsError(errno.EEXIST, "the output exists and differs; pass --overwrite to replace it")
