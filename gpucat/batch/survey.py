"""The corrections of many pictures, as `gpucat white` finds them."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gpucat.batch import inputs, workers
from gpucat.batch.shoots import Shot, pooled
from gpucat.batch.storage import open_file
from gpucat.batch.workers.job import Engine
from gpucat.colorimetry.resolve import parse_white
from gpucat.colorimetry.spaces import SRGB
from gpucat.colorimetry.whites import D65, White
from gpucat.correction.deciding import Correction, correction_for
from gpucat.correction.settings import Settings
from gpucat.correction.shoots import SharedWhites, clip_white
from gpucat.io import formats, videos
from gpucat.system.errors import cause, shown


class SurveyInput(NamedTuple):
    name: str
    path: str = ""
    size: int = 0
    white: White | None = None  # of a name that is no picture
    error: str | None = None

    @property
    def folder(self) -> str:
        """The one that its name starts from."""
        if Path(self.name).absolute() == Path(self.path):
            return os.curdir
        return self.path[: -len(self.name)] or os.curdir


class SurveyResult(NamedTuple):
    input: SurveyInput
    correction: Correction | None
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
    settings: Settings

    def inputs(self, names: Sequence[str], observer: int) -> Iterator[SurveyInput]:
        """Each picture that the names stand for. Any other name is a white."""
        space = self.settings.decoding.space or SRGB
        for name in names:
            if not _is_picture(name):
                white = parse_white(name, space=space, absolute=self.settings.absolute, observer=observer)
                yield SurveyInput(name, white=white)
                continue
            for entry, relative, is_image, error, _ in sorted(inputs.find([name], (), "-", {})):
                if is_image:
                    yield SurveyInput(name if Path(name).is_file() else relative, entry.path, entry.size, error=error)

    def together(self, given: Sequence[SurveyInput], jobs: int | None) -> SharedWhites:
        shots = [Shot(each.path, each.name, each.size) for each in given if each.path and not each.error]
        shots.sort(key=lambda shot: os.fsencode(shot.path))
        return pooled(shots, len(shots), self.settings, workers.Resources(["auto"], workers.job_count(jobs)), {})

    def results(self, given: Sequence[SurveyInput], jobs: int | None) -> Iterator[SurveyResult]:
        pictures = sum(1 for each in given if each.path)
        return workers.Resources(["auto"], workers.job_count(jobs)).run_in_order(self, given, pictures)

    def run(self, task: SurveyInput, engine: Engine) -> SurveyResult:
        if task.white:
            return SurveyResult(task, Correction(task.white, self.settings.conversion_from(D65)))
        if task.error:
            return self.failure(task, task.error)
        notes: list[str] = []
        try:
            own = clip_white(task.path, self.settings, open_file)
            with self.settings.decoding.picture(task.path, open_file, notes.append, engine.reserve) as picture:
                correction = correction_for(picture, self.settings, own)
        except (ValueError, TypeError, OSError, ImportError, MemoryError) as error:
            return self.failure(task, cause(error))
        warnings = [f"{shown(task.path)}: {note}" for note in dict.fromkeys([*notes, *correction.notes])]
        return SurveyResult(task, correction, warnings=warnings)

    def finish(self, group: Sequence[SurveyResult]) -> list[SurveyResult]:
        return list(group)

    def failure(self, task: SurveyInput, error: str) -> SurveyResult:
        return SurveyResult(task, None, f"{shown(task.path)}: {error}")
