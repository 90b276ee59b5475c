"""Lists and tables that move to the disk as they grow, so that memory does not follow the number of files."""

import errno
import os
import pickle
import sqlite3
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import IO, Generic, TypeVar

T = TypeVar("T")


def _no_room(cause: object) -> OSError:
    advice = f"the temporary folder is full or cannot be written ({cause}); make room, or set TMPDIR to another"
    return OSError(errno.ENOSPC, advice, tempfile.gettempdir())


def _discard(file: IO[bytes]) -> None:
    with suppress(OSError):  # closing writes, and the disk may be full
        file.close()


class Spool(Generic[T]):
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115 (it lives as long as the spool)
        self._length = 0
        weakref.finalize(self, _discard, self._file)

    def append(self, item: T) -> None:
        try:
            self._file.seek(0, os.SEEK_END)
            pickle.dump(item, self._file)
        except OSError as error:
            raise _no_room(error.strerror) from None
        self._length += 1

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[T]:
        position = 0
        for _ in range(self._length):
            self._file.seek(position)
            item = pickle.load(self._file)
            position = self._file.tell()
            yield item


@contextmanager
def database(schema: str) -> Iterator[sqlite3.Connection]:
    with closing(sqlite3.connect("")) as db:
        try:
            db.executescript(f"PRAGMA journal_mode = OFF; PRAGMA temp_store = FILE; {schema}")
            yield db
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF not in (
                sqlite3.SQLITE_FULL,
                sqlite3.SQLITE_IOERR,
                sqlite3.SQLITE_CANTOPEN,
            ):
                raise
            raise _no_room(error) from None
