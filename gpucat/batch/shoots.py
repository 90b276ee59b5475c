"""Whites that depend on other files of a batch. Each file is looked at first, on the workers."""

import re
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from gpucat.batch.storage import open_file
from gpucat.batch.storage.store import StorageOptions
from gpucat.batch.workers import Resources
from gpucat.batch.workers.job import Engine
from gpucat.correction import shoots
from gpucat.correction.settings import Settings
from gpucat.correction.shoots import SharedWhites
from gpucat.correction.smoothing import LightFollower, Observation
from gpucat.correction.sources import WhiteSource
from gpucat.correction.tables import WhiteTable
from gpucat.io import videos


class Shot(NamedTuple):
    path: str
    relative: str
    size: int


@dataclass(frozen=True)
class _ObservationJob:
    settings: Settings
    storage_options: StorageOptions

    def run(self, task: Shot, engine: Engine) -> list[Observation]:
        return shoots.observations(
            task.path, self.settings, partial(open_file, options=self.storage_options), engine.reserve
        )

    def finish(self, group: Sequence[list[Observation]]) -> list[list[Observation]]:
        return list(group)

    def failure(self, task: Shot, error: str) -> list[Observation]:
        return []


def pooled(
    shots: Iterable[Shot], total: int, settings: Settings, resources: Resources, options: StorageOptions
) -> SharedWhites:
    """From an even sample of the shots, which come in the order of their paths."""
    sample = list(shoots.spread(shots, total))
    observed = resources.run_in_order(_ObservationJob(settings, options), sample, len(sample))
    return shoots.shared_whites(zip((shot.path for shot in sample), observed, strict=True), settings)


def _name_order(shot: Shot) -> list[str | int]:
    """2.jpg comes before 10.jpg."""
    return [int(part) if number % 2 else part for number, part in enumerate(re.split(r"([0-9]+)", shot.path))]


class SmoothedWhites:
    """Those of a time-lapse, in name order. It serves a plan as a table of whites does."""

    def __init__(
        self, shots: Iterable[Shot], settings: Settings, resources: Resources, storage_options: StorageOptions
    ) -> None:
        assert settings.smooth is not None
        ordered = sorted((shot for shot in shots if not videos.is_video(shot.path)), key=_name_order)
        observations = resources.run_in_order(_ObservationJob(settings, storage_options), ordered, len(ordered))
        follower = LightFollower(settings, settings.smooth)
        self._whites = {
            shot.path: follower.follow(observation[0])
            for shot, observation in zip(ordered, observations, strict=True)
            if observation
        }

    def may_hide(self, relative: str) -> bool:
        return False

    def find(self, path: str, relative: str) -> WhiteSource | None:
        return self._whites.get(path)


OwnWhites = WhiteTable | SmoothedWhites


def own_whites(
    table: WhiteTable | None, shots: Iterable[Shot], settings: Settings, resources: Resources, options: StorageOptions
) -> OwnWhites | None:
    """What gives each of these files its own white, if anything does."""
    if settings.smooth is not None:
        return SmoothedWhites(shots, settings, resources, options)
    if table and (slips := table.slips((shot.path, shot.relative) for shot in shots)):
        warnings.warn(slips, stacklevel=3)
    return table
