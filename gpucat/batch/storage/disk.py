"""Local folders."""

import errno
import glob
import os
import stat
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import BinaryIO

from gpucat.batch.storage.store import Entry, require_same
from gpucat.system import files
from gpucat.system.errors import cause


class Disk:
    def absolute(self, path: str) -> str:
        return str(Path(path).absolute())

    def entry(self, path: str) -> Entry | None:
        try:
            status = os.stat(path)  # noqa: PTH116 (a Path for each of a million files is slow)
        except OSError as error:
            missing = error.errno in (errno.ENOENT, errno.ENOTDIR) and not os.path.lexists(path)
            return None if missing else Entry(path, cause(error))
        kind = "file" if stat.S_ISREG(status.st_mode) else "folder" if stat.S_ISDIR(status.st_mode) else "other"
        return Entry(path, kind, status.st_size, str(status.st_mtime_ns), f"{status.st_dev}:{status.st_ino}")

    def glob(self, pattern: str) -> Iterator[str]:
        return glob.iglob(pattern, recursive=True)  # noqa: PTH207

    def open(self, path: str) -> BinaryIO:
        return Path(path).open("rb")

    def walk(self, folder: Entry, exclude: str, above: tuple[str, ...] = ()) -> Iterator[Entry]:
        above = (*above, folder.identity)  # a link back to one of these is a loop
        try:
            with os.scandir(folder.path) as listing:
                for entry in filter(None, (self.entry(item.path) for item in listing)):
                    if entry.kind != "folder":
                        yield entry
                    elif entry.identity not in (*above, exclude):
                        yield from self.walk(entry, exclude, above)
        except OSError as error:
            yield Entry(folder.path + os.sep, cause(error))

    def lookup(self, folder: str) -> Callable[[str], Entry | None]:
        return self.entry

    @contextmanager
    def creating(self, path: str, replace: bool) -> Iterator[BinaryIO]:
        final = Path(path)
        final.parent.mkdir(parents=True, exist_ok=True)
        with files.temporary_beside(final) as temporary:
            with files.durable(temporary) as file:
                yield file
            if replace or not os.path.lexists(final):
                temporary.replace(final)
            else:
                with temporary.open("rb") as ours, final.open("rb") as theirs:
                    require_same(ours, theirs)


def sweep(folders: Iterable[str], recursive: bool) -> None:
    """Removes the temporary files that killed workers left."""
    for parent, below, names in chain.from_iterable(map(os.walk, folders)):
        for name in filter(files.TEMPORARY.fullmatch, names):
            with suppress(OSError):
                Path(parent, name).unlink()
        if not recursive:
            below.clear()
