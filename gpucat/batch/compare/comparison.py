"""`compare`: colour differences between two files, or between two folders of them."""

import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

from gpucat import backends
from gpucat.batch import inputs, workers
from gpucat.batch.compare.pairs import ComparisonJob, Pair, PairResult, is_map
from gpucat.batch.scratch import Spool, database
from gpucat.batch.storage.disk import Disk
from gpucat.colorimetry.formulas import as_formula
from gpucat.colorimetry.resolve import SpaceLike
from gpucat.colorimetry.summary import Statistics, Tally
from gpucat.io import codecs, color, formats
from gpucat.system import guard
from gpucat.system.files import PathLike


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


def _check_map(path: Path, map_format: formats.Format, a: Path, b: Path) -> None:
    (map_format if a.is_dir() else formats.WRITTEN[path.suffix]).require_extra("writing")
    if any(path.exists() and path.samefile(each) for each in (a, b)):
        raise ValueError(f"the map {path} would overwrite an input")
    guard.check(path, (), is_map)


def _tasks(a: Path, b: Path, maps: Path | None, suffix: str) -> Spool[Pair]:
    own_folder = maps and Disk().entry(os.fspath(maps))
    tasks = Spool[Pair]()
    for name, files in _pairs(a, b, own_folder.identity if own_folder else "-"):
        standard = None if isinstance(files, str) else Disk().entry(os.fspath(files[0]))
        own_map = maps / (name + suffix) if maps and a.is_dir() else maps
        tasks.append(Pair(name, files, own_map, standard.size if standard else 0))
    if not len(tasks):
        raise ValueError(f"no images were found in {a} or {b}")
    return tasks


class Comparer:
    """A comparison whose arguments are checked and whose pairs are listed. `compare` describes the arguments."""

    def __init__(
        self,
        a: PathLike,
        b: PathLike,
        formula: str | int,
        maps: PathLike | None,
        map_format: str,
        map_scale: float | None,
        space: SpaceLike | None,
        backend: str,
        max_pixels: int,
        jobs: int | None,
    ) -> None:
        a = Path(a)
        b = Path(b)
        maps = None if maps is None else Path(maps)
        self._title = as_formula(formula).title
        written = formats.WRITTEN[map_format]
        for path in (a, b):
            path.stat()
        if a.is_dir() != b.is_dir():
            raise ValueError(f"{a} and {b} must be two files or two folders")
        if map_scale is not None and not map_scale > 0:
            raise ValueError(f"the map's scale must be above 0, not {map_scale}")
        if maps:
            _check_map(maps, written, a, b)
        self._resources = workers.Resources([backends.select(backend).name], workers.job_count(jobs))
        self._job = ComparisonJob(str(formula), color.override(space), max_pixels, map_scale)
        self.pairs = _tasks(a, b, maps, written.suffix)

    def run(self, progress: Callable[[PairResult], object]) -> Comparison:
        total = Tally()
        results = Spool[PairResult]()
        failed = 0
        for result, tally, notes in self._resources.run_in_order(self._job, self.pairs, len(self.pairs)):
            for note in notes:
                warnings.warn(note, stacklevel=3)
            if tally:
                total.merge(tally)
            else:
                failed += 1
            results.append(result)
            progress(result)
        exact = result.statistics if len(results) == 1 else None  # a small pair's percentiles need no histogram
        return Comparison(self._title, exact or total.statistics(), failed, results)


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
    jobs: int | None = None,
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
        max_pixels: a larger image is refused, unless it streams in pieces.
        progress: is called with each pair's result.
        jobs: how many pairs are compared at a time. By default there is one for each processor.

    Returns:
        Statistics over all pairs. Iterating over them gives each pair's result, or why it has none.

    Raises:
        ValueError: if an argument is wrong, or no image is found.
        FileNotFoundError: if `a` or `b` does not exist.
    """
    comparison = Comparer(a, b, formula, map, map_format, map_scale, space, backend, max_pixels, jobs)
    return comparison.run(progress or (lambda result: None))
