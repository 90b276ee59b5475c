"""What became of each file, and of the batch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from gpucat.batch.scratch import Spool

Status = Literal["done", "failed", "kept", "skipped", "planned"]
_MANY_BLOWN = 0.005  # of a file's pixels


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


@dataclass
class Report:
    """The totals of a batch. Iterating over it gives each file's result.

    Attributes:
        backend: what it ran on.
        journal: where that was written.
        total: the count of files; `done`, `failed`, `kept`, `skipped` and `planned` count them by status.
        pixels: how many were converted.
        seconds: how long it took.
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
    if result.status != "done":
        return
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
