"""The comparison of one pair of files."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpucat import io
from gpucat.arrays.types import Pixels
from gpucat.batch.compare.bands import decoded, in_step, open_first, turned_upright
from gpucat.batch.workers.job import Engine
from gpucat.colorimetry.formulas import as_formula
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.summary import Statistics, Tally
from gpucat.difference import delta_e
from gpucat.io import color, formats
from gpucat.io.frame import Frame, upright
from gpucat.system import guard
from gpucat.system.errors import cause, recorded_warnings
from gpucat.system.files import replacing

_MAP_BYTES_PER_PIXEL = 20  # that drawing a map holds at once, roughly
_MOST_EXACT_PIXELS = 1 << 22  # in a larger picture, the percentiles come from a histogram
_MAP_MARK = "gpucat compare"


@dataclass(frozen=True)
class PairResult:
    """What was found for one pair of files.

    Attributes:
        name: the standard's path, within its folder.
        statistics: of the differences; None if the pair could not be compared.
        error: why it could not.
        transparent: the pixels that were left out, as they are fully transparent in either image.
        alpha_differs: the pixels whose alpha differs by more than rounding. An image without alpha is opaque.
    """

    name: str
    statistics: Statistics | None
    error: str | None = None
    transparent: int = 0
    alpha_differs: int = 0


class Pair(NamedTuple):
    name: str
    files: tuple[Path, Path] | str  # or why there are none
    map: Path | None = None
    size: int = 0


class PairMeasurement(NamedTuple):
    result: PairResult
    tally: Tally | None = None
    warnings: Sequence[str] = ()


def _rounding(pixels: Pixels) -> float:
    """How far storing an alpha from 0 to 1 can have moved it."""
    return float(np.finfo(pixels.dtype).eps if pixels.dtype.kind == "f" else 0.51 / np.iinfo(pixels.dtype).max)


def _alpha_differs(bands: Sequence[Pixels]) -> int:
    with_alpha = [band[..., 3] for band in bands if band.shape[2] == 4]
    if not with_alpha:
        return 0
    first = color.unit(with_alpha[0])
    second = color.unit(with_alpha[1]) if len(with_alpha) == 2 else np.ones(1)
    return int(np.count_nonzero(~(np.abs(first - second) <= max(map(_rounding, with_alpha)))))


def _shown_size(frame: Frame) -> str:
    width, height = frame.upright_size
    return f"{width}×{height}"


def _bytes_held(frame: Frame) -> int:
    rows = frame.piece[0] if frame.piece else frame.height
    return 2 * rows * frame.width * frame.channels * frame.depth.dtype.itemsize


def _holds_raw_values(path: Path) -> bool:
    return formats.by_suffix(path.name) is formats.WRITTEN["tiff"]


def is_map(path: Path) -> bool:
    """Whether the file is an earlier comparison's."""
    if not _holds_raw_values(path):
        from gpucat.plots import heatmap

        return heatmap.is_heat_map(path)
    with path.open("rb") as file:
        return _MAP_MARK.encode() in file.read(4096)


@dataclass(frozen=True)
class ComparisonJob:
    formula: str
    space: Space | None
    max_pixels: int
    map_scale: float | None

    def _differences(self, frames: Sequence[Frame], bands: Sequence[Pixels], engine: Engine) -> tuple[Pixels, Pixels]:
        """Those of a band, and which of its pixels show."""
        p, q = (
            color.unpremultiplied(band) if frame.premultiplied else band
            for frame, band in zip(frames, bands, strict=True)
        )
        differences = delta_e(p, q, self.formula, (frames[0].space, frames[1].space), engine.backend, engine.threads)
        visible = np.ones(p.shape[:2], bool)
        for pixels in (p, q):
            if pixels.shape[2] == 4:
                visible &= pixels[..., 3] != 0
            if pixels.dtype.kind == "f":  # the kernels hold infinities at a large value
                differences[~np.isfinite(pixels[..., :3]).all(axis=2)] = np.nan
        return differences, visible

    def _write_map(self, path: Path, differences: Pixels, p99: float) -> None:
        if _holds_raw_values(path):
            import tifffile

            with replacing(path) as file:
                tifffile.imwrite(file, differences, photometric="minisblack", software=_MAP_MARK)
        else:
            from gpucat.plots import heatmap

            title = f"Colour difference ({as_formula(self.formula).title})"
            io.write(path, heatmap.draw(differences, self.map_scale or heatmap.round_scale(p99), title))

    def _open(self, pair: Pair, files: tuple[Path, Path], engine: Engine, stack: ExitStack) -> list[Frame]:
        """Both frames, lying the same way."""
        frames: list[Frame] = []
        for path in files:
            frames.append(open_first(path, self.space, self.max_pixels, stack))
            map_bytes = frames[0].height * frames[0].width * _MAP_BYTES_PER_PIXEL if pair.map else 0
            engine.reserve(sum(map(_bytes_held, frames)) + map_bytes)
            frames[-1] = decoded(frames[-1])
        first, second = map(_shown_size, frames)
        if first != second:
            raise ValueError(f"the sizes differ: {first} and {second}")
        if frames[0].metadata.orientation != frames[1].metadata.orientation:
            return [turned_upright(frame) for frame in frames]
        return frames

    def _measure(self, pair: Pair, frames: list[Frame], engine: Engine) -> PairMeasurement:
        shape = frames[0].height, frames[0].width
        whole_map = np.empty(shape, np.float32) if pair.map else None
        is_small = shape[0] * shape[1] <= _MOST_EXACT_PIXELS
        tally = Tally()
        all_values = []
        top = transparent = alpha_differs = 0
        for bands in in_step(frames[0], frames[1]):
            differences, visible = self._differences(frames, bands, engine)
            values = differences[visible]
            tally.add(values)
            transparent += visible.size - values.size
            alpha_differs += _alpha_differs(bands)
            if is_small:
                all_values.append(values)
            if whole_map is not None:
                whole_map[top : top + len(differences)] = np.where(visible, differences, np.nan)
            top += len(differences)
        statistics = tally.statistics(np.concatenate(all_values) if is_small else None)
        if pair.map and whole_map is not None:
            self._write_map(pair.map, upright(whole_map, frames[0].metadata.orientation), statistics.p99)
        return PairMeasurement(PairResult(pair.name, statistics, None, transparent, alpha_differs), tally)

    def run(self, task: Pair, engine: Engine) -> PairMeasurement:
        with recorded_warnings() as notes:
            try:
                if isinstance(task.files, str):
                    raise ValueError(task.files)
                guard.check(task.map, task.files, is_map)
                with ExitStack() as stack:
                    measured = self._measure(task, self._open(task, task.files, engine, stack), engine)
            except (ValueError, OSError, ImportError, MemoryError) as error:
                return self.failure(task, cause(error))
        return measured._replace(warnings=notes)

    def finish(self, group: Sequence[PairMeasurement]) -> list[PairMeasurement]:
        return list(group)

    def failure(self, task: Pair, error: str) -> PairMeasurement:
        return PairMeasurement(PairResult(task.name, None, error))
