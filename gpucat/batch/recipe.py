"""Everything that decides an output's bytes, and the conversion of one open file by it."""

import hashlib
import json
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from gpucat.batch import whites
from gpucat.batch.whites import Wanted
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.whites import White
from gpucat.io import formats, output
from gpucat.io.frame import Frame, Pixels, Source
from gpucat.transform import UNSCALED, Transform, looks_unscaled


class Engine(NamedTuple):
    """How the work is run. It does not change the result by more than the accuracy contract allows."""

    backend: str
    threads: int
    reserve: Callable[[int], None]  # is told the bytes that a file needs, and returns once they may be used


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


def _blown(pixels: Pixels) -> float:
    """About how many pixels have two or more channels at the top of their range."""
    if pixels.dtype.kind == "f":
        return 0.0
    at_top = pixels[::16, ::16, :3] >= np.iinfo(pixels.dtype).max * 254 // 255
    return float(np.mean(at_top.sum(axis=2) >= 2) * pixels.shape[0] * pixels.shape[1])


@dataclass(frozen=True)
class Recipe:
    source: Wanted | None
    options: dict[str, Any]  # of Transform, but for the source, the spaces and the highlights
    saved: Transform | None  # stands for both
    highlights: str | None  # None is `neutral` for raw files, and `clip` for others
    space: Space | None
    output: output.Output
    max_pixels: int
    _transforms: dict[Any, Transform] = field(default_factory=dict)

    def _between_whites(self, white: White) -> Transform:
        return self._transforms.get(white) or self._transforms.setdefault(
            white, self.saved or Transform(white, **self.options)
        )

    def check(self) -> None:
        """Raises what is wrong with the options, and gives their warnings, once and before any work."""
        self.fingerprint  # noqa: B018

    def _transform(self, white: White, old: Frame, new: Frame) -> Transform:
        highlights = self.highlights or ("neutral" if old.format == "raw" else "clip")
        key = white, old.space, new.space, highlights
        if (transform := self._transforms.get(key)) is None:
            transform = self._between_whites(white)._with(
                space=old.space, output_space=new.space, highlights=highlights
            )
            self._transforms[key] = transform
        return transform

    @cached_property
    def fingerprint(self) -> str:
        """Changes with any setting that could change an output."""
        if isinstance(self.source, White):
            probe = self._between_whites(self.source)
        else:
            with warnings.catch_warnings(action="ignore"):  # they would be about A
                probe = Transform("A", **self.options)
        spaces = [
            space and (space._to_json(), (space._profile or b"").hex()) for space in (self.space, self.output.space)
        ]
        settings = [str(self.source), probe._to_json(), self.highlights, spaces, vars(replace(self.output, space=None))]
        # Rounded, as the last digits of a matrix differ between machines and versions of NumPy.
        rounded = json.loads(json.dumps(settings), parse_float=lambda text: round(float(text), 8) + 0.0)
        return hashlib.sha256(json.dumps(rounded).encode()).hexdigest()[:16]

    def _frames(self, source: Source, name: str) -> list[Frame]:
        frames = formats.open_frames(source, name)
        if self.saved and self.saved.space != SRGB:  # a saved transform's space is that of files that name none
            space = self.saved.space
            return [replace(frame, space=space, home=space) if frame.assumed else frame for frame in frames]
        return frames

    def _bytes_needed(self, frames: list[Frame], size: int) -> int:
        """It also refuses a frame that is too large, before anything is allocated for it."""
        need, streams = 0, self.output.target(frames[0]).name == "tiff"
        for frame in (each for page in frames for each in (page, *page.levels)):
            height, width = frame.piece if frame.piece and streams else (frame.height, frame.width)
            formats.check_size(min(height, frame.height), width, self.max_pixels)
            copies = max(formats.FORMATS[frame.format].copies, self.output.target(frame).copies)
            in_floats = frame.premultiplied or frame.space != frame.home
            sample = max(frame.depth.dtype.itemsize, (self.output.depth or frame.depth).dtype.itemsize, 4 * in_floats)
            need = max(need, height * width * frame.channels * sample * copies)
        return need + (0 if frames[0].piece else 2 * size)

    def prepare(
        self, file: BinaryIO, name: str, size: int, wanted: Wanted | None, engine: Engine, found: Findings
    ) -> list[Frame]:
        """The frames to write. Their pixels are decoded and adapted as a writer asks for them."""
        if len(self._transforms) > 256:  # as when each file has its own white
            self._transforms.clear()
        warn = found.warnings.setdefault
        frames = self._frames(Source(file, warn, self.space), name)
        engine.reserve(self._bytes_needed(frames, size))
        wanted = wanted or self.source or "as-shot"
        frames[0] = first = whites.decoded_once(frames[0], wanted)
        white = whites.of_frame(first, wanted, self.saved.absolute if self.saved else self.options["absolute"])

        def recolor(old: Frame, new: Frame) -> Callable[[Pixels], Pixels]:
            transform, dtype = self._transform(white, old, new), new.depth.dtype

            def adapt(pixels: Pixels) -> Pixels:
                found.pixels += pixels.shape[0] * pixels.shape[1]
                found.blown += _blown(pixels) if transform.highlights == "clip" else 0
                in_place = pixels.dtype == dtype and pixels.flags.writeable and pixels.flags.c_contiguous
                result, clipped = transform._apply(
                    pixels, pixels if in_place else None, engine.backend, engine.threads, dtype, "rgb", None, count=True
                )
                found.clipped += clipped
                if looks_unscaled(pixels, clipped):
                    warn(UNSCALED)
                return np.asarray(result)

            return adapt

        written = output.rewritten(frames, self.output, recolor, warn)
        found.white, found.space, found.output_space = str(white), first.space.name, written[0].space.name
        found.assumed = first.assumed
        return written
