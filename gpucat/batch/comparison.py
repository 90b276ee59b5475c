"""`compare`: colour differences between two files, or between two folders of them."""

import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from gpucat import backends, io
from gpucat.backends.types import Pixels
from gpucat.batch import inputs
from gpucat.batch.scratch import Spool, database
from gpucat.batch.storage.disk import Disk
from gpucat.colorimetry.formulas import as_formula
from gpucat.colorimetry.resolve import SpaceLike, as_space
from gpucat.colorimetry.summary import Statistics, Tally
from gpucat.difference import delta_e
from gpucat.io import codecs, color, formats
from gpucat.system.errors import cause
from gpucat.system.files import PathLike, replacing


@dataclass(frozen=True)
class PairResult:
    name: str
    statistics: Statistics | None
    error: str | None = None
    transparent: int = 0  # pixels that were left out, as they are fully transparent in either image


@dataclass
class Comparison:
    """Statistics over all pixels of all pairs. Iterating over it gives each pair's result."""

    formula: str
    overall: Statistics
    failed: int
    _pairs: Spool[PairResult] = field(repr=False, compare=False)

    def __iter__(self) -> Iterator[PairResult]:
        return iter(self._pairs)


def _folder_pairs(folders: tuple[Path, Path], exclude: str) -> Iterator[tuple[str, list[str], list[str]]]:
    """By path without suffix; by whole path where that is not enough, as for a.jpg and a.png in both."""
    with database("CREATE TABLE files (stem, name, side)") as db:
        for side, folder in enumerate(folders):
            for found in inputs.find([os.fspath(folder)], (), exclude, {}):
                path = found.relative
                stem = PurePosixPath(path).with_suffix("") if formats.by_suffix(path) else path
                if found.is_image:
                    db.execute("INSERT INTO files VALUES (?, ?, ?)", (os.fsencode(stem), os.fsencode(path), side))
        db.execute("CREATE INDEX by_stem ON files (stem)")
        for (stem,) in db.execute("SELECT DISTINCT stem FROM files ORDER BY stem"):
            rows = db.execute("SELECT name, side FROM files WHERE stem = ? ORDER BY name", (stem,)).fetchall()
            first, second = ([os.fsdecode(name) for name, side in rows if side == wanted] for wanted in (0, 1))
            same = [name for name in first if name in second]
            yield from ((name, [name], [name]) for name in same)
            first, second = ([name for name in names if name not in same] for names in (first, second))
            if first or second:
                yield (first or second)[0], first, second


def _pairs(a: Path, b: Path, exclude: str) -> Iterator[tuple[str, tuple[Path, Path] | str]]:
    """Each pair's name, and its files or why it has none."""
    if not a.is_dir():
        yield a.name, (a, b)
        return
    for name, first, second in _folder_pairs((a, b), exclude):
        if len(first) == len(second) == 1:
            yield name, (a / first[0], b / second[0])
        elif first and second:
            yield name, f"its partner is ambiguous: {', '.join(first)} against {', '.join(second)}"
        else:
            yield name, f"it has no partner in {b if first else a}"


def _differences(
    files: tuple[Path, Path], reading: dict[str, Any], formula: str, backend: str
) -> tuple[Pixels, Pixels]:
    """The upright map, and which of its pixels show."""
    images = [io.read(path, **reading) for path in files]
    p, q = (color.unpremultiplied(image.upright()) if image.premultiplied else image.upright() for image in images)
    if p.shape[:2] != q.shape[:2]:
        raise ValueError(f"the sizes differ: {p.shape[1]}×{p.shape[0]} and {q.shape[1]}×{q.shape[0]}")
    differences = delta_e(p, q, formula, (images[0].space, images[1].space), backend)
    visible = np.ones(p.shape[:2], bool)
    for pixels in (p, q):
        if pixels.shape[2] == 4:
            visible &= pixels[..., 3] != 0
        if pixels.dtype.kind == "f":  # the kernels hold infinities at a large value
            differences[~np.isfinite(pixels[..., :3]).all(axis=2)] = np.nan
    return differences, visible


