"""What became of each file, and of the batch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from gpucat.batch.scratch import Spool

_MANY_BLOWN = 0.005  # of a file's pixels


@dataclass(frozen=True)
class FileResult:
    """`status` is `done`, `failed`, `kept` (done by an earlier run), `skipped` (no image) or `planned`.

    `assumed` says that the file did not name its `space`. `clipped` and `blown` are shares of its pixels: those
    that left the output's range, and those that were at the top of the input's.
    """

    input: str
    output: str | None
    status: Literal["done", "failed", "kept", "skipped", "planned"]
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
    """The totals of a batch. Iterating over it gives each file's result."""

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
    _progress: Callable[[FileResult, "Report"], object] | None = field(default=None, repr=False, compare=False)
    _files: Spool[FileResult] = field(default_factory=Spool, repr=False, compare=False)

    @property
    def ok(self) -> bool:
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

    def _add(self, result: FileResult) -> None:
        self._files.append(result)
        setattr(self, result.status, getattr(self, result.status) + 1)
        if result.status == "done":
            self.pixels += result.pixels
            self._clipped += result.clipped * result.pixels
            self._blown_files += result.blown >= _MANY_BLOWN
            self.backend = result.backend if self.backend == "auto" and result.backend else self.backend
            if result.assumed and result.space:
                self._assumed[result.space] = self._assumed.get(result.space, 0) + 1
        if self._progress:
            self._progress(result, self)

    def _totals(self) -> dict[str, Any]:
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        return public | {"clipped": self.clipped, "megapixels_per_second": self.megapixels_per_second}
