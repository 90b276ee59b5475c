"""The comparison of one pair of files."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gpucat import io
from gpucat.arrays.types import Pixels
from gpucat.batch.workers.job import Engine
from gpucat.colorimetry.formulas import as_formula
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.summary import Statistics, Tally
from gpucat.difference import delta_e
from gpucat.io import color, formats
from gpucat.system.errors import cause, recorded_warnings
from gpucat.system.files import replacing

_BYTES_PER_PIXEL = 40  # that a comparison holds at once, roughly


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


class Measured(NamedTuple):
    result: PairResult
    tally: Tally | None = None
    warnings: Sequence[str] = ()


def _straight(image: io.Image) -> Pixels:
    return color.unpremultiplied(image.upright()) if image.premultiplied else image.upright()


def _rounding(pixels: Pixels) -> float:
    """How far storing an alpha from 0 to 1 can have moved it."""
    return float(np.finfo(pixels.dtype).eps if pixels.dtype.kind == "f" else 0.51 / np.iinfo(pixels.dtype).max)


def _alpha_differs(images: Sequence[io.Image]) -> int:
    with_alpha = [image.upright()[..., 3] for image in images if image.pixels.shape[2] == 4]
    if not with_alpha:
        return 0
    first = color.unit(with_alpha[0])
    second = color.unit(with_alpha[1]) if len(with_alpha) == 2 else np.ones(1)
    return int(np.count_nonzero(~(np.abs(first - second) <= max(map(_rounding, with_alpha)))))


@dataclass(frozen=True)
class ComparisonJob:
    formula: str
    space: Space | None
    max_pixels: int
    map_scale: float | None

    def _differences(self, images: Sequence[io.Image], engine: Engine) -> tuple[Pixels, Pixels]:
        """The upright map, and which of its pixels show."""
        p, q = map(_straight, images)
        if p.shape[:2] != q.shape[:2]:
            raise ValueError(f"the sizes differ: {p.shape[1]}×{p.shape[0]} and {q.shape[1]}×{q.shape[0]}")
        differences = delta_e(p, q, self.formula, (images[0].space, images[1].space), engine.backend, engine.threads)
        visible = np.ones(p.shape[:2], bool)
        for pixels in (p, q):
            if pixels.shape[2] == 4:
                visible &= pixels[..., 3] != 0
            if pixels.dtype.kind == "f":  # the kernels hold infinities at a large value
                differences[~np.isfinite(pixels[..., :3]).all(axis=2)] = np.nan
        return differences, visible

    def _write_map(self, path: Path, differences: Pixels, p99: float) -> None:
        if formats.by_suffix(path.name) is formats.WRITTEN["tiff"]:
            import tifffile

            with replacing(path) as file:
                tifffile.imwrite(file, differences.astype(np.float32), photometric="minisblack")
        else:
            from gpucat.plots import heatmap

            title = f"Colour difference ({as_formula(self.formula).title})"
            io.write(path, heatmap.draw(differences, self.map_scale or heatmap.round_scale(p99), title))

    def _measure(self, pair: Pair, files: tuple[Path, Path], engine: Engine) -> Measured:
        standard = io.read(files[0], space=self.space, max_pixels=self.max_pixels)
        engine.reserve(standard.pixels[..., 0].size * _BYTES_PER_PIXEL)
        images = standard, io.read(files[1], space=self.space, max_pixels=self.max_pixels)
        differences, visible = self._differences(images, engine)
        values = differences[visible]
        tally = Tally()
        tally.add(values)
        statistics = tally.statistics(values)
        if pair.map:
            differences[~visible] = np.nan
            self._write_map(pair.map, differences, statistics.p99)
        transparent = visible.size - values.size
        return Measured(PairResult(pair.name, statistics, None, transparent, _alpha_differs(images)), tally)

    def run(self, task: Pair, engine: Engine) -> Measured:
        with recorded_warnings() as notes:
            try:
                if isinstance(task.files, str):
                    raise ValueError(task.files)
                measured = self._measure(task, task.files, engine)
            except (ValueError, OSError, ImportError, MemoryError) as error:
                return self.failure(task, cause(error))
        return measured._replace(warnings=notes)

    def finish(self, group: Sequence[Measured]) -> list[Measured]:
        return list(group)

    def failure(self, task: Pair, error: str) -> Measured:
        return Measured(PairResult(task.name, None, error))
