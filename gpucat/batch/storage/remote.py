"""Object stores, and whatever else fsspec reaches by a URL."""

import hashlib
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, BinaryIO

from gpucat.batch.storage.store import Entry, StorageOptions
from gpucat.io import formats
from gpucat.system import extras, files
from gpucat.system.errors import shown, without_query

_OBJECT_STORES = {"s3", "gs", "gcs", "abfs", "az", "memory"}  # where an object appears only once it is whole
_LISTING_BY_PREFIX = {"s3", "gs", "gcs"}
_CONTENT_TYPE_OPTIONS = {"s3": "ContentType", "gs": "content_type", "gcs": "content_type"}
_BLOCK = 1 << 22


def _with_folders(name: str) -> Iterator[str]:
    """A name, and each folder above it."""
    while name:
        yield name
        name = name.rpartition("/")[0]


class Remote:
    """Paths are whole URLs."""

    is_local = False

    def __init__(self, url: str, options: StorageOptions) -> None:
        fsspec = extras.require("cloud", "a URL")
        self.fs, _ = fsspec.core.url_to_fs(url, **{"use_listings_cache": False} | options)
        self.protocol = url.partition("://")[0]
        inner = self.fs._strip_protocol(url)
        self._prefix = url[: url.rfind(inner)] if inner and inner in url else f"{self.protocol}://"

    def _entry(self, info: dict[str, Any]) -> Entry:
        url = self.absolute(self._prefix + info["name"])
        stamp = next((str(info[key]) for key in ("ETag", "etag", "generation", "mtime", "created") if key in info), "")
        is_folder = info["type"] == "directory" or without_query(info["name"]).endswith("/")
        identity = shown(url)
        if without_query(url) != url:  # a query may choose the file
            identity += hashlib.sha256(url.encode()).hexdigest()
        return Entry(url, "folder" if is_folder else "file", info.get("size") or 0, stamp, identity)

    def absolute(self, path: str) -> str:
        return path.rstrip("/") if without_query(path) == path else path

    def entry(self, path: str) -> Entry | None:
        try:
            return self._entry(self.fs.info(path))
        except FileNotFoundError:
            return None

    def open(self, path: str) -> BinaryIO:
        file: BinaryIO = self.fs.open(path, "rb")
        return file

    def draft(self, path: str) -> "Upload":
        return Upload(self, path)

    def _matching(self, base: str, rest: str) -> list[dict[str, Any]]:
        """An object store lists by a prefix, so only what begins as the pattern does is asked for."""
        from fsspec.utils import glob_translate

        prefix = re.split(r"[*?[]", rest)[0]
        if self.protocol not in _LISTING_BY_PREFIX or not prefix:
            is_one_level = "/" not in rest and "**" not in rest
            if not is_one_level:
                return list(self.fs.glob(f"{base}/{rest}", detail=True).values())
            listed = self.fs.ls(base, detail=True) if self.fs.exists(base) else []
        else:
            listed = self.fs.find(base, prefix=prefix, detail=True).values()
        start = len(self.fs._strip_protocol(base).rstrip("/")) + 1
        matches = re.compile(glob_translate(rest)).match
        return [info for info in listed if any(map(matches, _with_folders(info["name"][start:])))]

    def glob(self, pattern: str, exclude: str) -> tuple[str, Iterator[Entry]]:
        base = re.split(r"[*?[]", pattern)[0].rpartition("/")[0]
        inside = exclude.startswith(shown(base) + "/")
        by_listing = self.protocol in _OBJECT_STORES
        found = (
            self._matching(base, pattern[len(base) + 1 :])
            if by_listing
            else self.fs.glob(pattern, detail=True).values()
        )
        entries = map(self._entry, found)
        return base, (entry for entry in entries if not (inside and f"{entry.identity}/".startswith(exclude + "/")))

    def walk(self, folder: Entry, exclude: str) -> Iterator[Entry]:
        inside = exclude.startswith(folder.identity + "/")
        for entry in map(self._entry, self.fs.find(folder.path, detail=True).values()):
            if entry.kind == "file" and not (inside and entry.identity.startswith(exclude + "/")):
                yield entry

    def lookup(self, folder: str) -> Callable[[str], Entry | None]:
        return {entry.path: entry for entry in self.walk(Entry(folder, "folder", identity=folder), "")}.get

    def spelling(self, folder: str) -> Callable[[str], str]:
        return str


class Upload:
    """It is written to a local file first, as writers seek. That file has no name, so none is left behind."""

    def __init__(self, store: Remote, path: str) -> None:
        self._store = store
        self._path = path
        self.file: BinaryIO = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the draft)

    def start_flush(self) -> None:
        pass

    def flush(self) -> None:
        pass

    def publish(self) -> None:
        fs = self._store.fs
        if self._store.protocol in _OBJECT_STORES:
            self._send(self._path)
        else:
            folder = self._path.rpartition("/")[0]
            temporary = f"{folder}/{files.temporary_name()}"
            fs.makedirs(folder, exist_ok=True)
            self._send(temporary)
            fs.mv(temporary, self._path)
        self.file.close()

    def _send(self, name: str) -> None:
        """Closing a remote file would commit what it holds, so after an error it is discarded."""
        option = _CONTENT_TYPE_OPTIONS.get(self._store.protocol)
        self.file.seek(0)
        written = formats.by_content(self.file.read(formats.HEAD)) or formats.by_suffix(self._path)
        remote = self._store.fs.open(name, "wb", **({option: written.media_type} if option and written else {}))
        try:
            self.file.seek(0)
            while block := self.file.read(_BLOCK):
                remote.write(block)
            remote.close()
        except BaseException:
            with suppress(Exception):
                remote.discard()
                remote.closed = True
            raise

    def discard(self) -> None:
        self.file.close()
