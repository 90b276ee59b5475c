"""Tables of colours: corresponding colours, and the patches of a chart."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.spectra import Spectra
from gpucat.documents import PathLike
from gpucat.io import cgats, text
from gpucat.io.spectra import NoSpectraError, read_spectra
from gpucat.io.text import Row
from gpucat.resolve import WhiteLike, parse_white

_SOURCE, _TARGET = "test|source|src|from|1", "ref|reference|target|dst|to|2"
_PAIRS = [f"{axis}({end})|({end}){axis}" for end in (_SOURCE, _TARGET) for axis in "xyz"]
_WHITES = [f"{axis}w({end})" for end in (_SOURCE, _TARGET) for axis in "xyz"]
XYZ, RGB = ["(xyz)?x", "(xyz)?y", "(xyz)?z"], ["(rgb)?r|red", "(rgb)?g|green", "(rgb)?b|blue"]


@dataclass(frozen=True, eq=False)
class Correspondence:
    """XYZ, in rows, of colours that look alike under two lights. Both whites have Y = 1."""

    name: str
    source: Array
    target: Array
    source_white: Array
    target_white: Array


def _rows(content: str) -> list[Row]:
    if not cgats.is_cgats(content):
        return text.rows(content)
    table = cgats.parse(content)
    return [table.header, *table.rows]


def _named(rows: list[Row], patterns: Sequence[str]) -> tuple[Row, list[Row], list[int]] | None:
    """The header that has all these columns, the rows of values below it, and where the columns are."""
    for at, row in enumerate(rows):
        names = [re.sub(r"[\W_]", "", cell) for cell in row.cells]
        matches = [[c for c, name in enumerate(names) if re.fullmatch(pattern, name, re.I)] for pattern in patterns]
        if all(matches):
            columns = [min(found, key=lambda c: names[c].islower()) for found in matches]  # X before x, which is xyY's
            return row, text.samples(row, rows[at + 1 :], columns), columns
    return None


def _unnamed(rows: list[Row], count: int) -> Array:
    """A table of exactly `count` numbers a row, with no header to say otherwise."""
    first = next(
        (at for at, row in enumerate(rows) if all(map(text.is_number, row.cells)) and len(row.cells) == count), None
    )
    if first is None or (first and len(rows[first - 1].cells) >= count):
        raise LookupError
    table = [row for row in rows[first:] if any(map(text.is_number, row.cells))]
    if wide := next((row for row in table if len(row.cells) > count), None):
        raise ValueError(f"line {wide.line}: it has more than {count} values")
    return text.numbers(table, range(count))


def _columns(rows: list[Row], patterns: Sequence[str], wanted: str) -> tuple[list[str], Array]:
    if found := _named(rows, patterns):
        header, table, columns = found
        return text.sample_names(header, table, columns), text.numbers(table, columns)
    try:
        values = _unnamed(rows, len(patterns))
    except LookupError:
        raise ValueError(f"no header names the columns {wanted}") from None
    return text.numbered([""] * len(values)), values


def unit_scale(xyz: Array) -> Array:
    """XYZ with white at 1, from white at 1 or at 100."""
    return xyz / 100 if xyz[:, 1::3].max() > 2 else xyz


def read_columns(path: PathLike, patterns: Sequence[str], wanted: str) -> tuple[list[str], Array]:
    """The samples' names, and the columns whose headers match `patterns`. `wanted` names those in errors."""
    with text.opened(path) as content:
        return _columns(_rows(content), patterns, wanted)


def read_spectra_or_xyz(path: PathLike) -> Spectra | tuple[list[str], Array]:
    """Reflectances if the file has wavelengths; else names, and XYZ with white at 1."""
    try:
        return read_spectra(path)
    except ValueError as error:
        if not isinstance(error.__context__, NoSpectraError):
            raise
    names, xyz = read_columns(path, XYZ, "X, Y and Z, and no row or column holds wavelengths")
    return names, unit_scale(xyz)


def _luo_rhodes(rows: list[Row]) -> Array | None:
    """Two whites, a count, then the pairs; each row has the reference before the test colour."""
    at = next((at for at, row in enumerate(rows) if text.is_number(row.cells[0])), len(rows))
    if [len(row.cells) for row in rows[at : at + 2]] != [6, 1] or not rows[at + 1].cells[0].isdecimal():
        return None
    pairs, count = [row for row in rows[at + 2 :] if any(map(text.is_number, row.cells))], int(rows[at + 1].cells[0])
    if len(pairs) != count or not count:
        raise ValueError(f"line {rows[at + 1].line} announces {count} pairs, but {len(pairs)} follow")
    return text.numbers([rows[at], *pairs], (3, 4, 5, 0, 1, 2))


def _index(rows: list[Row]) -> dict[str, Array]:
    """The whites of each file that an index lists."""
    found, files = _named(rows, _WHITES), _named(rows, ["file", *_WHITES])
    if not found or not files:
        return {}
    return dict(zip((row.cell(files[2][0]) for row in found[1]), text.numbers(found[1], found[2]), strict=True))


def _whites_beside(path: Path) -> Array:
    index = path.with_name("index.csv")
    if index.is_file():
        with text.opened(index) as content:
            listed = _index(_rows(content))
        if path.name in listed:
            return listed[path.name]
    raise ValueError("it does not say what its whites are; give them (--from and --to)")


def _correspondence(name: str, whites: Array, pairs: Array) -> Correspondence:
    if not (whites > 0).all():
        raise ValueError("its whites are not the colours of lights")
    ends = [values / white[1] for white, values in ((whites[:3], pairs[:, :3]), (whites[3:], pairs[:, 3:]))]
    return Correspondence(name, ends[0], ends[1], whites[:3] / whites[1], whites[3:] / whites[4])


def read_correspondences(
    path: PathLike, source_white: WhiteLike | None = None, target_white: WhiteLike | None = None
) -> list[Correspondence]:
    """The set in a Luo & Rhodes .dat or a table, or every set that an index lists.

    A table has the columns X_test, Y_test, Z_test, X_ref, Y_ref and Z_ref. Its whites are the arguments, or
    come from an `index.csv` beside it with the columns file, Xw_test, ... Zw_ref.
    """
    path = Path(path)
    if (source_white is None) != (target_white is None):
        raise ValueError("give both whites, or neither")
    given = [parse_white(white).xyz for white in (source_white, target_white) if white is not None]
    with text.opened(path) as content:
        rows = _rows(content)
        if listed := _index(rows):
            sets = []
            for name, whites in listed.items():
                pairs = read_columns(path.parent / name, _PAIRS, "X_test to Z_ref")[1]
                sets.append(_correspondence(Path(name).stem, whites, pairs))
            return sets
        table = _luo_rhodes(rows)
        pairs = (
            _columns(rows, _PAIRS, "X_test, Y_test, Z_test, X_ref, Y_ref and Z_ref")[1] if table is None else table[1:]
        )
        if given:
            return [_correspondence(path.stem, np.ravel(given), unit_scale(pairs))]
        return [_correspondence(path.stem, _whites_beside(path) if table is None else table[0], pairs)]
