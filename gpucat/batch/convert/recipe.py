"""Everything that decides an output's bytes, and opening a file by it."""

import hashlib
import json
from dataclasses import dataclass
from typing import BinaryIO

from gpucat import backends
from gpucat.batch.workers.job import Engine
from gpucat.correction.deciding import Correction
from gpucat.correction.settings import Settings
from gpucat.io import codecs, formats
from gpucat.io.frame import Frame, Source, Warn
from gpucat.io.output import Output
from gpucat.system.documents import Fields


def digest(value: object) -> str:
    """Of JSON values. They are rounded, as the last digits of a matrix differ between machines and NumPy's versions."""
    rounded = json.loads(json.dumps(value), parse_float=lambda text: round(float(text), 8) + 0.0)
    return hashlib.sha256(json.dumps(rounded).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Recipe:
    settings: Settings
    output: Output  # its space is the settings'

    def to_json(self) -> Fields:
        written = {name: value for name, value in vars(self.output).items() if name != "space"}
        return self.settings.to_json() | written

    def _bytes_for(self, frame: Frame) -> int:
        """It also refuses a frame that is too large, before anything is allocated for it."""
        target = self.output.target(frame).rules
        height, width = frame.piece if frame.piece and target.streams else (frame.height, frame.width)
        codecs.check_size(min(height, frame.height), width, self.settings.decoding.max_pixels)
        sample = max(frame.depth.dtype.itemsize, (self.output.depth or frame.depth).dtype.itemsize)
        if frame.premultiplied or frame.space != frame.default_output_space:  # these pass through floats
            sample = max(sample, 4)
        return height * width * frame.channels * sample * max(formats.rules_of(frame).copies, target.copies)

    def bytes_needed(self, frames: list[Frame], file_size: int) -> int:
        """Of memory, to convert a file."""
        largest = max(self._bytes_for(frame) for page in frames for frame in (page, *page.levels))
        return largest if frames[0].piece else largest + 2 * file_size

    def open(self, file: BinaryIO, name: str, size: int, engine: Engine, warn: Warn) -> list[Frame]:
        """The file's frames, once there is memory for them. Their pixels are not yet decoded."""
        frames = self.frames(file, name, engine, warn)
        engine.reserve(self.bytes_needed(frames, size))
        return frames

    def frames(self, file: BinaryIO, name: str, engine: Engine, warn: Warn) -> list[Frame]:
        return self.settings.decoding.frames(Source(file, warn, allocate=backends.allocator(engine.backend)), name)

    def copies(self, frames: list[Frame], correction: Correction) -> bool:
        """Whether the output is the input's own bytes, as there is nothing to correct and nothing else is asked."""
        if not (correction.changes_nothing or all(frame.is_data for frame in frames)):
            return False
        decoding = self.settings.decoding
        return not any(self.output.asks_for_a_change(frame) or decoding.relabels(frame) for frame in frames)
