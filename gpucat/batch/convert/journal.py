"""The journal: JSON Lines in the output folder, by which a run is resumed and reported.

Each run adds a heading, with the format, its version and the resolved settings, and then one line for each file.
"""

import errno
import json
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import gpucat
from gpucat.batch.storage.remote import Remote
from gpucat.batch.storage.store import Store
from gpucat.system import documents, files, locks
from gpucat.system.documents import Fields
from gpucat.system.errors import shown

NAME = ".gpucat-journal.jsonl"
VERSION = 1
_FORMAT = "gpucat-journal"
_SEGMENT_SECONDS = 5
_LONGEST_LINE = 1 << 20


def _line(record: Fields) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _heading(about: Fields) -> bytes:
    started = datetime.now(UTC).isoformat(timespec="seconds")
    return _line({"format": _FORMAT, "version": VERSION, "gpucat": gpucat.__version__, "started": started} | about)


def _records(lines: Iterable[bytes], where: str) -> Iterator[Fields]:
    """Headings, which have a `format`, and records of files. A line torn by a crash counts for nothing."""
    for line in lines:
        try:
            record = dict(json.loads(line))
        except (ValueError, TypeError, RecursionError):
            continue
        if record.get("format") == _FORMAT:
            documents.check_version(record.get("version"), VERSION, where)
        yield record


class DiskJournal:
    """One file, locked for as long as a run uses its folder."""

    def __init__(self, folder: str) -> None:
        self._path = Path(folder, NAME)
        self._new_folders: list[Path] = []
        self.location = str(self._path)

    def records(self) -> Iterator[Fields]:
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            yield from _records(file, self.location)

    def lock(self) -> None:
        self._new_folders = files.make_folders(self._path.parent)
        self._file = self._path.open("a+b", buffering=0)
        if not locks.hold(self._file):
            self._file.close()
            raise BlockingIOError(errno.EAGAIN, "another run is using this output folder", str(self._path.parent))

    def begin(self, about: Fields) -> None:
        start = self._file.seek(max(self._file.seek(0, os.SEEK_END) - _LONGEST_LINE, 0))
        self._file.truncate(start + self._file.read().rfind(b"\n") + 1)  # a line that a crash left torn
        self._write(_heading(about))

    def _write(self, data: bytes) -> None:
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            advice = f"{error.strerror}; mend that, then go on with --resume"
            raise OSError(error.errno, advice, self.location) from None

    def append(self, record: Fields) -> None:
        self._write(_line(record))

    def close(self) -> bool:
        """Returns whether the journal stays. A folder that was made for this run, and got no picture, is removed."""
        locks.release(self._file)
        if not self._new_folders or any(path != self._path for path in self._path.parent.iterdir()):
            return True
        self._path.unlink()
        files.remove_if_empty(self._new_folders)
        return False


class SegmentedJournal:
    """Objects cannot be appended to or locked, so each run writes its own, one every few seconds."""

    def __init__(self, folder: str, store: Remote) -> None:
        self._store = store
        self._folder = f"{folder}/{NAME.removesuffix('.jsonl')}"
        self.location = shown(self._folder)
        self._run = f"{datetime.now(UTC):%Y%m%dT%H%M%S.%f}-{os.urandom(4).hex()}"
        self._lines: list[bytes] = []
        self._about: Fields = {}
        self._segments = 0
        self._flushed = time.monotonic()

    def records(self) -> Iterator[Fields]:
        for name in sorted(self._store.fs.find(self._folder)):
            yield from _records(self._store.fs.cat_file(name).splitlines(), self.location)

    def lock(self) -> None:
        pass

    def begin(self, about: Fields) -> None:
        self._about = about
        self._flush()  # so that a bucket that cannot be written fails before any work

    def append(self, record: Fields) -> None:
        self._lines.append(_line(record))
        if time.monotonic() - self._flushed > _SEGMENT_SECONDS:
            with suppress(OSError):  # the lines are kept for the next try
                self._flush()

    def _flush(self) -> None:
        self._flushed = time.monotonic()
        segment = self._store.draft(f"{self._folder}/{self._run}-{self._segments:06}.jsonl")
        with segment.file:
            segment.file.write(_heading(self._about) + b"".join(self._lines))
            segment.publish()
        self._segments += 1
        self._lines.clear()

    def close(self) -> bool:
        if self._lines:
            self._flush()
        return True


Journal = DiskJournal | SegmentedJournal


def journal_for(folder: str, store: Store) -> Journal:
    return SegmentedJournal(folder, store) if isinstance(store, Remote) else DiskJournal(folder)
