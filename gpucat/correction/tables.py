"""Tables that give each file its own correction: `gpucat-whites`, which docs/files.md describes.

Version 1 has a file and its white. Version 2 adds the rest of the correction, and the folder that the name starts from.
"""

import csv
import io
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from urllib.parse import quote, unquote

from gpucat.colorimetry.conversion import HIGHLIGHTS, parse_exposure
from gpucat.colorimetry.kinds import Kind
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.tone import TONE_CURVES
from gpucat.correction import sources
from gpucat.correction.deciding import Correction
from gpucat.correction.sources import DEFAULTS, Defaults, FixedWhite, WhiteSource
from gpucat.io import formats
from gpucat.io.measurements import text
from gpucat.system import documents
from gpucat.system.errors import shown
from gpucat.system.files import PathLike

FORMAT = "gpucat-whites"  # it heads the column that holds the version
VERSION = 2
_COLUMNS = ("file", "white", "tone_curve", "highlights", "stops", "measured_on", "folder", FORMAT)
_KINDS = Names("kind of picture", {kind.value: kind for kind in Kind})
_NUMBERS_IN = {"xy": 2, "xyz": 3, "rgb": 3}
_MOST_NAMED = 5
NOT_LISTED = "the table of whites does not list it; add it, or give --from for such files"


class TableRow(NamedTuple):
    line: int
    name: str
    folder: str | None
    source: WhiteSource


def _key(name: str) -> str:
    """Windows writes backslashes, macOS decomposes accents, and a table's special spaces are read as plain ones."""
    return unicodedata.normalize("NFC", os.path.normpath(text.tidy(name).replace("\\", "/")))


def _cell(name: str) -> str:
    """A name as text that any spreadsheet, and our own reader, leave as it is."""

    def escape(characters: str) -> str:
        return quote(os.fsencode(characters), safe="")

    name = re.sub(r"%(?=[0-9A-Fa-f]{2})|\\|^\s|\s$", lambda found: escape(found[0]), name)
    name = "".join(letter if letter.isprintable() else escape(letter) for letter in name)
    may_be_misread = name.startswith(("=", "+", "-", "@", "'", "#", "sep=")) or name.lower() == "white"
    return f"./{name}" if may_be_misread or text.tidy(name) != name else name


