"""The whites of many pictures, as `gpucat white` finds them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gpucat.batch import inputs, workers
from gpucat.batch.workers.job import Engine
from gpucat.colorimetry.resolve import parse_white
from gpucat.colorimetry.spaces import SRGB
from gpucat.colorimetry.whites import White
from gpucat.correction.sources import Reading, WhiteSource
from gpucat.io import formats, videos
from gpucat.system.errors import cause, recorded_warnings, shown


class Subject(NamedTuple):
    name: str
    path: str = ""
    size: int = 0
    white: White | None = None  # of a name that is no picture
    error: str | None = None


class Finding(NamedTuple):
    name: str
    white: White | None
    error: str | None = None
    warnings: Sequence[str] = ()


def _is_picture(name: str) -> bool:
    path = Path(name)
    if not path.is_file():
        return path.is_dir() or "*" in name or bool(formats.by_suffix(name)) or videos.is_video(name)
    with path.open("rb") as file:
        head = file.read(formats.HEAD)
    return bool(formats.by_suffix(name) or formats.by_content(head)) or videos.is_video(name, head)


@dataclass(frozen=True)
class Survey:
    source: WhiteSource
    reading: Reading

    def subjects(self, names: Sequence[str], observer: int) -> Iterator[Subject]:
        """Each picture that the names stand for. Any other name is a white."""
        for name in names:
            if not _is_picture(name):
                white = parse_white(
                    name, space=self.reading.space or SRGB, absolute=self.reading.absolute, observer=observer
                )
                yield Subject(name, white=white)
                continue
            for entry, relative, is_image, error, _ in sorted(inputs.find([name], (), "-", {})):
                if is_image:
                    yield Subject(name if Path(name).is_file() else relative, entry.path, entry.size, error=error)

    def findings(self, subjects: Sequence[Subject], jobs: int | None) -> Iterator[Finding]:
        pictures = sum(1 for subject in subjects if subject.path)
        return workers.Resources(["auto"], workers.job_count(jobs)).run_in_order(self, subjects, pictures)

    def run(self, task: Subject, engine: Engine) -> Finding:
        if task.white:
            return Finding(task.name, task.white)
        if task.error:
            return self.failure(task, task.error)
        try:
            with recorded_warnings() as notes:
                white = self.reading.white_of(self.source, task.path, engine.reserve).white
        except ValueError as error:  # which names the file
            return Finding(task.name, None, cause(error))
        except (OSError, ImportError, MemoryError) as error:
            return self.failure(task, cause(error))
        return Finding(task.name, white, warnings=notes)

    def finish(self, group: Sequence[Finding]) -> list[Finding]:
        return list(group)

    def failure(self, task: Subject, error: str) -> Finding:
        return Finding(task.name, None, f"{shown(task.path)}: {error}")
