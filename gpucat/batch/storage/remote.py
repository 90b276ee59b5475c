"""Object stores, and whatever else fsspec reaches by a URL."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from gpucat.batch.storage.store import Entry, StorageOptions, require_same
from gpucat.system import extras, files
from gpucat.system.errors import redacted

_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "memory"}  # where an object appears only once it is whole


class Remote:
    """Paths are whole URLs."""

    def __init__(self, url: str, options: StorageOptions) -> None:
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
                    return require_same(file, theirs)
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
