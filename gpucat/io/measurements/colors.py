"""Tables of colours: corresponding colours, and patches as a camera saw them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.resolve import WhiteLike, parse_white
from gpucat.colorimetry.spectra import Spectra
from gpucat.io.measurements import cgats, text
from gpucat.io.measurements.spectra import NoSpectraError, read_spectra
from gpucat.io.measurements.text import Row
from gpucat.system.files import PathLike

_SOURCE = "test|source|src|from|1"
_TARGET = "ref|reference|target|dst|to|2"
_PAIRS = [f"{axis}({end})|({end}){axis}" for end in (_SOURCE, _TARGET) for axis in "xyz"]
_WHITES = [f"{axis}w({end})" for end in (_SOURCE, _TARGET) for axis in "xyz"]
XYZ = ["(xyz)?x", "(xyz)?y", "(xyz)?z"]
RGB = ["(rgb)?r|red", "(rgb)?g|green", "(rgb)?b|blue"]


@dataclass(frozen=True, eq=False)
class Correspondence:
    """Colours that look alike under two lights.

    Args:
        name: what to call the set.
        source: XYZ under the first light, one colour a row.
        target: the XYZ that match them under the second.
        source_white: the first light's XYZ, with Y = 1.
        target_white: the second light's.
    """

    name: str
    source: Array
    target: Array
    source_white: Array
    target_white: Array


def rows_of(content: str) -> list[Row]:
    if not cgats.is_cgats(content):
        return text.rows(content)
    table = cgats.parse(content)
    return [table.header, *table.rows]


def _together(matches: list[list[int]], names: list[str]) -> tuple[int, ...]:
    """A column for each coordinate of a colour. X is not xyY's x, and the B of RGB does not stand beside L* and a*."""

    def doubt(columns: tuple[int, ...]) -> tuple[int, bool, int]:
        chromaticities = sum(names[column] in ("x", "y", "z") for column in columns)
        return chromaticities, list(columns) != sorted(columns), max(columns) - min(columns)

    return min(product(*(found[:8] for found in matches)), key=doubt)


def named_columns(rows: list[Row], patterns: Sequence[str]) -> tuple[Row, list[Row], list[int]] | None:
    """The header that has all these columns, the rows of values below it, and where the columns are."""
    for at, row in enumerate(rows):
        names = [re.sub(r"[\W_]", "", cell) for cell in row.cells]
        matches = [[c for c, name in enumerate(names) if re.fullmatch(pattern, name, re.I)] for pattern in patterns]
        if all(matches):
            triples = (matches[start : start + 3] for start in range(0, len(matches), 3))
            columns = [column for triple in triples for column in _together(triple, names)]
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
    if found := named_columns(rows, patterns):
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
        return _columns(rows_of(content), patterns, wanted)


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
    pairs = [row for row in rows[at + 2 :] if any(map(text.is_number, row.cells))]
    count = int(rows[at + 1].cells[0])
    if len(pairs) != count or not count:
        raise ValueError(f"line {rows[at + 1].line} announces {count} pairs, but {len(pairs)} follow")
    return text.numbers([rows[at], *pairs], (3, 4, 5, 0, 1, 2))


def _index(rows: list[Row]) -> dict[str, Array]:
    """The whites of each file that an index lists."""
    found = named_columns(rows, _WHITES)
    files = named_columns(rows, ["file", *_WHITES])
    if not found or not files:
        return {}
    return dict(zip((row.cell(files[2][0]) for row in found[1]), text.numbers(found[1], found[2]), strict=True))


def _whites_beside(path: Path) -> Array:
    index = path.with_name("index.csv")
    if index.is_file():
        with text.opened(index) as content:
            listed = _index(rows_of(content))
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
    """The sets of corresponding colours in a file.

    Args:
        path: a .dat file of Luo and Rhodes; a table with the columns X_test, Y_test, Z_test, X_ref, Y_ref and
            Z_ref; or an index of such tables, with the columns file and Xw_test to Zw_ref.
        source_white: the test light. By default it is in the file, or in an `index.csv` beside it.
        target_white: the reference light, likewise.

    Raises:
        ValueError: if the columns or the whites are missing, or a value is no number.
    """
    path = Path(path)
    if (source_white is None) != (target_white is None):
        raise ValueError("give both whites, or neither")
    given = [parse_white(white).xyz for white in (source_white, target_white) if white is not None]
    with text.opened(path) as content:
        rows = rows_of(content)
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


def read_patches(path: PathLike, rgb_scale: float | None) -> tuple[Array, Array]:
    """A chart's linear RGB and measured XYZ, both with white at 1. `rgb_scale` is the file's RGB at white."""
    values = read_columns(path, RGB + XYZ, "R, G, B, X, Y and Z")[1]
    rgb = values[:, :3]
    if rgb_scale is None and rgb.max() <= 2:
        rgb_scale = 1
    if rgb_scale is None or not rgb_scale > 0:
        advice = "say what stands for white with --rgb-scale (100, 255, 65535, ...)"
        raise ValueError(f"{path}: RGB reaches {rgb.max():g}; {advice}")
    return rgb / rgb_scale, unit_scale(values[:, 3:])
