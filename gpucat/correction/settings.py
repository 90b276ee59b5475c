"""`Settings`: what the user asked for, parsed and checked. `options.py` makes them from a caller's arguments."""

import hashlib
import os
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import BinaryIO, TypeAlias

from gpucat.colorimetry import spaces, whites
from gpucat.colorimetry.conversion import Conversion, Options
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import White
from gpucat.correction.pictures import FilePicture
from gpucat.correction.sources import Defaults, FixedWhite, SavedTransform, WhiteSource
from gpucat.io import codecs, formats, videos
from gpucat.io.frame import Frame, Source, Warn
from gpucat.system.documents import Fields
from gpucat.system.errors import shown

_MOST_WHITES = 256  # whose conversions are remembered; each file may have its own

Opener: TypeAlias = Callable[[str], BinaryIO]


def open_local(path: str) -> BinaryIO:
    return Path(path).open("rb")


def first_picture(frames: list[Frame]) -> int:
    """Which of a file's frames gives its white: the first that holds colours."""
    return next((number for number, frame in enumerate(frames) if not frame.is_data), 0)


Reserve = Callable[[int], None]  # is told the bytes that a picture needs


def no_reserve(size: int) -> None:
    pass


@dataclass(frozen=True)
class DecodeOptions:
    """How files are read, whatever they say of themselves."""

    space: Space | None = None
    bits: int | None = None
    max_pixels: int = codecs.MAX_PIXELS
    untagged_space: Space | None = None  # for files that name none

    def with_space(self, frame: Frame) -> Frame:
        if not (frame.assumed and self.untagged_space):
            return frame
        return replace(frame, space=self.untagged_space, default_output_space=self.untagged_space)

    def relabels(self, frame: Frame) -> bool:
        """Whether the frame may mean something else than its file says."""
        return bool(self.space or self.bits or (frame.assumed and self.untagged_space))

    def frames(self, source: Source, name: str) -> list[Frame]:
        """A file's; or a sample of a clip's, as RGB."""
        source = replace(source, space=self.space, bits=self.bits)
        frames = codecs.open_frames(source, name, clips=True)
        return [self.with_space(frame) for frame in frames]

    def _frames_to_look_at(self, file: BinaryIO, path: str, warn: Warn, reserve: Reserve) -> list[Frame]:
        frames = self.frames(Source(file, warn), shown(os.fspath(path)))
        frame = frames[first_picture(frames)]
        height, width = frame.piece or (frame.height, frame.width)
        codecs.check_size(height, width, self.max_pixels)
        reserve(height * width * frame.channels * frame.depth.dtype.itemsize * formats.rules_of(frame).copies)
        return frames if isinstance(frame.storage, videos.ClipSample) else [frame]

    @contextmanager
    def picture(self, path: str, open_file: Opener, warn: Warn, reserve: Reserve = no_reserve) -> Iterator[FilePicture]:
        """That of a file which is only looked at. A clip's is its middle frame."""
        with open_file(path) as file:
            yield FilePicture(self._frames_to_look_at(file, path, warn, reserve)[0])

    def pictures(self, path: str, open_file: Opener, warn: Warn, reserve: Reserve) -> Iterator[FilePicture]:
        """Likewise, but frames from all through a clip."""
        with open_file(path) as file:
            yield from map(FilePicture, self._frames_to_look_at(file, path, warn, reserve))


@dataclass(frozen=True)
class Settings:
    source: WhiteSource | None
    adapting: Options
    decoding: DecodeOptions
    defaults: Defaults
    output_space: Space | None
    tone_curve: str | None  # these two are flags, which override what goes with the white
    highlights: str | None
    brightens: bool  # raw files get the exposure that each needs
    smooth: float | None
    _conversions: dict[White, Conversion] = field(default_factory=dict, init=False)

    @property
    def absolute(self) -> bool:
        if isinstance(self.source, SavedTransform):
            return self.source.conversion.absolute
        return self.adapting.absolute

    def conversion_from(self, white: White) -> Conversion:
        """The adaptation alone. A correction adds the spaces, the tone curve and the highlights."""
        if isinstance(self.source, SavedTransform):
            return self.source.conversion
        if (conversion := self._conversions.get(white)) is None:
            if len(self._conversions) > _MOST_WHITES:
                self._conversions.clear()
            conversion = self._conversions[white] = self.adapting.conversion(white)
        return conversion

    def sample_conversion(self) -> Conversion:
        """One that shows what the options do. It raises what is wrong with them, and gives their warnings."""
        if isinstance(self.source, FixedWhite):
            return self.conversion_from(self.source.white)
        with warnings.catch_warnings(action="ignore"):  # they would be about A
            return self.adapting.conversion(whites.NAMED["A"])

    def to_json(self) -> Fields:
        """All that can change a result, for a journal."""
        source = self.source
        return {
            "defaults": self.defaults.revision,
            "white": source and str(source),
            "tone_curve": self.tone_curve or (source and source.tone and vars(source.tone)),
            "highlights": self.highlights or (source and source.highlights),
            "auto_exposure": self.brightens,
            "space": _space_fields(self.decoding.space),
            "bits": self.decoding.bits,
            "output_space": _space_fields(self.output_space),
            "adaptation": self.sample_conversion().to_json(),
        }


def _space_fields(space: Space | None) -> Fields | None:
    if space is None:
        return None
    profile = spaces.embedded_profile(space)
    return spaces.to_json(space) | {"profile": profile and hashlib.sha256(profile).hexdigest()}
