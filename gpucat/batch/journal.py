"""The journal: JSON Lines in the output folder, by which a run is resumed and reported.

Each run adds a line that names the format and its version, and then one line for each file.
"""

import errno
import json
import os
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import gpucat
from gpucat.batch.storage.remote import Remote
from gpucat.batch.storage.store import Store
from gpucat.system.errors import redacted

NAME = ".gpucat-journal.jsonl"
VERSION = 1
_FORMAT = "gpucat-journal"
_SEGMENT_SECONDS = 5


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _heading() -> bytes:
    started = datetime.now(UTC).isoformat(timespec="seconds")
    return _line({"format": _FORMAT, "version": VERSION, "gpucat": gpucat.__version__, "started": started})


def _finished(lines: Iterable[bytes], where: str) -> Iterator[tuple[str, str, str]]:
    """The name, state and stamp of each output that was done. A line torn by a crash counts for nothing."""
    for line in lines:
        try:
            record = dict(json.loads(line))
        except (ValueError, TypeError, RecursionError):
            continue
        if record.get("format") == _FORMAT and record.get("version") != VERSION:
            raise ValueError(f"{where}: journal version {record.get('version')!r} needs a newer gpucat")
        if record.get("status") == "done":
            yield str(record.get("name")), str(record.get("state")), str(record.get("stamp"))


class DiskJournal:
    """One file, locked for as long as a run uses its folder. The system drops the lock if the run is killed."""

    def __init__(self, folder: str) -> None:
        self._path = Path(folder, NAME)
        self.location = str(self._path)

    def finished(self) -> Iterator[tuple[str, str, str]]:
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            yield from _finished(file, self.location)

    def lock(self) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._file = self._path.open("a+b", buffering=0)
        try:
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._file.close()
            raise BlockingIOError(
                errno.EAGAIN, "another run is using this output folder", str(self._path.parent)
            ) from None
        except OSError:  # a file system with no locks; appended lines and renames are still whole
            pass

    def begin(self) -> None:
        start = self._file.seek(max(self._file.seek(0, os.SEEK_END) - (1 << 20), 0))
        self._file.truncate(start + self._file.read().rfind(b"\n") + 1)  # a line that a crash left torn
        self._write(_heading())

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise OSError(
                error.errno, f"{error.strerror}; mend that, then go on with --resume", self.location
            ) from None

    def append(self, record: dict[str, Any]) -> None:
        self._write(_line(record))

    def close(self) -> None:
        self._file.close()


class SegmentedJournal:
    """Objects cannot be appended to or locked, so each run writes its own, one every few seconds."""

    def __init__(self, folder: str, store: Remote) -> None:
        self._store = store
        self._folder = f"{folder}/{NAME.removesuffix('.jsonl')}"
        self.location = redacted(self._folder)
        self._run = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}-{os.urandom(4).hex()}"
        self._lines: list[bytes] = []
        self._segments = 0
        self._flushed = time.monotonic()

    def finished(self) -> Iterator[tuple[str, str, str]]:
        for name in sorted(self._store.fs.find(self._folder)):
            yield from _finished(self._store.fs.cat_file(name).splitlines(), self.location)

    def lock(self) -> None:
        pass

    def begin(self) -> None:
        self._flush()  # so that a bucket that cannot be written fails before any work

    def append(self, record: dict[str, Any]) -> None:
        self._lines.append(_line(record))
        if time.monotonic() - self._flushed > _SEGMENT_SECONDS:
            with suppress(OSError):  # the lines are kept for the next try
                self._flush()

    def _flush(self) -> None:
        self._flushed = time.monotonic()
        with self._store.creating(f"{self._folder}/{self._run}-{self._segments:06}.jsonl", replace=True) as file:
            file.write(_heading() + b"".join(self._lines))
        self._segments += 1
        self._lines.clear()

    def close(self) -> None:
        if self._lines:
            self._flush()


def journal_for(folder: str, store: Store) -> DiskJournal | SegmentedJournal:
    return SegmentedJournal(folder, store) if isinstance(store, Remote) else DiskJournal(folder)
