"""Spectra from CSV and TSV (in rows or in columns), CGATS, XML, and the exports of meters and spectrometers."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.spectra import Spectra
from gpucat.io.measurements import cgats, sfu, text, xml
from gpucat.io.measurements.text import Row
from gpucat.system.files import PathLike

_LABEL = re.compile(r"(\D*?)(\d{1,4}(?:[.,]\d*)?(?:e\+?\d{1,2})?)\s*[\[(]?(?:nm)?[\])]?", re.IGNORECASE | re.ASCII)
_MISTYPED = re.compile(r"\d(?=\w*[a-z])\w{2,3}", re.IGNORECASE)  # as 38O; it would pass for a header or a footer
_SEKONIC = "spectral data"
_DEEP_ULTRAVIOLET = 110
_RED = 600


class NoSpectraError(ValueError):
    pass


def _labels(cells: Sequence[str]) -> dict[int, float]:
    """By position, the wavelengths of cells such as `380`, `380nm` or `SPEC_380`; or nothing, if they are none."""
    found = {at: match for at, cell in enumerate(cells) if (match := _LABEL.fullmatch(cell))}
    values = {at: float(match[2].replace(",", ".")) for at, match in found.items()}
    prefixes = Counter(found[at][1].lower() for at, value in values.items() if 200 <= value <= 3000)
    prefix, count = (*prefixes.most_common(1), ("", 0))[0]
    series = {at: value for at, value in values.items() if found[at][1].lower() == prefix}
    shortest = _DEEP_ULTRAVIOLET if max(series.values(), default=0) > _RED else 200  # spectrometers begin below 200 nm
    inside = [at for at, value in series.items() if shortest <= value <= 3000]
    if count < 3 or inside[0] - 1 in series or inside[-1] + 1 in series:  # numbered samples run on past that range
        return {}
    return {at: series[at] for at in inside} if min(series[at] for at in inside) < 780 else {}


def _is_grid(wavelengths: Sequence[float]) -> bool:
    """Sorted, or evenly spaced. Measured values that happen to lie among the wavelengths are neither."""
    steps = np.diff(wavelengths)
    spacing = np.diff(np.unique(wavelengths))
    return bool(steps.any() and (max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.95 or np.ptp(spacing) < 1e-6))


def _sorted(wavelengths: Sequence[float], lines: Sequence[int], values: Array, names: Sequence[str]) -> Spectra:
    order = np.argsort(wavelengths, kind="stable")
    for first, second in pairwise(order):
        if wavelengths[first] == wavelengths[second]:
            raise ValueError(f"line {lines[second]}: the wavelength {wavelengths[second]:g} nm stands twice")
    return Spectra(np.array(wavelengths)[order], values[:, order], tuple(names))


def _continues(inwards: Array, table: Sequence[Row], columns: Sequence[int]) -> bool:
    """Whether those cells carry on from the spectra's first band. Samples' numbers and other quantities do not."""
    try:
        beside = text.numbers(table, columns).ravel()
    except ValueError:
        return False
    counting = beside[0] >= 1 and np.array_equal(beside, round(beside[0]) + np.arange(len(beside)))
    steps = np.median(np.abs(np.diff(inwards[:, :4])), axis=0)
    return bool(not counting and np.median(np.abs(beside - inwards[:, 0])) <= 2 * steps.max())


def _warn_of_lost_band(path: PathLike, place: str, heading: str) -> None:
    if not text.is_summary(heading):
        message = f"{heading[:40]!r} is not a wavelength, so its values are left out, though they look like a band"
        warnings.warn(f"{path}: {place}: {message}", stacklevel=2)


def _in_columns(path: PathLike, rows: list[Row], column: int, labels: dict[int, float]) -> Spectra:
    first = min(labels)
    last = max(labels)
    above = rows[first - 1] if first else Row(0, [])
    between = [rows[at] for at in range(first, last) if at not in labels and rows[at].cells != above.cells]
    ends = [row for row in (above, *rows[last + 1 : last + 2]) if _MISTYPED.fullmatch(row.cell(column))]
    if stray := next(iter(between + ends), None):
        raise ValueError(f"line {stray.line}: {stray.cell(column)[:40]!r} is not a wavelength")
    if rows[first].cell(column).lower().startswith(_SEKONIC):  # the same spectrum at 5 nm, then at 1 nm
        restart = max(at for at, value in labels.items() if value == labels[first])
        labels = {at: value for at, value in labels.items() if at >= restart}
    table = [rows[at] for at in labels]
    width = max(len(row.cells) for row in table)
    filled = [c for c in range(width) if any(text.is_number(row.cell(c)) for row in table)]
    columns = [c for c in filled if c > column] or [c for c in filled if c < column]
    if not columns:
        raise ValueError(f"line {table[0].line}: no values stand beside the wavelengths")
    headers = [row for row in rows[max(first - 2, 0) : first] if len(row.cells) > column + 1]
    if headers and len(headers[-1].cells) * 2 - 1 == width:
        raise ValueError(
            f"line {table[0].line}: it has more cells than the header; are commas both delimiter and decimal mark?"
        )
    header = above if len(above.cells) >= width and not text.is_number(above.cell(columns[-1])) else Row(0, [])
    values = text.numbers(table, columns).T
    names = text.numbered(header.cell(c) for c in columns)
    for beside, inwards in (([above], values), (rows[last + 1 : last + 2], values[:, ::-1])):
        if beside and _continues(inwards, beside, columns):
            _warn_of_lost_band(path, f"line {beside[0].line}", beside[0].cell(column))
    return _sorted(list(labels.values()), [row.line for row in table], values, names)


def _in_rows(path: PathLike, header: Row, labels: dict[int, float], rows: list[Row]) -> Spectra:
    table = text.samples(header, rows, list(labels))
    first = min(labels)
    last = max(labels)
    for c in range(max(first - 1, 1), last + 2):
        cell = header.cell(c)
        mistyped = not cell or _MISTYPED.fullmatch(cell) or (first < c < last and not _LABEL.fullmatch(cell))
        if mistyped and text.is_number(table[0].cell(c)):
            raise ValueError(f"line {header.line}, column {c + 1}: {cell[:40]!r} is not a wavelength")
    values = text.numbers(table, list(labels))
    names = text.sample_names(header, table, list(labels))
    for c, inwards in ((first - 1, values), (last + 1, values[:, ::-1])):
        if c >= 0 and _continues(inwards, table, [c]):
            _warn_of_lost_band(path, f"line {header.line}, column {c + 1}", header.cell(c))
    return _sorted(list(labels.values()), [header.line] * len(labels), values, names)


def _from_table(path: PathLike, rows: list[Row]) -> Spectra:
    last = max((len(row.cells) for row in rows), default=1) - 1
    columns = ((c, _labels([row.cell(c) for row in rows])) for c in (0, 1, 2, last))
    down = next(((c, labels) for c, labels in columns if labels and _is_grid(list(labels.values()))), None)
    candidates = ((at, _labels(row.cells)) for at, row in enumerate(rows[: min(down[1]) if down else 200]))
    across = next(((at, labels) for at, labels in candidates if labels and _is_grid(list(labels.values()))), None)
    if down and across:
        raise ValueError(
            f"both line {rows[across[0]].line} and column {down[0] + 1} could be the wavelengths; rename one"
        )
    if down:
        return _in_columns(path, rows, *down)
    if across:
        return _in_rows(path, rows[across[0]], across[1], rows[across[0] + 1 :])
    raise NoSpectraError("no row or column holds wavelengths in nanometres")


def _from_cgats(path: PathLike, table: cgats.CgatsTable) -> tuple[Spectra, float | None]:
    """The spectra, and the value that stands for 100% if the file names one."""
    labels = _labels(table.header.cells)
    if not labels:
        raise NoSpectraError(f"it holds no spectra, only {', '.join(table.header.cells[:12])}")

    def keyword(name: str) -> float | None:
        value = table.keywords.get(f"SPECTRAL_{name}", "")
        return float(value.replace(",", ".")) if re.fullmatch(r"\d+[.,]?\d*", value) else None

    start = keyword("START_NM")
    end = keyword("END_NM")
    exact = np.linspace(start or 0, end or 0, len(labels))
    if np.abs(exact - list(labels.values())).max() < 1:  # Argyll rounds its field names to whole nanometres
        labels = dict(zip(labels, exact.tolist(), strict=True))
    return _in_rows(path, table.header, labels, table.rows), keyword("NORM")


def _full_scale(values: Array) -> float:
    top = values.max()
    if top <= 2 or 5 < top <= 300:
        return 1 if top <= 2 else 100
    raise ValueError(
        f"its largest value, {top:g}, is no reflectance from 0 to 1 or in per cent; add % signs if it is per cent"
    )


def read_spectra(path: PathLike, kind: Literal["reflectance", "light", "sensor"] = "reflectance") -> Spectra:
    """Every spectrum in a file.

    Args:
        path: a CSV or TSV table with wavelengths in a row or a column, a CGATS, IES TM-27 or CxF file, a
            meter's export, or an .illum or .reflect file of Simon Fraser University. It may be gzipped.
        kind: "reflectance", which comes back from 0 to 1; or "light" or "sensor", which keep their units.

    Raises:
        ValueError: if the file holds no spectra, or is ambiguous. The message names the line.
    """
    if kind not in ("reflectance", "light", "sensor"):
        raise ValueError(f"kind is 'reflectance', 'light' or 'sensor', not {kind!r}")
    with text.opened(path) as content:
        if xml.is_xml(content):
            found, scale = xml.spectra(content), None
        elif sfu.is_sfu(content):
            found, scale = sfu.spectra(content), None
        elif cgats.is_cgats(content):
            found, scale = _from_cgats(path, cgats.parse(content))
        else:
            found = _from_table(path, text.rows(content))
            scale = None
        if kind == "reflectance":
            found = Spectra(found.wavelengths, found.values / (scale or _full_scale(found.values)), found.names)
    low, high = found.wavelengths[[0, -1]]
    if low > 420 or high < 680:
        warnings.warn(f"{path}: it covers only {low:g} to {high:g} nm; its end values stand for the rest", stacklevel=2)
    return found
