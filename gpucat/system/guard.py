"""The guard that every file passes before it is written over another."""

import codecs
import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from gpucat.system.files import PathLike, replacing

_HEAD = 4096
_WIDE_TEXT = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)
# A byte that no text holds, or the start of one of the formats of picture and video that begin as text.
_NOT_TEXT = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]|\AP[1-7Ff]\s+[#\dW]|\A#\?R|\AYUV4MPEG2 ")


def identity(status: os.stat_result) -> str:
    """The same for all names of one file, links among them."""
    return f"{status.st_dev}:{status.st_ino}"


def identities(paths: Iterable[PathLike | None]) -> set[str]:
    """Those of the paths that are files."""
    found = set()
    for path in filter(None, paths):
        with suppress(OSError, ValueError):
            found.add(identity(Path(path).stat()))
    return found


def is_text(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(_HEAD)
    return head.startswith(_WIDE_TEXT) or not _NOT_TEXT.search(head)


def check(
    path: PathLike | None, inputs: Iterable[PathLike | None] = (), is_own: Callable[[Path], bool] = is_text
) -> None:
    """Raises if writing `path` would replace an input, or anything but an earlier result, as `is_own` tells one."""
    if path is None or not Path(path).is_file():
        return
    status = Path(path).stat()
    if identity(status) in identities(inputs):
        raise ValueError(f"{path} is an input, and would be overwritten")
    if status.st_size and not is_own(Path(path)):
        raise ValueError(f"{path} is a picture or other work that would be overwritten; choose another name")


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    """A table, a report or a model. It replaces nothing but text."""
    check(path)
    with replacing(path) as file:
        file.write(text.encode(encoding, "backslashreplace"))
