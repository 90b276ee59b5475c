"""Lists and tables that move to the disk as they grow, so that memory does not follow the number of files."""

import os
import pickle
import sqlite3
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Generic, TypeVar

T = TypeVar("T")


class Spool(Generic[T]):
    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(1 << 20)  # noqa: SIM115 (it lives as long as the spool)
        self._length = 0
        weakref.finalize(self, self._file.close)

    def append(self, item: T) -> None:
        self._file.seek(0, os.SEEK_END)
        pickle.dump(item, self._file)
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
        db.executescript(f"PRAGMA journal_mode = OFF; PRAGMA temp_store = FILE; {schema}")
        yield db
