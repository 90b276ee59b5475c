"""Everything that decides an output's bytes, and the conversion of one open file by it."""

import hashlib
import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import BinaryIO

import numpy as np

from gpucat.backends.runner import UNSCALED, Call, Runner, looks_unscaled
from gpucat.backends.types import Pixels
from gpucat.batch.white_sources import AsShot, Known, WhiteSource
from gpucat.batch.workers.job import Engine
from gpucat.colorimetry import spaces, whites
from gpucat.colorimetry.conversion import Conversion, Options
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.whites import White
from gpucat.io import codecs, formats, output
from gpucat.io.frame import Frame, Source

_MOST_WHITES = 256  # that are remembered; each file may have its own


@dataclass
class Findings:
    """What is learnt about a file as it is converted."""

    white: str | None = None
    space: str | None = None
    output_space: str | None = None
    assumed: bool = False
    pixels: int = 0
    clipped: int = 0
    blown: float = 0.0
    warnings: dict[str, None] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        self.warnings[message] = None


def _blown(pixels: Pixels) -> float:
    """About how many pixels have two or more channels at the top of their range."""
    if pixels.dtype.kind == "f":
        return 0.0
    at_top = pixels[::16, ::16, :3] >= np.iinfo(pixels.dtype).max * 254 // 255
    return float(np.mean(at_top.sum(axis=2) >= 2) * pixels.shape[0] * pixels.shape[1])


@dataclass(frozen=True)
class Recipe:
    source: WhiteSource | None
    options: Options
    saved: Conversion | None  # stands for both
    highlights: str | None  # None is each format's own default
    space: Space | None
    output: output.Output
    max_pixels: int
    _conversions: dict[White, Conversion] = field(default_factory=dict)
    _runners: dict[tuple[White, Space, Space, str], Runner] = field(default_factory=dict)

    def _conversion(self, white: White) -> Conversion:
        """Between the whites, in sRGB."""
        if white not in self._conversions:
            self._conversions[white] = self.saved or self.options.conversion(white)
        return self._conversions[white]

    def _runner(self, white: White, old: Frame, new: Frame) -> Runner:
        highlights = self.highlights or formats.rules_of(old).highlights
        key = white, old.space, new.space, highlights
        if (runner := self._runners.get(key)) is None:
            conversion = replace(
                self._conversion(white), space=old.space, output_space=new.space, highlights=highlights
            )
            runner = self._runners[key] = Runner(conversion)
        return runner

    def _probe(self) -> Conversion:
        """One conversion, which shows what the options do."""
        if isinstance(self.source, Known):
            return self._conversion(self.source.white)
        with warnings.catch_warnings(action="ignore"):  # they would be about A
            return self.options.conversion(whites.NAMED["A"])

    def validate(self) -> None:
        """Raises what is wrong with the options, and gives their warnings, once and before any work."""
        self._probe()

    @cached_property
    def fingerprint(self) -> str:
        """Changes with any setting that could change an output. Journals hold it, so it is a stored format."""
        both_spaces = [
            space and (spaces.to_json(space), (spaces.embedded_profile(space) or b"").hex())
            for space in (self.space, self.output.space)
        ]
        written = vars(replace(self.output, space=None))
        settings = [str(self.source), self._probe().to_json(), self.highlights, both_spaces, written]
        # Rounded, as the last digits of a matrix differ between machines and versions of NumPy.
        rounded = json.loads(json.dumps(settings), parse_float=lambda text: round(float(text), 8) + 0.0)
        return hashlib.sha256(json.dumps(rounded).encode()).hexdigest()[:16]

    def _frames(self, source: Source, name: str) -> list[Frame]:
        frames = codecs.open_frames(source, name)
        if not self.saved or self.saved.space == SRGB:
            return frames
        space = self.saved.space  # a saved transform's space is that of files that name none
        return [replace(frame, space=space, default_output_space=space) if frame.assumed else frame for frame in frames]

    def _bytes_for(self, frame: Frame) -> int:
        """It also refuses a frame that is too large, before anything is allocated for it."""
        target = self.output.target(frame).rules
        height, width = frame.piece if frame.piece and target.streams else (frame.height, frame.width)
        codecs.check_size(min(height, frame.height), width, self.max_pixels)
        sample = max(frame.depth.dtype.itemsize, (self.output.depth or frame.depth).dtype.itemsize)
        if frame.premultiplied or frame.space != frame.default_output_space:  # these pass through floats
            sample = max(sample, 4)
        return height * width * frame.channels * sample * max(formats.rules_of(frame).copies, target.copies)

    def _bytes_needed(self, frames: list[Frame], file_size: int) -> int:
        largest = max(self._bytes_for(frame) for page in frames for frame in (page, *page.levels))
        return largest if frames[0].piece else largest + 2 * file_size

    def _recolor(
        self, white: White, engine: Engine, found: Findings, old: Frame, new: Frame
    ) -> Callable[[Pixels], Pixels]:
        runner = self._runner(white, old, new)
        call = Call(engine.backend, engine.threads, new.depth.dtype, count_clipped=True)

        def adapt(pixels: Pixels) -> Pixels:
            found.pixels += pixels.shape[0] * pixels.shape[1]
            if runner.conversion.highlights == "clip":
                found.blown += _blown(pixels)
            in_place = pixels.dtype == call.dtype and pixels.flags.writeable and pixels.flags.c_contiguous
            result, clipped = runner.run(pixels, pixels if in_place else None, call)
            found.clipped += clipped
            if looks_unscaled(pixels, clipped):
                found.warn(UNSCALED)
            return np.asarray(result)

        return adapt

    def prepare(
        self, file: BinaryIO, name: str, size: int, own_white: WhiteSource | None, engine: Engine, found: Findings
    ) -> list[Frame]:
        """The frames to write. Their pixels are decoded and adapted as a writer asks for them."""
        if len(self._runners) > _MOST_WHITES:
            self._conversions.clear()
            self._runners.clear()
        frames = self._frames(Source(file, found.warn, self.space), name)
        engine.reserve(self._bytes_needed(frames, size))
        source = own_white or self.source or AsShot()
        frames[0] = first = source.prepared(frames[0])
        white = source.of(first, (self.saved or self.options).absolute)
        written = output.rewritten(frames, self.output, partial(self._recolor, white, engine, found), found.warn)
        found.white = str(white)
        found.space = first.space.name
        found.output_space = written[0].space.name
        found.assumed = first.assumed
        return written
