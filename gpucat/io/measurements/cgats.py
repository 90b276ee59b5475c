"""CGATS tables, as X-Rite's software and Argyll (.ti3, .sp) write them."""

import re
from typing import NamedTuple

from gpucat.io.measurements.text import Row, tidy

_TOKEN = re.compile(r'"([^"]*)"|(#.*)|([^\s"]+)')


class CgatsTable(NamedTuple):
    keywords: dict[str, str]
    header: Row
    rows: list[Row]


def is_cgats(text: str) -> bool:
    return "BEGIN_DATA_FORMAT" in text


def parse(text: str) -> CgatsTable:
    """The first table of the file."""
    keywords: dict[str, str] = {}
    header = Row(0, [])
    section = ""
    values: list[tuple[int, str]] = []
    for number, line in enumerate(text.split("\n"), 1):
        tokens = [tidy(found[3] or found[1] or "") for found in _TOKEN.finditer(line) if not found[2]]
        if not tokens:
            continue
        if tokens[0] == "END_DATA" and section == "BEGIN_DATA":
            break
        if tokens[0] in ("BEGIN_DATA_FORMAT", "END_DATA_FORMAT", "BEGIN_DATA"):
            section = tokens.pop(0)
        if section == "BEGIN_DATA_FORMAT":
            header = Row(number, header.cells + tokens)
        elif section == "BEGIN_DATA":
            values += [(number, token) for token in tokens]
        elif tokens:
            keywords[tokens[0]] = " ".join(tokens[1:])
    else:
        raise ValueError("END_DATA is missing, so the file may be cut short")

    width = len(header.cells)
    if not width or not values:
        raise ValueError("the CGATS table is empty")
    for at in range(0, len(values), width):  # a row may be wrapped over lines, but starts on a new one
        if at + width > len(values) or (
            at + width < len(values) and values[at + width][0] == values[at + width - 1][0]
        ):
            raise ValueError(f"line {values[at][0]}: the row does not have the {width} fields that the format lists")
    rows = [Row(values[at][0], [value for _, value in values[at : at + width]]) for at in range(0, len(values), width)]
    declared = keywords.get("NUMBER_OF_SETS", "")
    if declared.isdecimal() and int(declared) != len(rows):
        raise ValueError(f"NUMBER_OF_SETS is {declared}, but the table has {len(rows)} rows")
    return CgatsTable(keywords, header, rows)
