"""Where files are: on a disk, behind an fsspec URL, or in a pipe."""

import re
from typing import BinaryIO

from gpucat.batch.storage import pipe
from gpucat.batch.storage.disk import Disk
from gpucat.batch.storage.remote import Remote
from gpucat.batch.storage.store import StorageOptions, Store


def is_url(path: str) -> bool:
    return bool(re.match(r"[a-zA-Z][\w+.-]+://", path))


def store_for(path: str, options: StorageOptions) -> Store:
    if path == pipe.NAME:
        return pipe.Pipe()
    return Remote(path, options) if is_url(path) else Disk()


def open_file(path: str, options: StorageOptions | None = None) -> BinaryIO:
    return store_for(path, options or {}).open(path)
