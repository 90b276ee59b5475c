"""Where files are: on a disk, or behind an fsspec URL."""

import re

from gpucat.batch.storage.disk import Disk
from gpucat.batch.storage.remote import Remote
from gpucat.batch.storage.store import StorageOptions, Store


def is_url(path: str) -> bool:
    return bool(re.match(r"[a-zA-Z][\w+.-]+://", path))


def store_for(path: str, options: StorageOptions) -> Store:
    return Remote(path, options) if is_url(path) else Disk()
