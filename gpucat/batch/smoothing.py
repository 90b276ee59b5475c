"""The whites of a time-lapse: each file is looked at first, and then the light is followed from file to file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gpucat.batch.storage.store import StorageOptions
from gpucat.batch.workers import Resources
from gpucat.batch.workers.job import Engine
from gpucat.colorimetry.whites import D65
from gpucat.correction.sources import Estimated, Known, Reading, WhiteSource, tone_for
from gpucat.estimation.tracking import Sighting, Smoother
from gpucat.system.errors import recorded_warnings


class Shot(NamedTuple):
    path: str
    size: int


@dataclass(frozen=True)
class _Sighting:
    """A file that cannot be read gives None. Its conversion will say why."""

    source: Estimated
    reading: Reading
    storage_options: StorageOptions

    def run(self, task: Shot, engine: Engine) -> Sighting | None:
        try:
            with (
                recorded_warnings(),
                self.reading.first_frame(task.path, self.storage_options, engine.reserve) as frame,
            ):
                tone = tone_for(frame, self.reading.tone_curve, self.source)
                return self.source.sighting(frame, self.reading.absolute, tone)
        except Exception:
            return None

    def finish(self, group: Sequence[Sighting | None]) -> list[Sighting | None]:
        return list(group)

    def failure(self, task: Shot, error: str) -> None:
        return None


def _name_order(shot: Shot) -> list[str | int]:
    """2.jpg comes before 10.jpg."""
    return [int(part) if number % 2 else part for number, part in enumerate(re.split(r"([0-9]+)", shot.path))]


class SmoothedWhites:
    """It serves a plan as a table of whites does."""

    def __init__(
        self,
        shots: Iterable[Shot],
        time_constant: float,
        source: Estimated,
        reading: Reading,
        resources: Resources,
        storage_options: StorageOptions,
    ) -> None:
        ordered = sorted(shots, key=_name_order)
        sightings = resources.run_in_order(_Sighting(source, reading, storage_options), ordered, len(ordered))
        smoother = Smoother(time_constant, D65)
        self._whites = {
            shot.path: Known(smoother.follow(sighting), source.undoes_tone)
            for shot, sighting in zip(ordered, sightings, strict=True)
            if sighting
        }

    def may_hide(self, relative: str) -> bool:
        return False

    def find(self, path: str, relative: str) -> WhiteSource | None:
        return self._whites.get(path)