def table_text(found: Iterable[tuple[str, str, Correction]], beside: Path) -> str:
    """From each file's name, the folder that it starts from, and its correction. The table lies in `beside`."""
    content = io.StringIO()
    writer = csv.writer(content, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for name, folder, correction in found:
        white = "xy:{:.10g},{:.10g}".format(*correction.white.xy)
        tone = "camera" if correction.tone else "none"
        place = _cell(_path_from(beside, folder).replace(os.sep, "/") + "/")
        decided = tone, correction.highlights, f"{correction.stops:g}", correction.measured_on
        writer.writerow((_cell(name), white, *decided, place, VERSION))
    return content.getvalue()


def _path_from(start: PathLike, path: str) -> str:
    try:
        return os.path.relpath(path, start)
    except ValueError:  # on Windows, they lie on different drives
        return path


def _is_header(row: text.Row) -> bool:
    return "white" in map(str.lower, row.cells)


def _rows(content: str) -> list[text.Row]:
    if FORMAT in content:
        return text.rows(content, lambda cell: cell == FORMAT)
    return text.rows(content, lambda cell: bool(formats.by_suffix(cell)) or cell.lower() == "white")


def _entries(content: str) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row's line, and its cells by their headings."""
    rows = _rows(content)
    header = next(filter(_is_header, rows), None)
    names = [cell.lower() for cell in header.cells] if header else ["file", "white"]
    white = names.index("white")
    headed = (column for column, name in enumerate(names) if name.startswith(("file", "path", "image")))
    file = next(headed, 1 if white == 0 else 0)
    first = header or next((row for row in rows if formats.by_suffix(row.cells[0])), None)
    headings = [re.sub(r"^(tone|measured)[ -]", r"\1_", name) for name in names]
    for row in rows:
        if first is None or row.line < first.line or _is_header(row):
            continue
        if white > file and "," not in row.cell(white):  # `xy:0.44,0.40` without the quotation marks that it needs
            end = white + _NUMBERS_IN.get(row.cell(white).lower().partition(":")[0], 1)
            row = row._replace(cells=[*row.cells[:white], ",".join(row.cells[white:end]), *row.cells[end:]])
        yield row.line, dict(zip(headings, row.cells, strict=False)) | {"file": row.cell(file)}


def _with_further_columns(source: WhiteSource, cells: dict[str, str]) -> WhiteSource:
    if cells.get("tone_curve"):
        source = replace(source, tone=TONE_CURVES[cells["tone_curve"]])
    if cells.get("highlights"):
        source = replace(source, highlights=HIGHLIGHTS.canonical(cells["highlights"]))
    written = cells.get("stops") or "0"
    if not text.is_number(written):
        raise ValueError(f"stops must be a number, not {written!r}")
    stops = parse_exposure(float(written.replace(",", ".")))
    if isinstance(source, FixedWhite):
        measured_on = _KINDS[cells["measured_on"]] if cells.get("measured_on") else None
        return replace(source, measured_on=measured_on, stops=stops)
    if stops:
        raise ValueError(f"stops go with a named white, not with {cells['white']}")
    return source


class WhiteTable:
    """A file is named by its path, or by its name alone."""

    def __init__(self, path: PathLike, force: bool = False, defaults: Defaults = DEFAULTS) -> None:
        self._path = os.fspath(path)
        self._force = force
        self._defaults = defaults
        self._folder = Path(path).absolute().parent
        self._by_name: dict[str, TableRow] = {}  # the rows that have no folder
        self._by_place: dict[str, TableRow] = {}  # the others, by their absolute paths
        self._by_relative: defaultdict[str, list[TableRow]] = defaultdict(list)  # and by their names
        self._rows: list[TableRow] = []
        data = Path(path).read_bytes()
        self._guessed = not text.is_unicode(data)
        with text.decoded(data, path) as content:
            for line, cells in _entries(content):
                try:
                    self._add(self._parse(line, cells))
                except (ValueError, OSError) as error:
                    raise ValueError(f"line {line}: {error}") from None
            if not self._rows:
                raise ValueError("it lists no files; a row is a picture's name and its white")

    def _parse(self, line: int, cells: dict[str, str]) -> TableRow:
        name, spec = cells["file"], cells.get("white")
        if not name or not spec:
            raise ValueError("a row needs a file and a white")
        version = re.sub(r"[.,]0*$", "", cells.get(FORMAT) or "1")
        documents.check_version(int(version) if version.isdecimal() else version, VERSION, FORMAT)
        spectrum = self._folder / spec
        source = sources.parse(spectrum if spectrum.is_file() else spec, self._force, self._defaults)
        source = _with_further_columns(source, cells)
        if version == "1":
            return TableRow(line, name, None, source)
        name, folder = (unquote(cell, errors="surrogateescape") for cell in (name, cells.get("folder", "")))
        return TableRow(line, name, folder or None, source)

    def _place(self, row: TableRow) -> str:
        return os.path.normpath(self._folder / (row.folder or "") / row.name)

    def _add(self, row: TableRow) -> None:
        if row.folder is None:
            first = self._by_name.setdefault(_key(row.name), row)
        else:
            first = self._by_place.setdefault(self._place(row), row)
        if first.source != row.source:
            raise ValueError(f"{row.name} is listed twice, with different whites")
        if first is row:
            self._rows.append(row)
            if row.folder is not None:
                self._by_relative[_key(row.name)].append(row)

    def _moved_row(self, path: str, relative: str) -> TableRow | None:
        """For files that no longer lie where they were measured. Among namesakes, the folder's name decides."""
        rows = self._by_relative.get(_key(relative), [])
        if len(rows) < 2:
            return rows[0] if rows else None
        likely = [row for row in rows if _key(path).endswith(_key(f"/{Path(row.folder or '').name}/{row.name}"))]
        if len(likely) != 1:
            raise ValueError(f"{self._path} lists {relative} for several folders, and {path} lies in none of them")
        return likely[0]

    def _row_for(self, path: str, relative: str) -> TableRow | None:
        path = shown(path)
        if row := self._by_place.get(os.path.normpath(path)):
            return row
        if self._by_name:
            names = path, _path_from(self._folder, path), _path_from(Path.cwd(), path), relative, Path(path).name
            row = next((self._by_name[key] for key in map(_key, names) if key in self._by_name), None)
        return row or self._moved_row(path, relative)

    def find(self, path: str, relative: str) -> WhiteSource | None:
        """`path` is absolute, and `relative` is from the folder that was given as input."""
        row = self._row_for(path, relative)
        return row and row.source

    def may_hide(self, relative: str) -> bool:
        """Whether the table may list this file under a name that was decoded by the wrong code page."""
        return self._guessed and not relative.isascii()

    def slips(self, files: Iterable[tuple[str, str]]) -> str | None:
        """A warning of the rows that name none of these files, and no other file either."""
        used = {row.line for path, relative in files if (row := self._row_for(path, relative))}
        unused = (row for row in self._rows if row.line not in used)
        slips = [row for row in unused if not (os.path.lexists(self._place(row)) or os.path.lexists(row.name))]
        if not slips:
            return None
        names = ", ".join(f"{row.name} (line {row.line})" for row in slips[:_MOST_NAMED])
        more = f" and {len(slips) - _MOST_NAMED:,} more" if len(slips) > _MOST_NAMED else ""
        return f"{self._path}: these rows name no file, and were not used: {names}{more}"
