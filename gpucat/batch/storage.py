"""Where files are: on a disk, or behind an fsspec URL."""

import errno
import glob
import os
import re
import stat
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, Protocol

from gpucat import extras, files

EXISTS = "the output exists; pass --overwrite to replace it, or --resume to go on with an earlier run"
_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "memory"}  # where an object appears only once it is whole
_SECRETS = re.compile(
    r"(?<=://)[^/\s]*@|(?<=[?&])(?:X-Amz-|X-Goog-|AWSAccessKeyId|Signature|sig|token)[\w-]*=[^&\s'\"]*", re.I
)


def redacted(text: str) -> str:
    """Without the passwords and signatures of any URL in it."""
    return _SECRETS.sub("", text) if "://" in text else text


def cause(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory for it"
    if isinstance(error, OSError) and error.strerror:
        return redacted(error.strerror)
    known = isinstance(error, ValueError | TypeError | ImportError | RuntimeError)
    return redacted(str(error) if known else f"{type(error).__name__}: {error}")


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


def _require_same(ours: BinaryIO, theirs: BinaryIO) -> None:
    ours.seek(0)
    while (block := ours.read(1 << 20)) == theirs.read(1 << 20):
        if not block:
            return
    raise FileExistsError(errno.EEXIST, "the output exists and differs; pass --overwrite to replace it")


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
                    _require_same(ours, theirs)


def sweep(folders: Iterable[str], recursive: bool) -> None:
    """Removes the temporary files that killed workers left."""
    for parent, below, names in chain.from_iterable(map(os.walk, folders)):
        for name in filter(files.TEMPORARY.fullmatch, names):
            with suppress(OSError):
                Path(parent, name).unlink()
        if not recursive:
            below.clear()


class Remote:
    """Paths are whole URLs."""

    def __init__(self, url: str, options: dict[str, Any]) -> None:
        fsspec = extras.require("cloud", "a URL")
        self.fs, _ = fsspec.core.url_to_fs(url, **{"use_listings_cache": False} | options)
        self._protocol = url.partition("://")[0]
        inner = self.fs._strip_protocol(url)
        self._prefix = url[: url.rfind(inner)] if inner and inner in url else f"{self._protocol}://"

    def _entry(self, info: dict[str, Any]) -> Entry:
        url = self._prefix + info["name"].rstrip("/")
        stamp = next((str(info[key]) for key in ("ETag", "etag", "generation", "mtime", "created") if key in info), "")
        is_folder = info["type"] == "directory" or info["name"].endswith("/")
        return Entry(url, "folder" if is_folder else "file", info.get("size") or 0, stamp, redacted(url))

    def absolute(self, path: str) -> str:
        return path.rstrip("/")

    def entry(self, path: str) -> Entry | None:
        try:
            return self._entry(self.fs.info(path))
        except FileNotFoundError:
            return None

    def glob(self, pattern: str) -> Iterator[str]:
        return (self._prefix + name for name in self.fs.glob(pattern))

    def open(self, path: str) -> BinaryIO:
        file: BinaryIO = self.fs.open(path, "rb")
        return file

    def walk(self, folder: Entry, exclude: str) -> Iterator[Entry]:
        inside = exclude.startswith(folder.identity + "/")
        for entry in map(self._entry, self.fs.find(folder.path, detail=True).values()):
            if entry.kind == "file" and not (inside and entry.identity.startswith(exclude + "/")):
                yield entry

    def lookup(self, folder: str) -> Callable[[str], Entry | None]:
        return {entry.path: entry for entry in self.walk(Entry(folder, "folder", identity=folder), "")}.get

    @contextmanager
    def creating(self, path: str, replace: bool) -> Iterator[BinaryIO]:
        with tempfile.TemporaryFile() as file:  # a disk's, as writers seek; it has no name, so none is left
            yield file
            if not replace and self.fs.isfile(path):
                with self.open(path) as theirs:
                    return _require_same(file, theirs)
            file.seek(0)
            atomic = self._protocol in _OBJECT_STORES
            name = path if atomic else f"{path.rpartition('/')[0]}/{files.temporary_name()}"
            if not atomic:
                self.fs.makedirs(path.rpartition("/")[0], exist_ok=True)
            self._upload(file, name)
            if not atomic:
                self.fs.mv(name, path)
        return None

    def _upload(self, file: BinaryIO, name: str) -> None:
        """Closing a remote file would commit what it holds, so after an error it is discarded."""
        remote = self.fs.open(name, "wb")
        try:
            while block := file.read(1 << 22):
                remote.write(block)
            remote.close()
        except BaseException:
            with suppress(Exception):
                remote.discard()
                remote.closed = True
            raise


def is_url(path: str) -> bool:
    return bool(re.match(r"[a-zA-Z][\w+.-]+://", path))


def store_for(path: str, options: dict[str, Any]) -> Store:
    return Remote(path, options) if is_url(path) else Disk()
