"""One picture from standard input, or to standard output."""

import io
import shutil
import sys
from collections.abc import Callable, Iterator
from typing import BinaryIO

from gpucat.batch.storage.store import Entry

NAME = "-"


class Pipe:
    is_local = False

    def absolute(self, path: str) -> str:
        return path

    def entry(self, path: str) -> Entry | None:
        return None

    def open(self, path: str) -> BinaryIO:
        return io.BytesIO(sys.stdin.buffer.read())

    def draft(self, path: str) -> "HeldOutput":
        return HeldOutput()

    def glob(self, pattern: str, exclude: str) -> tuple[str, Iterator[Entry]]:
        return "", iter(())

    def walk(self, folder: Entry, exclude: str) -> Iterator[Entry]:
        return iter(())

    def lookup(self, folder: str) -> Callable[[str], Entry | None]:
        return self.entry

    def spelling(self, folder: str) -> Callable[[str], str]:
        return str


class HeldOutput:
    """Nothing is printed until the picture is whole."""

    def __init__(self) -> None:
        self.file: BinaryIO = io.BytesIO()

    def start_flush(self) -> None:
        pass

    def flush(self) -> None:
        pass

    def publish(self) -> None:
        self.file.seek(0)
        shutil.copyfileobj(self.file, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    def discard(self) -> None:
        pass