def _write_map(path: Path, differences: Pixels, scale: float | None, p99: float, formula: str) -> None:
    if formats.by_suffix(path.name) is formats.FORMATS["tiff"]:
        import tifffile

        with replacing(path) as file:
            tifffile.imwrite(file, differences.astype(np.float32), photometric="minisblack")
    else:
        from gpucat.plots import heatmap

        top = scale or heatmap.round_scale(p99)
        io.write(path, heatmap.draw(differences, top, f"Colour difference ({formula})"))


def _check_map(path: Path, a: Path, b: Path) -> None:
    if not a.is_dir():
        formats.WRITTEN.canonical(path.suffix)
    if any(path.exists() and path.samefile(each) for each in (a, b)):
        raise ValueError(f"the map {path} would overwrite an input")


def compare(
    a: PathLike,
    b: PathLike,
    formula: str | int = "2000",
    *,
    map: PathLike | None = None,
    map_format: str = "png",
    map_scale: float | None = None,
    space: SpaceLike | None = None,
    backend: str = "auto",
    max_pixels: int = codecs.MAX_PIXELS,
    progress: Callable[[PairResult], object] | None = None,
) -> Comparison:
    """The colour differences between two images, or two folders of them, each in its own space and upright.

    Args:
        a: the standard: a file or a folder.
        b: what to compare with it. Files in folders pair by path, suffix aside.
        formula: one of `delta_e`'s. Weights may follow, as in "cmc:1:1".
        map: a heat map's file, or a float TIFF's for the raw values. For folders it is a folder.
        map_format: the format of the maps in such a folder.
        map_scale: the top of the map's scale. By default it lies above the 99th percentile.
        space: overrides what the files say that they are in.
        backend: "auto", "cuda", "cpu" or "numpy".
        max_pixels: a larger image is refused.
        progress: is called with each pair's result.

    Returns:
        Statistics over all pairs. Iterating over them gives each pair's result, or why it has none.

    Raises:
        ValueError: if an argument is wrong, or no image is found.
        FileNotFoundError: if `a` or `b` does not exist.
    """
    a = Path(a)
    b = Path(b)
    formula = str(formula)
    maps = None if map is None else Path(map)
    title = as_formula(formula).title
    suffix = formats.WRITTEN[map_format].suffix
    for path in (a, b):
        path.stat()
    if a.is_dir() != b.is_dir():
        raise ValueError(f"{a} and {b} must be two files or two folders")
    if map_scale is not None and not map_scale > 0:
        raise ValueError(f"the map's scale must be above 0, not {map_scale}")
    if maps:
        _check_map(maps, a, b)
    backend = backends.select(backend).name
    reading = {"space": None if space is None else as_space(space), "max_pixels": max_pixels}
    total = Tally()
    pairs = Spool[PairResult]()
    failed = 0
    only = None
    own_folder = maps and Disk().entry(os.fspath(maps))

    def measure(name: str, files: tuple[Path, Path] | str) -> PairResult:
        if isinstance(files, str):
            raise ValueError(files)
        differences, visible = _differences(files, reading, formula, backend)
        tally = Tally()
        values = differences[visible]
        tally.add(values)
        statistics = tally.statistics(values)
        if maps:
            differences[~visible] = np.nan
            _write_map(maps / (name + suffix) if a.is_dir() else maps, differences, map_scale, statistics.p99, title)
        total.merge(tally)
        return PairResult(name, statistics, None, visible.size - values.size)

    for name, files in _pairs(a, b, own_folder.identity if own_folder else "-"):
        try:
            result = measure(name, files)
        except (ValueError, OSError, ImportError, MemoryError) as error:
            result = PairResult(name, None, cause(error))
            failed = failed + 1
        only = None if len(pairs) else result.statistics
        pairs.append(result)
        if progress:
            progress(result)
    if not len(pairs):
        raise ValueError(f"no images were found in {a} or {b}")
    return Comparison(title, only or total.statistics(), failed, pairs)
