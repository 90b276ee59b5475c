"""A chart's own values: what its patches should look like."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpucat.colorimetry import cielab, spaces, spectra, whites
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.methods import bradford
from gpucat.colorimetry.names import fold
from gpucat.colorimetry.resolve import parse_white
from gpucat.colorimetry.spectra import Spectra
from gpucat.colorimetry.whites import D65, ICC_D50, White
from gpucat.io.measurements import colors, text
from gpucat.io.measurements.spectra import NoSpectraError, read_spectra
from gpucat.io.measurements.text import Row
from gpucat.system.files import PathLike

_LIGHT_IN_NAME = r"(d\d\d)?(2|10)?"  # as in "L* (D65/10°)"
_LAB = [f"(cielab|lab|cie)?{letter}(star)?{_LIGHT_IN_NAME}" for letter in "lab"]
_XYZ = [pattern + _LIGHT_IN_NAME for pattern in colors.XYZ]
_SRGB = [f"(s?rgb)?({name[0]}|{name})" for name in ("red", "green", "blue")]
_HEX = re.compile(r"(?:#|0x)?([0-9a-f]{6})", re.I)
# What names the light of a table's numbers, the surest first. CGATS.17 has WEIGHTING_FUNCTION for it.
_LIGHTS = (
    r"WEIGHTING_FUNCTION\W+ILLUMINANT\W+(D\d\d|[ACE]|FL?\d\d?)\b",
    r"ILLUMINA(?:NT|TION)(?:_NAME)?\W+(D\d\d|[ACE]|FL?\d\d?)\b",
    r"(?<![a-z0-9])(D50|D55|D65|D75)(?!\d)",
)
_SPYDERCHECKR_HINGE = 1.3  # darktable has 1.22, and ArgyllCMS 1.37
_TEN_DEGREES = r"OBSERVER(?:_?ANGLE)?\W+10\b|\b10 ?(?:°|deg)|D\d\d ?/ ?10\b"


class ChartValues(NamedTuple):
    names: list[str]
    xyz: Array  # under D65, one patch a row
    grid: tuple[int, int] | None = None  # of a chart that is known by name
    hinge: float = 0.0  # the gap between the halves of its rows, in patches


def under_d65(surfaces: Spectra) -> ChartValues:
    xyz, white = spectra.tristimulus(surfaces, spectra.illuminant("D65"))
    return ChartValues(list(surfaces.names), xyz @ bradford(White.from_xyz(*white), D65).T)


def _named_white(content: str, table: list[Row]) -> White | None:
    """The one that the text above the values names."""
    heading = "\n".join(content.split("\n")[: table[0].line - 1])
    for pattern in _LIGHTS:
        names = sorted({name.upper() for name in re.findall(pattern, heading, re.I)})
        if len(names) > 1:
            raise ValueError(f"it names the illuminants {' and '.join(names)}; leave the one that its values are for")
        if names and re.search(_TEN_DEGREES, heading, re.I):
            return parse_white(names[0], observer=10)
        if names:
            return ICC_D50 if names[0] == "D50" else whites.NAMED[names[0]]
    return None


def _likely_white(xyz: Array) -> White:
    """A table of XYZ seldom names its light. It is that which one of its patches comes nearest to being."""
    xy = xyz[:, :2] / np.maximum(xyz.sum(axis=1, keepdims=True), 1e-9)
    return min((ICC_D50, D65), key=lambda white: float(np.linalg.norm(xy - white.xy, axis=1).min()))


def _from_lab(lab: Array, white: White) -> Array:
    return np.asarray(cielab.from_lab(lab.T).T * white.xyz @ bradford(white, D65).T)


def _from_codes(codes: Array) -> Array:
    if not 0 <= codes.min() <= codes.max() <= 255:
        raise ValueError("sRGB values run from 0 to 255, or from 0 to 1")
    signal = codes / 255 if codes.max() > 1 else codes
    return np.asarray(spaces.decode(spaces.SRGB, signal) @ spaces.to_xyz(spaces.SRGB).T)


def _from_hex(content: str) -> ChartValues | None:
    """From the one column that holds codes such as #735244."""
    marked = re.sub(r"#(?=[0-9A-Fa-f]{6}\b)", "0x", content)  # a line that begins with # would be a comment
    rows = text.rows(marked, lambda cell: bool(_HEX.fullmatch(cell)))
    with_letters = (
        cells.index(cell) for _, cells in rows for cell in cells if _HEX.fullmatch(cell) and not cell.isdecimal()
    )
    if (column := next(with_letters, None)) is None:
        return None
    first = next(at for at, row in enumerate(rows) if _HEX.fullmatch(row.cell(column)))
    table = [row for row in rows[first:] if row.cell(column) and not (first and row.cells == rows[first - 1].cells)]
    codes = []
    for row in table:
        if not (code := _HEX.fullmatch(row.cell(column))):
            raise ValueError(f"line {row.line}: {row.cell(column)[:40]!r} is no hex code of six digits")
        codes.append(list(bytes.fromhex(code[1])))
    names = text.numbered(row.cell(0) if column else "" for row in table)
    return ChartValues(names, _from_codes(np.array(codes, np.float64)))


def _from_table(content: str) -> ChartValues | None:
    """Measurements come before the sRGB that makers print beside them."""
    rows = colors.rows_of(content)
    for patterns in (_LAB, _XYZ, _SRGB):
        if not (found := colors.named_columns(rows, patterns)):
            continue
        header, table, columns = found
        names, values = text.sample_names(header, table, columns), text.numbers(table, columns)
        if patterns is _SRGB:
            return ChartValues(names, _from_codes(values))
        white = _named_white(content, table)
        if patterns is _LAB:
            return ChartValues(names, _from_lab(values, white or ICC_D50))
        xyz = colors.unit_scale(values)
        return ChartValues(names, xyz @ bradford(white or _likely_white(xyz), D65).T)
    return _from_hex(content)


def _spydercheckr(patches: int) -> ChartValues:
    names, xyz, *_ = read_chart_values(Path(spectra.__file__).parent / "tables" / "spydercheckr.csv")
    return ChartValues(names[-patches:], xyz[-patches:], (6, patches // 6), _SPYDERCHECKR_HINGE * (patches == 48))


def read_chart_values(path: PathLike) -> ChartValues:
    """From spectra, Lab, XYZ, sRGB codes or hex codes. Lab is under D50 unless the file names another light."""
    if (named := re.fullmatch(r"spyderchecke?r(24|48)", fold(str(path)))) and not Path(path).exists():
        return _spydercheckr(int(named[1]))
    try:
        return under_d65(read_spectra(path))
    except ValueError as error:
        with text.opened(path) as content:
            values = _from_table(content)
        if values is None and not isinstance(error.__context__, NoSpectraError):
            raise
    if values:
        return values
    names, xyz = colors.read_columns(
        path, colors.XYZ, "L, a and b, or X, Y and Z, or R, G and B; nor has it hex codes or wavelengths"
    )
    xyz = colors.unit_scale(xyz)
    return ChartValues(names, xyz @ bradford(_likely_white(xyz), D65).T)
