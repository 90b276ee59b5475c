"""A table that gives each file its own white."""

import os
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path

from gpucat.correction.sources import Auto, WhiteSource, parse
from gpucat.io import formats
from gpucat.io.measurements import text
from gpucat.system.errors import shown
from gpucat.system.files import PathLike


def _key(name: str) -> str:
    """Windows writes backslashes, and macOS decomposes accents."""
    return unicodedata.normalize("NFC", os.path.normpath(name.replace("\\", "/")))


def _is_header(row: text.Row) -> bool:
    return "white" in map(str.lower, row.cells)


def _entries(content: str) -> Iterator[tuple[int, str, str]]:
    """The line, the file and the white of each row."""
    rows = text.rows(content, lambda cell: bool(formats.by_suffix(cell)) or cell.lower() == "white")
    header = next(filter(_is_header, rows), None)
    names = [cell.lower() for cell in header.cells] if header else ["file", "white"]
    white = names.index("white")
    headed = (column for column, name in enumerate(names) if name.startswith(("file", "path", "image")))
    file = next(headed, 1 if white == 0 else 0)
    first = header or next((row for row in rows if formats.by_suffix(row.cells[0])), None)
    for row in rows:
        if first is None or row.line < first.line or _is_header(row):
            continue
        # `xy:0.44,0.40` is often typed without the quotation marks that its comma needs.
        parts = {"xy": 2, "xyz": 3, "rgb": 3}.get(row.cell(white).lower().partition(":")[0], 1)
        if "," in row.cell(white) or white < file:
            parts = 1
        yield row.line, row.cell(file), ",".join(row.cells[white : white + parts])


class WhiteTable:
    """A table of file and white. A file is named by its path, or by its name alone."""

    def __init__(self, path: PathLike, auto: Auto | None = None) -> None:
        self._auto = auto or Auto()
        self._folder = Path(path).absolute().parent
        self._whites: dict[str, WhiteSource] = {}
        data = Path(path).read_bytes()
        self._guessed = not text.is_unicode(data)
        with text.decoded(data, path) as content:
            for line, name, spec in _entries(content):
                self._add(line, name, spec)
            if not self._whites:
                raise ValueError("it lists no files; a row is a picture's name and its white")

    def _add(self, line: int, name: str, spec: str) -> None:
        if not name or not spec:
            raise ValueError(f"line {line}: a row needs a file and a white")
        try:
            white = parse(self._folder / spec if (self._folder / spec).is_file() else spec, self._auto)
        except (ValueError, OSError) as error:
            raise ValueError(f"line {line}: {error}") from None
        if self._whites.setdefault(_key(name), white) != white:
            raise ValueError(f"line {line}: {name} is listed twice, with different whites")

    def may_hide(self, relative: str) -> bool:
        """Whether the table may list this file under a name that was decoded by the wrong code page."""
        return self._guessed and not relative.isascii()

    def find(self, path: str, relative: str) -> WhiteSource | None:
        """`path` is absolute, and `relative` is from the folder that was given as input."""
        path = shown(path)
        names: Iterable[str] = (
            path,
            os.path.relpath(path, self._folder),
            os.path.relpath(path),
            relative,
            Path(path).name,
        )
        return next((self._whites[key] for key in map(_key, names) if key in self._whites), None)
