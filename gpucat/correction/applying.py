"""Applying a correction to a file's frames, and counting what it does to them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import SupportsInt, cast

import numpy as np

from gpucat import arrays
from gpucat.arrays.types import Pixels
from gpucat.backends.runner import UNSCALED, Call, Runner, looks_unscaled
from gpucat.colorimetry.whites import D65
from gpucat.correction.deciding import Correction, correction_for, runner_for
from gpucat.correction.pictures import FilePicture
from gpucat.correction.settings import Settings, first_picture
from gpucat.correction.sources import WhiteSource
from gpucat.io.frame import Frame
from gpucat.io.output import Output, rewritten
from gpucat.transform import Transform, conversion_of

LEFT_AS_DATA = "a page or band that holds no colours was left as it is"


@dataclass
class FileStatistics:
    """What is learnt about a file as it is converted."""

    pixels: int = 0
    clipped_counts: list[SupportsInt] = field(default_factory=list)  # of each piece; a GPU's may be unfinished
    blown: float = 0.0
    warnings: dict[str, None] = field(default_factory=dict)

    @property
    def clipped(self) -> int:
        return sum(map(int, self.clipped_counts))

    def warn(self, message: str) -> None:
        self.warnings[message] = None


def _is_writable(pixels: Pixels) -> bool:
    return arrays.on_device(pixels) or pixels.flags.writeable


def blown_share(pixels: Pixels, step: int) -> float:
    """Of the pixels in every `step`th row and column, those with two or more channels at the top of their range."""
    if pixels.dtype.kind == "f":
        return 0.0
    top = 256**pixels.itemsize - 1
    at_top = pixels[::step, ::step].transpose(2, 0, 1) >= top * 254 // 255
    red, green, blue = at_top[:3]
    return float(np.count_nonzero(red & green | blue & (red | green)) / red.size)


def _recolor(
    correction: Correction, call: Call, statistics: FileStatistics, old: Frame, new: Frame
) -> Callable[[Pixels], Pixels]:
    if old.is_data:
        statistics.warn(LEFT_AS_DATA)
        runner = Runner(conversion_of(Transform(D65, space=old.space, output_space=new.space)))
    else:
        runner = runner_for(correction, old.space, new.space)
    call = Call(call.backend, call.threads, new.depth.dtype, count_clipped=True)

    def adapt(pixels: Pixels) -> Pixels:
        statistics.pixels += pixels.shape[0] * pixels.shape[1]
        if correction.highlights == "clip" and not arrays.on_device(pixels):  # the GPU's route counts on the host
            statistics.blown += blown_share(pixels, 16) * pixels.shape[0] * pixels.shape[1]
        in_place = pixels.dtype == call.dtype and pixels.flags.c_contiguous and _is_writable(pixels)
        result, clipped = runner.run(pixels, pixels if in_place else None, call)
        statistics.clipped_counts.append(clipped)
        if looks_unscaled(pixels, clipped):
            statistics.warn(UNSCALED)
        return cast(Pixels, result)

    return adapt


def decide(
    frames: list[Frame], settings: Settings, own: WhiteSource | None, statistics: FileStatistics
) -> tuple[list[Frame], Correction]:
    """A file's correction; and its frames, with any pixels that were decoded to decide it."""
    at = first_picture(frames)
    picture = FilePicture(frames[at])
    correction = correction_for(picture, settings, own)
    for note in correction.notes:
        statistics.warn(note)
    frame = replace(picture.frame, space=correction.camera_space) if correction.camera_space else picture.frame
    return [*frames[:at], frame, *frames[at + 1 :]], correction


def corrected(
    frames: list[Frame], correction: Correction, output: Output, call: Call, statistics: FileStatistics
) -> list[Frame]:
    """The frames to write. Their pixels are decoded, and adapted in place, as a writer asks for them."""
    return rewritten(frames, output, partial(_recolor, correction, call, statistics), statistics.warn)
