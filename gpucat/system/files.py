"""Writing a file so that its final name never holds part of it."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]
TEMPORARY = re.compile(r"\.gpucat-[0-9a-f]{16}\.tmp")


def temporary_name() -> str:
    return f".gpucat-{os.urandom(8).hex()}.tmp"


@contextmanager
def temporary_beside(path: Path) -> Iterator[Path]:
    """An unused name in `path`'s folder. Whatever still has that name at the end is removed."""
    temporary = path.with_name(temporary_name())
    try:
        yield temporary
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def durable(path: Path) -> Iterator[BinaryIO]:
    """A new file whose bytes are on the disk at the end, so that a rename survives a power cut."""
    with path.open("x+b") as file:
        yield file
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with temporary_beside(path) as temporary:
        with durable(temporary) as file:
            yield file
        temporary.replace(path)
