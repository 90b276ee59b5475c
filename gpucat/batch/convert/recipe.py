"""Everything that decides an output's bytes, and the conversion of one open file by it."""

import hashlib
import json
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import BinaryIO, NamedTuple, cast

import numpy as np

from gpucat import arrays, backends
from gpucat.arrays.types import Pixels
from gpucat.backends.runner import UNSCALED, Call, Runner, looks_unscaled
from gpucat.batch.workers.job import Engine
from gpucat.colorimetry import spaces, whites
from gpucat.colorimetry.conversion import Conversion, Options
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.tone import ToneCurve
from gpucat.colorimetry.whites import White
from gpucat.correction.sources import AsShot, Estimated, Known, Reading, WhiteSource, tone_for
from gpucat.estimation.sampling import sampling_step
from gpucat.io import codecs, formats, output
from gpucat.io.frame import Frame, Source
from gpucat.system.errors import recorded_warnings
from gpucat.transform import Transform, conversion_of

_MOST_WHITES = 256  # that are remembered; each file may have its own
_FIRST_OUTPUT_FIELDS = ("format", "depth", "quality", "space", "strip")
_BRIGHTEST_SHARE = 1  # percent of pixels that an automatic exposure lets clip
_MOST_AUTO_STOPS = 5


@dataclass
class Findings:
    """What is learnt about a file as it is converted."""

    white: White | None = None
    exposure: float = 0.0
    space: str | None = None
    output_space: str | None = None
    assumed: bool = False
    pixels: int = 0
    clipped: int = 0
    blown: float = 0.0
    warnings: dict[str, None] = field(default_factory=dict)

    def warn(self, message: str) -> None:
        self.warnings[message] = None


def _is_writable(pixels: Pixels) -> bool:
    return arrays.on_device(pixels) or pixels.flags.writeable


def _blown(pixels: Pixels) -> float:
    """About how many pixels have two or more channels at the top of their range."""
    if pixels.dtype.kind == "f":
        return 0.0
    top = 256**pixels.itemsize - 1
    at_top = pixels[::16, ::16].transpose(2, 0, 1) >= top * 254 // 255
    red, green, blue = at_top[:3]
    share = np.count_nonzero(red & green | blue & (red | green)) / red.size
    return float(share * pixels.shape[0] * pixels.shape[1])


class Choice(NamedTuple):
    """What is decided for each file."""

    white: White
    tone: ToneCurve | None
    stops: float = 0.0


