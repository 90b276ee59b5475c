"""Tables of text as people and spreadsheets save them: any encoding, delimiter and decimal mark."""

import codecs
import csv
import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpucat.colorimetry.matrices import Array
from gpucat.system.files import PathLike

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-"} | dict.fromkeys("\ufeff\u200b\x1a", ""))
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|avg|median|st(d|d ?dev|dev)|min|max)[.:]?", re.I)
_GZIP = b"\x1f\x8b"
_MOST_UNZIPPED = 256 << 20
_NUMBER = re.compile(
    r"[+-]?(?:\d+[.,]?\d*|[.,]\d+|\d{1,3}(?:[., ']\d{3})+(?:[.,]\d+)?)(?:e[+-]?\d{1,3})? ?%?", re.I | re.A
)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})* ?%?")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, by a byte-order mark or by a zero beside most bytes."""
    even = data[:400:2].count(0)
    odd = data[1:400:2].count(0)
    unmarked = ("utf-16-le" if odd > even else "utf-16-be") if abs(even - odd) > min(len(data), 400) / 4 else None
    return next((name for mark, name in _MARKS.items() if data.startswith(mark)), unmarked)


def is_unicode(data: bytes) -> bool:
    return bool(wide_encoding(data)) or data.decode(errors="ignore").encode() == data


def _without_padding(text: str) -> str:
    """Spectrometers pad names in their headers with NULs. Among the values, NULs are damage."""
    first_row = re.search(r"(?m)^[ \t]*[-+]?\d", text) if "\0" in text else None
    if not first_row:
        return text
    header = re.sub(r"(?<!\0)\0{1,256}(?=[\r\n\t;, ])", "", text[: first_row.start()])
    return header + text[first_row.start() :]


def decode(data: bytes) -> str:
    """Text that is not Unicode is read as Windows-1252. Digits are the same in every code page."""
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError("this is a spreadsheet's own format; save it as CSV")
    encoding = wide_encoding(data)
    if encoding and len(data) % 2 and data.endswith(b"\0"):
        data = data[:-1]
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else data.decode("cp1252", "replace")
    content = text.rstrip("\0\x1a \t\r\n")  # spectrometers pad the end of a file with NULs
    text = _without_padding(content + "\n" if content else text)
    if "\0" in text:
        raise ValueError("this is not a text file, or it is damaged")
    return re.sub(r"\r+\n|\r", "\n", text)


@contextmanager
def decoded(data: bytes, path: PathLike) -> Iterator[str]:
    """The text in a file's bytes. Any ValueError on the way gets the file's name."""
    try:
        text = decode(data)
        if not text.strip():
            raise ValueError("the file is empty")
        yield text
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def opened(path: PathLike) -> AbstractContextManager[str]:
    data = Path(path).read_bytes()
    return decoded(_unzipped(data, path) if data.startswith(_GZIP) else data, path)


