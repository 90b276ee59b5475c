"""From the files, folders and patterns that a user names to images, each with its place in the output."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from fnmatch import fnmatchcase
from pathlib import PurePath
from typing import NamedTuple

from gpucat.batch.scratch import Spool
from gpucat.batch.storage import is_url, pipe, store_for
from gpucat.batch.storage.store import Entry, StorageOptions, Store
from gpucat.io import formats, videos
from gpucat.system.errors import cause, without_query
from gpucat.system.files import SYSTEM_FOLDER, PathLike

_SIDECARS = re.compile(r"\.(xmp|jsonl?|txt|csv|xml|md|aae|pp3|dop|thm|db|ini|ic[cm])")  # these are not opened
_OUR_OWN = re.compile(r"(^|/)\.gpucat-")  # journals and temporary files
IN_SYSTEM_FOLDER = "in system folders"
EXCLUDED = "as excluded"
VIDEOS = "as videos (--videos converts them)"
_WILDCARD = re.compile(r"[*?[]")


class Found(NamedTuple):
    entry: Entry
    relative: str
    is_image: bool = True
    error: str | None = None
    reason: str | None = None  # for skipping it, if that is not that it is no image


def _is_image(entry: Entry, store: Store) -> bool:
    """By its suffix or, where that says nothing, by its first bytes."""
    name = PurePath(without_query(entry.path))
    suffix = name.suffix.lower()
    if name.name.startswith("._") or entry.kind == "other":
        return False
    if suffix in formats.BY_SUFFIX or formats.UNREADABLE.fullmatch(suffix) or entry.path.endswith(os.sep):
        return True
    if _SIDECARS.fullmatch(suffix) or entry.kind != "file" or not entry.size:
        return False
    try:
        with store.open(entry.path) as file:
            return formats.by_content(file.read(formats.HEAD)) is not None
    except OSError:
        return False


def _found(entry: Entry, base: str, store: Store, named: bool) -> Found:
    relative = without_query(entry.path)[len(base) :].replace(os.sep, "/").removeprefix("/")
    if not named and SYSTEM_FOLDER.search(relative):
        return Found(entry, relative, is_image=False, reason=IN_SYSTEM_FOLDER)
    is_clip = videos.is_video(relative) and not PurePath(relative).name.startswith("._")
    if not (named or is_clip or _is_image(entry, store)):
        return Found(entry, relative, is_image=False)
    if entry.kind != "file":
        error = "it is not a regular file" if entry.kind == "other" else f"it cannot be read: {entry.kind}"
        return Found(entry, relative, error=error)
    if {"..", ""} & set(relative.replace("\\", "/").split("/")):
        return Found(entry, relative, error="its name would lead outside the output folder")
    return Found(entry, relative, is_image=False, reason=VIDEOS) if is_clip and not named else Found(entry, relative)


def _parent(path: str) -> str:
    return without_query(path).replace(os.sep, "/").rpartition("/")[0]


def _expand(name: str, base: str | None, exclude: str, options: StorageOptions) -> Iterator[Found]:
    if name == pipe.NAME:
        yield Found(Entry(name, "file"), name)
        return
    store = store_for(name, options)
    path = store.absolute(name)
    entry = store.entry(path)
    if entry and entry.kind == "folder":
        yield from (_found(each, base or entry.path, store, False) for each in store.walk(entry, exclude))
    elif _WILDCARD.search(without_query(name)) and not (entry and entry.identity):  # no file has that very name
        yield from _matches(name, store, exclude)
    elif entry:
        yield _found(entry, _parent(entry.path) if base is None else base, store, True)
    else:
        yield Found(Entry(path, "other"), name, error="there is no such file or folder")


def _matches(pattern: str, store: Store, exclude: str) -> Iterator[Found]:
    """A pattern's matches mirror the tree below its last plain folder."""
    base, matches = store.glob(pattern, exclude)
    any_match = False
    for match in matches:
        any_match = True
        below = store.walk(match, exclude) if match.kind == "folder" else [match]
        yield from (_found(each, base, store, False) for each in below)
    if not any_match:
        yield Found(Entry(pattern, "other"), pattern, error="nothing matches this pattern")


def _common_folder(names: Iterable[str]) -> str:
    common = None
    for name in names:
        common = _parent(name) if common is None else common
        while common and not name.replace(os.sep, "/").startswith(common + "/"):
            common = _parent(common)
    return common or ""


def _is_excluded(relative: str, patterns: Sequence[str]) -> bool:
    """A pattern matches the name or the relative path of the file, or of a folder above it, in any letter case."""
    parts = relative.lower().split("/")
    names = [*parts, *("/".join(parts[: depth + 1]) for depth in range(1, len(parts)))]
    return any(name == pattern or fnmatchcase(name, pattern) for pattern in patterns for name in names)


def find(
    named: Iterable[str], listed: Iterable[str], output: str, options: StorageOptions, exclude: Iterable[str] = ()
) -> Iterator[Found]:
    """A named file goes by its own name. Listed files mirror the tree below the folder that they share.

    `output` is the identity of a folder that is not entered.
    """
    patterns = [pattern.lower().replace(os.sep, "/").removeprefix("./").rstrip("/") for pattern in exclude]
    spool: Spool[str] = Spool()
    for name in listed:
        spool.append(name if is_url(name) else os.path.abspath(name))  # noqa: PTH100 (this also folds `..`)
    for names, base in ((named, None), (spool, _common_folder(spool))):
        for name in names:
            try:
                for each in _expand(name, base, output, options):
                    if patterns and _is_excluded(each.relative, patterns):
                        yield Found(each.entry, each.relative, is_image=False, reason=EXCLUDED)
                    elif not _OUR_OWN.search(each.relative):
                        yield each
            except OSError as error:
                yield Found(Entry(name, "other"), name, error=f"it cannot be listed: {cause(error)}")


def with_videos(found: Iterable[Found]) -> Iterator[Found]:
    """The clips in folders count as inputs."""
    return (Found(each.entry, each.relative) if each.reason == VIDEOS else each for each in found)


def identities(names: Iterable[PathLike], options: StorageOptions) -> Iterator[str]:
    """Those of the names that are files, here or in a store."""
    for name in names:
        path = os.fspath(name)
        if entry := store_for(path, options).entry(path):
            yield entry.identity
