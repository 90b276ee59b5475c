"""Local folders."""

import errno
import os
import re
import stat
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fnmatch import fnmatch
from pathlib import Path, PurePath
from typing import BinaryIO

from gpucat.batch.storage.store import Entry
from gpucat.system import files, guard, locks
from gpucat.system.errors import cause

_WILDCARD = re.compile(r"[*?[]")


def _entry(path: str) -> Entry | None:
    try:
        status = os.stat(path)  # noqa: PTH116 (a Path for each of a million files is slow)
    except OSError as error:
        missing = error.errno in (errno.ENOENT, errno.ENOTDIR) and not os.path.lexists(path)
        return None if missing else Entry(path, cause(error))
    kinds = {stat.S_IFREG: "file", stat.S_IFDIR: "folder"}
    kind = kinds.get(stat.S_IFMT(status.st_mode), "other")
    return Entry(path, kind, status.st_size, str(status.st_mtime_ns), guard.identity(status))


class _Walk:
    """Follows links to folders, but none that leads back up, and none twice. So links that loop end at once."""

    def __init__(self, root: Entry, exclude: str) -> None:
        self._followed: set[str] = set()
        parents = filter(None, (_entry(str(parent)) for parent in Path(root.path).resolve().parents))
        self.closed = (exclude, *(parent.identity for parent in parents))

    def _may_enter(self, folder: Entry, closed: tuple[str, ...]) -> bool:
        if folder.identity in closed:
            return False
        own_identity = guard.identity(os.lstat(folder.path))
        if own_identity == folder.identity:
            return True
        is_new = own_identity not in self._followed
        self._followed.add(own_identity)
        return is_new

    def below(self, folder: Entry, closed: tuple[str, ...], hidden: bool = True) -> Iterator[Entry]:
        """Files and folders. `closed` holds the identities of the folders that are not entered."""
        closed = (*closed, folder.identity)
        for entry in _listing(folder, lambda name: hidden or not name.startswith(".")):
            if entry.kind != "folder":
                yield entry
            elif self._may_enter(entry, closed):
                yield entry
                yield from self.below(entry, closed, hidden)


def _listing(folder: Entry, wanted: Callable[[str], bool]) -> Iterator[Entry]:
    try:
        with os.scandir(folder.path) as listing:
            yield from filter(None, (_entry(item.path) for item in listing if wanted(item.name)))
    except OSError as error:
        yield Entry(folder.path + os.sep, cause(error))


def _matches(here: Entry, parts: tuple[str, ...], exclude: str) -> Iterator[Entry]:
    """As a shell matches, with `**` for any depth; but a part that names a file as it stands is no pattern."""
    if here.identity == exclude:
        return
    if not parts or here.path.endswith(os.sep):  # the second is a folder that cannot be listed
        yield here
        return
    if here.kind != "folder":
        return
    part, *rest = parts
    found: Iterable[Entry]
    if part == "**":
        walk = _Walk(here, exclude)
        found = [here, *(each for each in walk.below(here, walk.closed, hidden=False) if each.kind == "folder")]
        found = found if rest else [here]
    elif "*" not in part and (plain := _entry(str(Path(here.path, part)))):
        found = [plain]
    else:
        found = _listing(here, lambda name: fnmatch(name, part) and (part[0] == "." or name[0] != "."))
    for entry in found:
        yield from _matches(entry, tuple(rest), exclude)


def split_pattern(pattern: PurePath, exists: Callable[[PurePath], bool]) -> tuple[PurePath, tuple[str, ...]]:
    """The last plain folder of an absolute pattern, and the parts that follow it."""
    base = type(pattern)(pattern.anchor)
    for at, part in enumerate(pattern.parts[1:-1], 1):
        if _WILDCARD.search(part) and not exists(base / part):
            return base, pattern.parts[at:]
        base /= part
    return base, pattern.parts[-1:]


class Disk:
    is_local = True

    def absolute(self, path: str) -> str:
        return str(Path(path).absolute())

    def entry(self, path: str) -> Entry | None:
        return _entry(path)

    def open(self, path: str) -> BinaryIO:
        return open(path, "rb")  # noqa: PTH123

    def draft(self, path: str) -> files.DraftFile:
        return files.DraftFile(path)

    def glob(self, pattern: str, exclude: str) -> tuple[str, Iterator[Entry]]:
        base, parts = split_pattern(Path(pattern).absolute(), os.path.isdir)
        root = _entry(str(base))
        # Outputs may lie beside their inputs, so the first folder is never the excluded one.
        exclude = "-" if root and root.identity == exclude else exclude
        return str(base), _matches(root, parts, exclude) if root else iter(())

    def walk(self, folder: Entry, exclude: str) -> Iterator[Entry]:
        walk = _Walk(folder, exclude)
        return (entry for entry in walk.below(folder, walk.closed) if entry.kind != "folder")

    def lookup(self, folder: str) -> Callable[[str], Entry | None]:
        return _entry

    def spelling(self, folder: str) -> Callable[[str], str]:
        """Found by trial, as any system can mount a disk of either kind."""
        nearest = next(each for each in (Path(folder), *Path(folder).parents) if each.is_dir())
        name = f"{files.temporary_name()}-\u00e9"
        (nearest / name).touch()
        try:
            ignores_case = os.path.lexists(nearest / name.replace("gpucat", "GPUCAT"))
            ignores_form = os.path.lexists(nearest / unicodedata.normalize("NFD", name))
        finally:
            (nearest / name).unlink()

        def spelled(name: str) -> str:
            name = unicodedata.normalize("NFD", name) if ignores_form else name
            return name.casefold() if ignores_case else name

        return spelled


def sweep(folder: str, lock_name: str, recursive: bool) -> None:
    """Removes the temporary files that killed workers left, but none that is in use or in another run's folder."""
    for parent, below, names in os.walk(folder):
        if parent != folder and lock_name in names and locks.is_locked(str(Path(parent, lock_name))):
            below.clear()
            continue
        for name in filter(files.TEMPORARY.fullmatch, names):
            with suppress(OSError), Path(parent, name).open("r+b") as file:
                if locks.try_lock(file.fileno()):
                    if os.name == "nt":  # where an open file cannot be removed
                        file.close()
                    Path(parent, name).unlink()
        if not recursive:
            break