@dataclass(frozen=True)
class Recipe:
    source: WhiteSource | None
    options: Options
    saved: Conversion | None  # stands for both
    highlights: str | None  # None is each format's own default
    reading: Reading
    output: output.Output
    brightens: bool = False  # raw files get the exposure that each needs
    _conversions: dict[White, Conversion] = field(default_factory=dict)
    _runners: dict[tuple[Choice, Space, Space, str], Runner] = field(default_factory=dict)

    def _conversion(self, white: White) -> Conversion:
        """Between the whites, in sRGB."""
        if white not in self._conversions:
            self._conversions[white] = self.saved or self.options.conversion(white)
        return self._conversions[white]

    def _runner(self, choice: Choice, old: Frame, new: Frame) -> Runner:
        highlights = self.highlights or formats.rules_of(old).highlights
        key = choice, old.space, new.space, highlights
        if (runner := self._runners.get(key)) is None:
            base = self._conversion(choice.white)
            conversion = replace(
                base,
                space=old.space,
                output_space=new.space,
                highlights=highlights,
                tone=choice.tone,
                exposure=base.exposure + choice.stops,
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
            for space in (self.reading.space, self.output.space)
        ]
        written = {name: vars(self.output)[name] for name in _FIRST_OUTPUT_FIELDS} | {"space": None}
        settings: list[object] = [str(self.source), self._probe().to_json(), self.highlights, both_spaces, written]
        later = [self.reading.tone_curve, self.reading.bits, self.brightens, self.output.background]
        if any(later):  # so that a run without them has the fingerprint that it had in the first release
            settings.append(later)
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
        codecs.check_size(min(height, frame.height), width, self.reading.max_pixels)
        sample = max(frame.depth.dtype.itemsize, (self.output.depth or frame.depth).dtype.itemsize)
        if frame.premultiplied or frame.space != frame.default_output_space:  # these pass through floats
            sample = max(sample, 4)
        return height * width * frame.channels * sample * max(formats.rules_of(frame).copies, target.copies)

    def _bytes_needed(self, frames: list[Frame], file_size: int) -> int:
        largest = max(self._bytes_for(frame) for page in frames for frame in (page, *page.levels))
        return largest if frames[0].piece else largest + 2 * file_size

    def _recolor(
        self, choice: Choice, engine: Engine, found: Findings, old: Frame, new: Frame
    ) -> Callable[[Pixels], Pixels]:
        runner = self._runner(choice, old, new)
        if old.is_data:
            found.warn("a page or band that holds no colours was left as it is")
            runner = Runner(conversion_of(Transform(whites.D65, space=old.space, output_space=new.space)))
        call = Call(engine.backend, engine.threads, new.depth.dtype, count_clipped=True)

        def adapt(pixels: Pixels) -> Pixels:
            found.pixels += pixels.shape[0] * pixels.shape[1]
            if runner.conversion.highlights == "clip":
                found.blown += _blown(pixels)
            in_place = pixels.dtype == call.dtype and pixels.flags.c_contiguous and _is_writable(pixels)
            result, clipped = runner.run(pixels, pixels if in_place else None, call)
            found.clipped += clipped
            if looks_unscaled(pixels, clipped):
                found.warn(UNSCALED)
            return cast(Pixels, result)

        return adapt

    def open(self, file: BinaryIO, name: str, size: int, engine: Engine, found: Findings) -> list[Frame]:
        """The file's frames, once there is memory for them. Their pixels are not yet decoded."""
        source = Source(file, found.warn, self.reading.space, self.reading.bits, backends.allocator(engine.backend))
        frames = self._frames(source, name)
        engine.reserve(self._bytes_needed(frames, size))
        return frames

    def _needed_stops(self, frame: Frame, white: White) -> float:
        """Those that bring the brightest pixels up to white."""
        conversion = replace(self._conversion(white), space=frame.space, output_space=spaces.LINEAR_SRGB)
        sample = frame.pixels(2 * sampling_step(frame.height * frame.width))
        light = Runner(conversion).run(sample, None, Call(dtype=np.dtype(np.float32)))[0]
        level = np.percentile(np.asarray(light)[..., :3].max(axis=2), 100 - _BRIGHTEST_SHARE)
        return round(min(max(-math.log2(max(level, 1e-9)), 0), _MOST_AUTO_STOPS), 2)

    def choose(self, frame: Frame, own_white: WhiteSource | None, found: Findings) -> tuple[Frame, Choice]:
        """Also the frame to convert, which keeps any pixels that had to be decoded for the choice."""
        source = own_white or self.source or AsShot()
        is_raw = formats.rules_of(frame).records_white
        if source.is_from_raw and not is_raw:
            found.warn(
                "its white is a raw file's, but a camera has balanced this picture already, so it is corrected twice"
            )
        if frame.is_data:
            source = Known(whites.D65)
        if isinstance(source, Known) and not self.saved and (space := frame.storage.space_under(source.white)):
            frame = replace(frame, space=space)
        brightens = self.brightens and is_raw
        if brightens or isinstance(source, Estimated):
            frame = frame.keeping_pixels()
        tone = (None if is_raw else self.saved.tone) if self.saved else tone_for(frame, self.reading.tone_curve, source)
        absolute = (self.saved or self.options).absolute
        if isinstance(source, Estimated) and source.estimator.rectangle:
            with recorded_warnings() as notes:
                white = source.of(frame, absolute, tone)
            for note in notes:
                found.warn(note)
        else:
            white = source.of(frame, absolute, tone)
        found.white = white
        found.exposure = self._needed_stops(frame, white) if brightens else 0.0
        return frame, Choice(white, tone, found.exposure)

    def converted(self, frames: list[Frame], choice: Choice, engine: Engine, found: Findings) -> list[Frame]:
        """The frames to write. Their pixels are decoded and adapted as a writer asks for them."""
        if len(self._runners) > _MOST_WHITES:
            self._conversions.clear()
            self._runners.clear()
        written = output.rewritten(frames, self.output, partial(self._recolor, choice, engine, found), found.warn)
        found.space = frames[0].space.name
        found.output_space = written[0].space.name
        found.assumed = frames[0].assumed
        return written

    def prepare(
        self, frames: list[Frame], own_white: WhiteSource | None, engine: Engine, found: Findings
    ) -> list[Frame]:
        at = next((number for number, frame in enumerate(frames) if not frame.is_data), 0)
        picture, choice = self.choose(frames[at], own_white, found)
        return self.converted([*frames[:at], picture, *frames[at + 1 :]], choice, engine, found)
