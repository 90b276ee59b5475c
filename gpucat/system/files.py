"""Writing a file so that its final name never holds part of it."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, TypeAlias

from gpucat.system import locks

PathLike: TypeAlias = str | os.PathLike[str]
TEMPORARY = re.compile(r"\.gpucat-[0-9a-f]{16}\.tmp")
# Where Windows, macOS, Linux desktops and storage boxes keep thumbnails, rubbish, snapshots and resource forks.
SYSTEM_FOLDER = re.compile(
    r"(^|/)(\$recycle\.bin|recycle[dr]|system volume information|__macosx|\.trash(es|-\d+)?|\.appledouble|\.appledb"
    r"|\.appledesktop|\.spotlight-v100|\.fseventsd|\.temporaryitems|\.documentrevisions-v100|network trash folder"
    r"|\.thumbnails|\.sh_thumbnails|\.cache/thumbnails|\.local/share/trash|\.dtrash|\.xvpics|lost\+found|@eadir"
    r"|[#@.]recycle|#snapshot|\.snapshots?|@recently-snapshot|\.@__thumb|@__thumb|\.wdmc|\.stversions)/",
    re.I,
)
_TRIES = 20  # to make a temporary file, which other processes' tidying can undo


def temporary_name() -> str:
    return f".gpucat-{os.urandom(8).hex()}.tmp"


def make_folders(folder: Path) -> list[Path]:
    """Makes a folder and those above it. Returns those that were missing, innermost first."""
    missing = [each for each in (folder, *folder.parents) if not os.path.lexists(each)]
    folder.mkdir(parents=True, exist_ok=True)
    return missing


def remove_if_empty(folders: list[Path]) -> None:
    with suppress(OSError):
        for folder in folders:
            folder.rmdir()


class DraftFile:
    """A file under a temporary name beside its final one. It is locked, so that no other run takes it for litter."""

    def __init__(self, path: PathLike) -> None:
        folder = os.path.dirname(path)  # noqa: PTH120 (a Path for each file is slow)
        self._path = path
        self._new_folders: list[Path] = []
        for tries_left in reversed(range(_TRIES)):
            self._temporary = os.path.join(folder, temporary_name())  # noqa: PTH118
            try:
                self.file: BinaryIO = open(self._temporary, "x+b")  # noqa: PTH123, SIM115
            except FileNotFoundError:
                if not tries_left:
                    raise
                with suppress(FileNotFoundError):
                    self._new_folders = make_folders(Path(folder))
                continue
            if locks.try_lock(self.file.fileno()) and os.fstat(self.file.fileno()).st_nlink:
                return
            self.file.close()

    def start_flush(self) -> None:
        """Has the system begin to write. Files that are then flushed together share most of the wait."""
        self.file.flush()
        if hasattr(os, "posix_fadvise"):
            os.posix_fadvise(self.file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)

    def flush(self) -> None:
        """Waits until the bytes are on the disk, so that a rename survives a power cut."""
        self.file.flush()
        os.fsync(self.file.fileno())

    def publish(self) -> None:
        """Gives it its final name. It must have been flushed."""
        if sys.platform == "win32":  # where an open file cannot be renamed
            self.file.close()
        os.replace(self._temporary, self._path)  # noqa: PTH105
        self.file.close()

    def discard(self) -> None:
        with suppress(OSError):  # closing writes, and the disk may be full
            self.file.close()
        Path(self._temporary).unlink(missing_ok=True)
        remove_if_empty(self._new_folders)


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole."""
    draft = DraftFile(path)
    try:
        yield draft.file
        draft.flush()
        draft.publish()
    except BaseException:
        draft.discard()
        raise
