"""Whites that depend on the file: estimated, recorded by the camera, or listed in a table."""

import os
import unicodedata
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from gpucat.colorimetry.names import fold
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import White
from gpucat.documents import PathLike
from gpucat.estimation import as_estimator, estimate_white, sampling_step
from gpucat.io import color, formats, text
from gpucat.io.frame import Frame, Source, at_once, upright
from gpucat.io.image import reporting
from gpucat.resolve import WhiteLike, parse_white

# A White, or one of the forms that need a picture: `auto`, `auto:METHOD`, `as-shot` and `rgb:R,G,B`.
Wanted: TypeAlias = White | str


def parse(spec: WhiteLike) -> Wanted:
    form, _, argument = spec.strip().lower().partition(":") if isinstance(spec, str) else ("", "", "")
    if form == "auto":
        as_estimator(argument or None)
        return f"auto:{argument}"
    if fold(form) == "asshot":
        return "as-shot"
    white = parse_white(spec)
    return f"rgb:{argument}" if form == "rgb" else white


def decoded_once(frame: Frame, wanted: Wanted) -> Frame:
    """An estimate reads the pixels before the conversion does. A frame that is decoded whole keeps them."""
    if frame.piece or not str(wanted).startswith("auto"):
        return frame
    pixels = frame.pixels()
    return replace(frame, decode=at_once(lambda: pixels))


def of_frame(frame: Frame, wanted: Wanted, absolute: bool) -> White:
    if isinstance(wanted, White):
        return wanted
    form, _, method = wanted.partition(":")
    if form == "rgb":
        return parse_white(wanted, space=frame.home, absolute=absolute)
    if form == "as-shot":
        if frame.as_shot is None:
            raise ValueError("only a raw file has an as-shot white; name the light with --from")
        return frame.as_shot
    step, card = sampling_step(frame.height * frame.width), as_estimator(method or None).rectangle
    if card:  # in the coordinates that a viewer shows; a card is sampled less thinly than a whole picture
        step = min(step, max(min(card[2:]) // 16, 1)) if frame.piece else 1
        method = "card:" + ",".join(str(value // step) for value in card)
    pixels = upright(frame.pixels(step), frame.metadata.orientation)
    if frame.premultiplied:
        pixels = color.unpremultiplied(pixels)
    return estimate_white(pixels, method or None, frame.space, absolute=absolute)


def of_file(path: PathLike, wanted: Wanted, space: Space | None, absolute: bool, max_pixels: int) -> White:
    with Path(path).open("rb") as file, reporting(path) as warn:
        frame = formats.open_frames(Source(file, warn, space), os.fspath(path))[0]
        formats.check_size(*(frame.piece or (frame.height, frame.width)), max_pixels)
        return of_frame(frame, wanted, absolute)


def _key(name: str) -> str:
    """Windows writes backslashes, and macOS decomposes accents."""
    return unicodedata.normalize("NFC", os.path.normpath(name.replace("\\", "/")))


class Listing:
    """A table of file and white. A file is named by its path, or by its name alone."""

    def __init__(self, path: PathLike) -> None:
        self._folder = Path(path).absolute().parent
        self._whites: dict[str, Wanted] = {}
        data = Path(path).read_bytes()
        self._guessed = not text.is_unicode(data)
        with text.decoded(data, path) as content:
            rows = text.rows(content, lambda cell: bool(formats.by_suffix(cell)) or cell.lower() == "white")
            headers = [at for at, row in enumerate(rows) if "white" in map(str.lower, row.cells)]
            names = [cell.lower() for cell in rows[headers[0]].cells] if headers else ["file", "white"]
            white = names.index("white")
            file = next(
                (c for c, name in enumerate(names) if name.startswith(("file", "path", "image"))), int(not white)
            )
            listed = (at for at, row in enumerate(rows) if formats.by_suffix(row.cells[0]))
            start = headers[0] if headers else next(listed, len(rows))
            for row in (row for at, row in enumerate(rows[start:], start) if at not in headers):
                # `xy:0.44,0.40` is often typed without the quotation marks that its comma needs.
                parts = {"xy": 2, "xyz": 3, "rgb": 3}.get(row.cell(white).lower().partition(":")[0], 1)
                whole = "," in row.cell(white) or white < file
                self._add(row.line, row.cell(file), ",".join(row.cells[white : white + (1 if whole else parts)]))
            if not self._whites:
                raise ValueError("it lists no files; a row is a picture's name and its white")

    def _add(self, line: int, name: str, spec: str) -> None:
        if not name or not spec:
            raise ValueError(f"line {line}: a row needs a file and a white")
        try:
            white = parse(self._folder / spec if (self._folder / spec).is_file() else spec)
        except (ValueError, OSError) as error:
            raise ValueError(f"line {line}: {error}") from None
        if self._whites.setdefault(_key(name), white) != white:
            raise ValueError(f"line {line}: {name} is listed twice, with different whites")

    def may_hide(self, relative: str) -> bool:
        """Whether the table may list this file under a name that was decoded by the wrong code page."""
        return self._guessed and not relative.isascii()

    def find(self, path: str, relative: str) -> Wanted | None:
        """`path` is absolute, and `relative` is from the folder that was given as input."""
        names: Iterable[str] = (
            path,
            os.path.relpath(path, self._folder),
            os.path.relpath(path),
            relative,
            Path(path).name,
        )
        return next((self._whites[key] for key in map(_key, names) if key in self._whites), None)
