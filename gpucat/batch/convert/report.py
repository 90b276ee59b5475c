"""What became of each file, and of the batch."""

import heapq
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from gpucat.batch.scratch import Spool

Status = Literal["done", "failed", "kept", "skipped", "planned"]
_MANY_BLOWN = 0.005  # of a file's pixels
_MUCH_CLIPPED = 0.01
_NAMED_FILES = 3


@dataclass(frozen=True)
class FileResult:
    """What became of one file.

    Attributes:
        input: its path or URL.
        output: that of its result, if it has one.
        status: "done", "failed", "kept" (done by an earlier run), "skipped" (no image) or "planned".
        error: why it failed.
        warnings: what was dropped or guessed.
        white: the light that it was adapted from.
        space: what it was read as.
        output_space: what it was written in.
        assumed: it did not name its space.
        pixels: how many were converted.
        clipped: the share of them that left the output's range.
        blown: the share that were at the top of the input's.
        backend: what it ran on.
        xy: the chromaticity of `white`.
        expected_error: of a learned estimate of it, in degrees.
        left_alone: why an automatic white changed nothing, if it did not.
        exposure: the stops that an automatic exposure gave it.
        gpu_codecs: it was decoded and encoded on the GPU.
        reason: why it was skipped, if not because it is no image.
        copied: there was nothing to correct, so the output is a copy of the input.
    """

    input: str
    output: str | None
    status: Status
    error: str | None = None
    warnings: tuple[str, ...] = ()
    white: str | None = None
    space: str | None = None
    output_space: str | None = None
    assumed: bool = False
    pixels: int = 0
    clipped: float = 0.0
    blown: float = 0.0
    backend: str | None = None
    xy: tuple[float, float] | None = None
    expected_error: float | None = None
    left_alone: str | None = None
    exposure: float = 0.0
    gpu_codecs: bool = False
    reason: str | None = None
    copied: bool = False


@dataclass
class Extremes:
    """What a summary names, gathered as the files are done."""

    warmest: FileResult | None = None
    coolest: FileResult | None = None
    most_clipped: list[FileResult] = field(default_factory=list)
    left_alone: Counter[str] = field(default_factory=Counter)
    skipped: Counter[str] = field(default_factory=Counter)
    copied: int = 0

    def add(self, result: FileResult) -> None:
        self.copied += result.copied
        if result.left_alone:
            self.left_alone[result.left_alone] += 1
        else:
            self.warmest = max(self.warmest or result, result, key=_warmth)
            self.coolest = min(self.coolest or result, result, key=_warmth)
        if result.clipped >= _MUCH_CLIPPED:
            self.most_clipped = heapq.nlargest(
                _NAMED_FILES, [*self.most_clipped, result], key=lambda each: each.clipped
            )


def _warmth(result: FileResult) -> float:
    """X over Z, which falls as the colour temperature rises."""
    x, y = result.xy or (0, 0)
    return x / max(1 - x - y, 1e-9)


@dataclass
class Report:
    """The totals of a batch. Iterating over it gives each file's result.

    Attributes:
        backend: what it ran on.
        journal: where that was written.
        total: the count of files; `done`, `failed`, `kept`, `skipped` and `planned` count them by status.
        pixels: how many were converted.
        seconds: how long it took.
        note: why a GPU, or its codecs, were not used.
        redone: how many outputs of an earlier run were out of date, as its settings or gpucat's defaults differed.
        disagreeing: the files that show another light than the one that `together` gave all, of those sampled.
    """

    backend: str = ""
    journal: str | None = None
    total: int = 0
    done: int = 0
    failed: int = 0
    kept: int = 0
    skipped: int = 0
    planned: int = 0
    pixels: int = 0
    seconds: float = 0.0
    note: str | None = None
    redone: int = 0
    disagreeing: tuple[str, ...] = ()
    _extremes: Extremes = field(default_factory=Extremes, repr=False, compare=False)
    _clipped: float = field(default=0.0, repr=False)
    _blown_files: int = field(default=0, repr=False)
    _assumed: dict[str, int] = field(default_factory=dict, repr=False)
    _files: Spool[FileResult] = field(default_factory=Spool, repr=False, compare=False)

    @property
    def ok(self) -> bool:
        """Whether no file failed."""
        return not self.failed

    @property
    def clipped(self) -> float:
        """The share of all converted pixels that were clipped."""
        return self._clipped / self.pixels if self.pixels else 0.0

    @property
    def megapixels_per_second(self) -> float:
        return self.pixels / 1e6 / self.seconds if self.seconds else 0.0

    def __iter__(self) -> Iterator[FileResult]:
        return iter(self._files)


Progress = Callable[[FileResult, Report], object]


def record(report: Report, result: FileResult) -> None:
    report._files.append(result)
    setattr(report, result.status, getattr(report, result.status) + 1)
    if result.status == "skipped":
        report._extremes.skipped[result.reason or "as not images"] += 1
    if result.status != "done":
        return
    report._extremes.add(result)
    report.pixels += result.pixels
    report._clipped += result.clipped * result.pixels
    if result.blown >= _MANY_BLOWN:
        report._blown_files += 1
    if report.backend == "auto" and result.backend:
        report.backend = result.backend
    if result.assumed and result.space:
        report._assumed[result.space] = report._assumed.get(result.space, 0) + 1


def totals(report: Report) -> dict[str, object]:
    public = {name: value for name, value in vars(report).items() if not name.startswith("_")}
    return public | {"clipped": report.clipped, "megapixels_per_second": report.megapixels_per_second}


def assumed_spaces(report: Report) -> dict[str, int]:
    """How many untagged files were taken to be in each space."""
    return report._assumed


def blown_files(report: Report) -> int:
    """How many files have blown highlights that take on a tint."""
    return report._blown_files


def extremes(report: Report) -> Extremes:
    return report._extremes
