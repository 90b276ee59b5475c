"""Printing: tables for people, JSON and CSV for programs. Results go to stdout, and the rest to stderr."""

import dataclasses
import json
import math
import sys
from collections.abc import Iterable, Sequence
from contextlib import suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gpucat.colorimetry.matrices import Array


quiet = ContextVar("quiet", default=False)


def say(*words: object, end: str = "\n") -> None:
    """For people, and so not with --quiet."""
    if not quiet.get():
        print(*words, end=end)


def safe(text: object) -> str:
    """A name from outside, with nothing in it that a terminal would act on."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in str(text))


def note(message: str) -> None:
    if quiet.get() and not message.startswith(("warning:", "error:")):
        return
    with suppress(OSError):  # the work goes on even if no one listens
        print(safe(message), file=sys.stderr)


def cell(value: object, digits: int = 2) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    return f"{value:.{digits}f}" if isinstance(value, float) else safe(value)


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], digits: int = 2, left: int = 1, title: str = ""
) -> None:
    """The first `left` columns are set to the left, and the others to the right."""
    lines = [[cell(value, digits) for value in row] for row in ([header] if header else []) + list(rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if title:
        say(safe(title))
    for line in lines:
        cells = (
            text.ljust(width) if c < left else text.rjust(width)
            for c, (text, width) in enumerate(zip(line, widths, strict=True))
        )
        say("  ".join(cells).rstrip())
    say()


def matrix(title: str, values: "Array") -> None:
    table((), values.tolist(), 6, 0, title)


def _plain(value: object) -> object:
    if dataclasses.is_dataclass(value):
        value = vars(value)
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_json(fields: object, **streamed: Iterable[object]) -> None:
    """One JSON object. The `streamed` lists are written an item at a time, as they may be very long."""
    text = json.dumps(_plain(fields), indent=2)
    sys.stdout.write(text.removesuffix("\n}") if streamed else text)
    for name, items in streamed.items():
        sys.stdout.write(f',\n  "{name}": [')
        for number, item in enumerate(items):
            sys.stdout.write(("," if number else "") + "\n    " + json.dumps(_plain(item)))
        sys.stdout.write("\n  ]")
    print("\n}" if streamed else "")


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    text = safe(text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text


def plural(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
