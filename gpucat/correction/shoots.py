"""One correction for all the pictures of a shoot."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from gpucat.colorimetry.kinds import Kind
from gpucat.colorimetry.matrices import triple
from gpucat.colorimetry.tone import ToneCurve
from gpucat.colorimetry.whites import White
from gpucat.correction.pictures import Picture
from gpucat.correction.settings import Opener, Reserve, Settings, no_reserve
from gpucat.correction.smoothing import Observation, observe
from gpucat.correction.sources import Estimated, FixedWhite, WhiteSource
from gpucat.estimation.estimators import Learned
from gpucat.estimation.pooling import consensus
from gpucat.io import formats, videos
from gpucat.system import files
from gpucat.system.documents import Fields
from gpucat.system.errors import recorded_warnings, shown

MOST_SAMPLED = 64  # files
_T = TypeVar("_T")


def spread(items: Iterable[_T], total: int, count: int = MOST_SAMPLED) -> Iterator[_T]:
    """At most `count` of the `total`, evenly, with the first and the last."""
    places = set(np.linspace(0, total - 1, min(count, total)).round().astype(int).tolist())
    return (item for place, item in enumerate(items) if place in places)


def _white_fields(fixed: FixedWhite) -> Fields:
    white = fixed.white
    about = {"kind": fixed.measured_on, "tone": fixed.tone and vars(fixed.tone), "highlights": fixed.highlights}
    return about | {"xyz": white.xyz, "expected_error": white.expected_error, "left_alone": white.left_alone}


def _fixed_white(fields: Fields) -> FixedWhite:
    white = White(triple(fields["xyz"]), expected_error=fields["expected_error"], left_alone=fields["left_alone"])
    tone = fields["tone"] and ToneCurve(**fields["tone"])
    return FixedWhite(white, Kind(fields["kind"]), tone=tone, highlights=fields["highlights"])


@dataclass(frozen=True)
class SharedWhites(WhiteSource):
    """One for each kind of picture, as a raw file's white says nothing of its JPEG's. The commonest comes first."""

    whites: tuple[FixedWhite, ...]
    otherwise: WhiteSource  # for a kind that the sample lacked
    disagreeing: tuple[str, ...] = ()  # the sampled files that show another light

    def for_picture(self, picture: Picture) -> WhiteSource:
        return next((each for each in self.whites if each.measured_on is picture.kind), self.otherwise)

    def __str__(self) -> str:
        return f"{self.otherwise}, together: {'; '.join(map(str, self.whites))}"

    def to_json(self) -> Fields:
        return {"whites": list(map(_white_fields, self.whites)), "disagreeing": self.disagreeing}

    @classmethod
    def from_json(cls, fields: Fields, otherwise: WhiteSource) -> Self:
        return cls(tuple(map(_fixed_white, fields["whites"])), otherwise, tuple(fields["disagreeing"]))


def shared_whites(observed: Iterable[tuple[str, list[Observation]]], settings: Settings) -> SharedWhites:
    """From the name of each file, and what its pictures show."""
    source = settings.source
    assert isinstance(source, Estimated)
    by_kind = defaultdict(list)
    for name, observations in observed:
        for each in observations:
            if each.sighting.white and each.kind is not Kind.DATA:
                by_kind[each.kind].append((name, each))
    whites = []
    disagreeing: dict[str, None] = {}
    for kind, members in sorted(by_kind.items(), key=lambda item: -len(item[1])):
        encoding = members[0][1].encoding
        found = consensus([each.sighting for _, each in members], encoding, source.estimator == Learned(force=True))
        whites.append(FixedWhite(found.white, kind, tone=encoding.tone, highlights=source.highlights))
        disagreeing |= {shown(name): None for (name, _), odd in zip(members, found.disagree, strict=True) if odd}
    return SharedWhites(tuple(whites), source, tuple(disagreeing))


def observations(path: str, settings: Settings, open_file: Opener, reserve: Reserve = no_reserve) -> list[Observation]:
    """Of a file's picture, or of a clip's sample of frames. None of a file that cannot be read."""
    with suppress(Exception), recorded_warnings():  # converting it says what is wrong
        pictures = settings.decoding.pictures(path, open_file, lambda note: None, reserve)
        return [observe(picture, settings) for picture in pictures]
    return []


def pictures_in(folder: str) -> list[str]:
    """Those below a local folder, in the order of their paths."""
    relative = (path.relative_to(folder) for path in Path(folder).rglob("*") if formats.by_suffix(path.name))
    wanted = (path for path in relative if not (files.SYSTEM_FOLDER.search(path.as_posix()) or path.name[0] == "."))
    return sorted((str(folder / path) for path in wanted), key=os.fsencode)


def white_of_files(paths: list[str], settings: Settings, open_file: Opener) -> FixedWhite | None:
    """That of the commonest kind of picture among them."""
    observed = ((path, observations(path, settings, open_file)) for path in spread(paths, len(paths)))
    return next(iter(shared_whites(observed, settings).whites), None)


def clip_white(path: str, settings: Settings, open_file: Opener) -> FixedWhite | None:
    """One estimate for a whole clip. None if it is no clip, or its white is not estimated."""
    if videos.is_video(path) and isinstance(settings.source, Estimated):
        return white_of_files([path], settings, open_file)
    return None
