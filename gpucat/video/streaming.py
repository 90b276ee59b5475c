"""From the options of `gpucat stream` to what is done to each frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple

import numpy as np

from gpucat import backends
from gpucat.arrays import frames
from gpucat.arrays.types import Pixels
from gpucat.arrays.ycbcr import MATRICES
from gpucat.colorimetry.spaces import Space
from gpucat.correction.options import ColorOptions, settings_for
from gpucat.io import codecs, videos
from gpucat.io.clips import RGB_FORMATS
from gpucat.layout import Layout, pixel_format
from gpucat.system import devices
from gpucat.video import y4m
from gpucat.video.correcting import FrameCorrector, check_source
from gpucat.video.pipeline import Pipeline, write_all

_TAGS = {  # FFmpeg's names for a curve and primaries
    "bt1886": ("bt709", "bt709"),
    "srgb": ("iec61966-2-1", "bt709"),
    "bt1886-rec2020": ("bt2020-10", "bt2020"),
    "rec2100-pq": ("smpte2084", "bt2020"),
    "rec2100-hlg": ("arib-std-b67", "bt2020"),
}
_MATRIX_TAGS = {"bt601": "smpte170m", "bt709": "bt709", "bt2020": "bt2020nc"}


@dataclass(frozen=True, kw_only=True)
class FrameOptions:
    """As the user gave them. With a size, the frames have no header."""

    size: tuple[int, int] | None = None
    layout: str | None = None
    matrix: str | None = None
    full_range: bool | None = None


class _Shape(NamedTuple):
    width: int
    height: int
    layout: Layout
    interlacing: str = "p"
    rate: float = y4m.USUAL_RATE

    @property
    def dtype(self) -> np.dtype[np.unsignedinteger]:
        video = pixel_format(self.layout).video
        return video.usual_dtype if video else np.dtype(np.uint8)

    @property
    def array_shapes(self) -> list[tuple[int, ...]]:
        stored = pixel_format(self.layout)
        if not stored.video:
            return [stored.shape((self.height, self.width), stored.packing.channels[0])]
        if stored.video.sampling.arrangement == "packed":
            return [frames.shape_of_one_array(stored.video.sampling, self.height, self.width)]
        return frames.shapes_of_planes(stored.video.sampling, self.height, self.width)

    def planes_of(self, data: Pixels) -> tuple[Pixels, ...]:
        """The frame in those bytes, as its planes are stored."""
        ends = np.cumsum([math.prod(shape) for shape in self.array_shapes])
        parts = np.split(data.view(self.dtype), ends[:-1])
        return tuple(part.reshape(shape) for part, shape in zip(parts, self.array_shapes, strict=True))


def _matrix(given: FrameOptions, width: int, height: int, space: Space) -> str:
    return given.matrix or videos.usual_matrix(width, height, space)


def _bare_shape(given: FrameOptions, size: tuple[int, int], order: str, space: Space) -> _Shape:
    layout = Layout(RGB_FORMATS.get(order.lower(), order))
    if pixel_format(layout).video:
        return _Shape(*size, replace(layout, matrix=_matrix(given, *size, space), full_range=bool(given.full_range)))
    if given.matrix or given.full_range is not None:
        raise ValueError(f"--matrix and the range describe Y′CbCr, not {order}")
    return _Shape(*size, layout)


def _headed_shape(given: FrameOptions, header: y4m.StreamHeader, space: Space) -> _Shape:
    layout = Layout(
        header.order,
        bits=header.bits,
        matrix=_matrix(given, header.width, header.height, space),
        full_range=header.full_range if given.full_range is None else given.full_range,
        siting=header.siting,
    )
    return _Shape(header.width, header.height, layout, header.interlacing, header.rate)


def _assumptions(shape: _Shape, space: Space, given: FrameOptions, colors: ColorOptions) -> str | None:
    taken = {}
    if pixel_format(shape.layout).video and not given.matrix:
        taken["--matrix"] = f"the matrix {shape.layout.matrix}"
    if colors.space is None:
        taken["--space"] = f"the space {space.name}"
    if not taken:
        return None
    what, flags = " and ".join(taken.values()), " or ".join(taken)
    return f"Assumed {what} for {shape.width}×{shape.height}; change that with {flags}."


def _tagging(shape: _Shape, space: Space) -> str:
    if not (pixel_format(shape.layout).video and space.name in _TAGS):
        return ""
    flags = "-colorspace {} -color_trc {} -color_primaries {}".format(
        _MATRIX_TAGS[shape.layout.matrix], *_TAGS[space.name]
    )
    return f" A pipe carries no sound and no colour tags; give the ffmpeg that encodes {flags}."


def stream(
    source: BinaryIO,
    sink: BinaryIO,
    colors: ColorOptions,
    given: FrameOptions,
    backend: str,
    say: Callable[[str], None],
) -> None:
    """Adapts every frame from `source` into `sink`. Both are unbuffered."""
    if (given.size is None) != (given.layout is None):
        raise ValueError("frames without a header need both --size and --layout")
    if given.matrix:
        MATRICES.canonical(given.matrix)
    settings = settings_for(colors)
    check_source(settings)
    space = settings.decoding.space or settings.decoding.untagged_space or videos.DISPLAY
    devices.give_thread_to(backends.select(backend).name)
    header = None
    if given.size and given.layout:
        shape = _bare_shape(given, given.size, given.layout, space)
    else:
        header = y4m.parse_header(y4m.read_line(source))
        shape = _headed_shape(given, header, space)
    codecs.check_size(shape.height, shape.width, codecs.MAX_PIXELS)
    corrector = FrameCorrector(settings, space, shape.layout, shape.rate, backend, lambda note: say(f"warning: {note}"))
    if note := _assumptions(shape, space, given, colors):
        say(note + _tagging(shape, settings.output_space or space))
    if header:
        write_all(sink, header.line)
    frame_bytes = sum(map(math.prod, shape.array_shapes)) * shape.dtype.itemsize
    Pipeline(source, sink, frame_bytes, marked=header is not None).run(
        lambda data, line: corrector.correct(shape.planes_of(data), y4m.has_fields(shape.interlacing, line))
    )
    if corrector.typical and (reason := corrector.typical.white.left_alone):
        say(f"Every frame was left alone, as {reason}; --force corrects them.")