def _unzipped(data: bytes, path: PathLike) -> bytes:
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(data)).read(_MOST_UNZIPPED + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise ValueError(f"{path}: its gzip data is damaged ({error})") from None
    if len(content) > _MOST_UNZIPPED:
        raise ValueError(f"{path}: it unpacks to more than {_MOST_UNZIPPED >> 20} MiB")
    return content


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_summary(cell: str) -> bool:
    return bool(_SUMMARY.fullmatch(cell))


def tidy(cell: str) -> str:
    """Without spaces around it, and a number without full-width digits or the marks that keep it as text."""
    if cell[:1].isdecimal() and cell[-1].isdecimal() and cell.isascii():
        return cell
    cell = cell.translate(_PLAIN).strip()
    bare = unicodedata.normalize("NFKC", cell).removeprefix("=").strip("\"'").strip()
    return bare if bare != cell and is_number(bare) else cell


def _split(text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for raw in reader:
            cells = [tidy(cell) for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if cells and not (cells[0].startswith("#") and len(cells) == 1):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}; is a quotation mark left open?") from None


def rows(text: str, is_value: Callable[[str], bool] = is_number) -> list[Row]:
    """The rows that are not empty. The delimiter is the one that yields the most cells for which `is_value`."""
    sample = "\n".join([line[:500] for line in text.lstrip("\ufeff").split("\n") if line.strip()][:300])

    def score(delimiter: str) -> int:
        return sum(
            sum(map(is_value, row.cells)) for row in _split(sample.replace('"', ""), delimiter) if len(row.cells) > 1
        )

    declared = re.match(r'"?sep=(.)', sample)
    found = _split(text.lstrip("\ufeff"), declared[1] if declared else max("\t;,| ", key=score))
    return [row for row in found if not row.cells[0].startswith("sep=")]


def samples(header: Row, below: Sequence[Row], columns: Sequence[int]) -> list[Row]:
    """The rows with values in those columns, without repeated headers and the totals that a spreadsheet ends on."""
    table = [row for row in below if row.cells != header.cells and any(is_number(row.cell(c)) for c in columns)]
    if not table:
        raise ValueError(f"line {header.line}: no values stand below the header")
    if wide := next((row for row in table if any(map(is_number, row.cells[len(header.cells) :]))), None):
        raise ValueError(f"line {wide.line}: it has more values than line {header.line} has columns")
    while len(table) > 1 and any(map(is_summary, table[-1].cells)):
        table.pop()
    return table


def numbered(names: Iterable[str]) -> list[str]:
    """A sample with no name goes by its number."""
    return [name or str(number) for number, name in enumerate(names, 1)]


def sample_names(header: Row, table: Sequence[Row], columns: Sequence[int]) -> list[str]:
    """From the column that is headed as names, else the first before the values, else the samples' numbers."""
    named = [c for c, cell in enumerate(header.cells) if "name" in cell.lower()] or list(range(min(columns)))
    return numbered(row.cell(named[0]) if named else "" for row in table)


def _decimal_mark(cells: Sequence[tuple[int, str]]) -> str:
    """In 1,234 the comma may be either; other numbers of the table decide."""
    evidence = {}
    for line, cell in cells:
        mark = cell[max(cell.rfind("."), cell.rfind(","))]
        if mark in ".," and mark not in evidence and not _GROUPED.fullmatch(cell):
            evidence[mark] = f"{cell} on line {line}"
    if len(evidence) == 2:
        raise ValueError(f"decimal points and commas are mixed: {' but '.join(evidence.values())}")
    doubtful = next(((line, cell) for line, cell in cells if "," in cell), None)
    if doubtful and not evidence:
        raise ValueError(
            "line {}: {} may have a decimal comma or a thousands comma; use a decimal point".format(*doubtful)
        )
    return next(iter(evidence), ".")


def numbers(table: Sequence[Row], columns: Sequence[int]) -> Array:
    """Those columns, every cell of which must be a number. A per cent sign divides by 100."""
    cells = [(row.line, row.cell(column)) for row in table for column in columns]
    with suppress(ValueError):  # most tables are plain
        if not "".join(cell for _, cell in cells).strip("0123456789.+-eE"):
            values = np.array([float(cell) for _, cell in cells])
            if (np.abs(values) < 1e100).all():
                return values.reshape(len(table), len(columns))
    for index, (line, cell) in enumerate(cells):
        if not is_number(cell):
            problem = f"{cell[:40]!r} is not a number" if cell else "a value is missing"
            raise ValueError(f"line {line}, column {columns[index % len(columns)] + 1}: {problem}")
    mark = _decimal_mark(cells)
    plain = str.maketrans({other: "" for other in "., '%" if other != mark} | {mark: "."})
    values = np.empty(len(cells))
    for index, (line, cell) in enumerate(cells):
        if cell.count(mark) > 1 or not abs(value := float(cell.translate(plain))) < 1e100:
            raise ValueError(f"line {line}: {cell!r} is not a number")
        values[index] = value / 100 if cell.endswith("%") else value
    return values.reshape(len(table), len(columns))
