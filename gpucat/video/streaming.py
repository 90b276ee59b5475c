"""From the options of `gpucat stream` to what is done to each frame."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import BinaryIO, NamedTuple

import numpy as np

from gpucat import backends
from gpucat.arrays import frames
from gpucat.arrays.types import ImageLike, Pixels
from gpucat.arrays.ycbcr import MATRICES
from gpucat.backends.runner import Call, Runner
from gpucat.batch.convert.recipe import Recipe
from gpucat.colorimetry import spaces
from gpucat.colorimetry.resolve import SpaceLike, as_space, white_of_pixel
from gpucat.colorimetry.tone import TONE_CURVES
from gpucat.colorimetry.whites import D65, White
from gpucat.correction.settings import ColorArguments, recipe_for
from gpucat.correction.sources import Auto, Estimated, Known, NeutralPixel
from gpucat.estimation import images
from gpucat.estimation.sampling import Encoding
from gpucat.estimation.tracking import Smoother, sight
from gpucat.io import codecs
from gpucat.io.output import Output
from gpucat.layout import Layout, pixel_format
from gpucat.video import y4m
from gpucat.video.pipeline import Pipeline, write_all

_DISPLAY = spaces.NAMED["bt1886"]
_LARGEST_STANDARD_DEFINITION = (1024, 576)
_FFMPEG_RGB = {"rgb24": "rgb", "bgr24": "bgr", "rgb0": "rgbx", "bgr0": "bgrx"}
_TIME_CONSTANT = 1.0  # seconds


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
    interlaced: bool = False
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

    def fields_of(self, data: Pixels) -> list[ImageLike]:
        """The frame in those bytes; or its two fields, where each has its own rows of chroma."""
        ends = np.cumsum([math.prod(shape) for shape in self.array_shapes])
        parts = np.split(data.view(self.dtype), ends[:-1])
        planes = tuple(part.reshape(shape) for part, shape in zip(parts, self.array_shapes, strict=True))
        if len(planes) == 1:
            return [planes[0]]
        if self.interlaced and self.height % 4 == 0:
            return [tuple(plane[field::2] for plane in planes) for field in range(2)]
        return [planes]


def _matrix(given: FrameOptions, width: int, height: int) -> str:
    is_small = width <= _LARGEST_STANDARD_DEFINITION[0] and height <= _LARGEST_STANDARD_DEFINITION[1]
    return given.matrix or ("bt601" if is_small else "bt709")


def _bare_shape(given: FrameOptions, size: tuple[int, int], order: str) -> _Shape:
    layout = Layout(_FFMPEG_RGB.get(order.lower(), order))
    if pixel_format(layout).video:
        return _Shape(*size, replace(layout, matrix=_matrix(given, *size), full_range=bool(given.full_range)))
    if given.matrix or given.full_range is not None:
        raise ValueError(f"--matrix and the range describe Y′CbCr, not {order}")
    return _Shape(*size, layout)


def _headed_shape(given: FrameOptions, header: y4m.StreamHeader) -> _Shape:
    layout = Layout(
        header.order,
        bits=header.bits,
        matrix=_matrix(given, header.width, header.height),
        full_range=header.full_range if given.full_range is None else given.full_range,
        siting=header.siting,
    )
    return _Shape(header.width, header.height, layout, header.interlaced, header.rate)


class _Adapter:
    def __init__(self, recipe: Recipe, shape: _Shape, smooth: float | None, backend: str) -> None:
        saved = recipe.saved
        own_space = saved.space if saved and saved.space != spaces.SRGB else _DISPLAY
        self.space = recipe.reading.space or own_space
        self._recipe = recipe
        self._shape = shape
        self._call = Call(backend, layout=pixel_format(shape.layout))
        tone = saved.tone if saved else TONE_CURVES[recipe.reading.tone_curve or "none"]
        self._encoding = Encoding(self.space, self._call.layout, recipe.reading.absolute, tone)
        self._smoother = Smoother(_TIME_CONSTANT * shape.rate if smooth is None else smooth, D65)
        self._last: tuple[White, Runner] | None = None

    def _white(self, frame: ImageLike) -> White:
        source = self._recipe.source
        if isinstance(source, Estimated):
            picture = images.one(frame, self._encoding, source.estimator)
            return self._smoother.follow(sight(picture, self._encoding, source.estimator))
        if isinstance(source, NeutralPixel):
            return white_of_pixel(source.rgb, self.space, self._encoding.absolute)
        assert isinstance(source, Known)
        return source.white

    def _runner(self, white: White) -> Runner:
        if self._last is None or self._last[0] != white:
            recipe = self._recipe
            conversion = replace(
                recipe.saved or recipe.options.conversion(white),
                space=self.space,
                output_space=recipe.output.space or self.space,
                highlights=recipe.highlights or "clip",
                tone=self._encoding.tone,
            )
            self._last = white, Runner(conversion)
        return self._last[1]

    def __call__(self, data: Pixels) -> None:
        fields = self._shape.fields_of(data)
        runner = self._runner(self._white(fields[0]))
        for field in fields:
            runner.run(field, field, self._call)


def _assumptions(shape: _Shape, adapter: _Adapter, given: FrameOptions, colors: ColorArguments) -> str | None:
    taken = {}
    if pixel_format(shape.layout).video and not given.matrix:
        taken["--matrix"] = f"the matrix {shape.layout.matrix}"
    if colors.space is None:
        taken["--space"] = f"the space {adapter.space.name}"
    if not taken:
        return None
    what, flags = " and ".join(taken.values()), " or ".join(taken)
    return f"Assumed {what} for {shape.width}×{shape.height}; change that with {flags}."


def stream(
    source: BinaryIO,
    sink: BinaryIO,
    colors: ColorArguments,
    output_space: SpaceLike | None,
    given: FrameOptions,
    backend: str,
    say: Callable[[str], None],
) -> None:
    """Adapts every frame from `source` into `sink`. Both are unbuffered."""
    if (given.size is None) != (given.layout is None):
        raise ValueError("frames without a header need both --size and --layout")
    if given.matrix:
        MATRICES.canonical(given.matrix)
    wanted = None if output_space is None else as_space(output_space)
    recipe = recipe_for(colors, Output(space=wanted), codecs.MAX_PIXELS, Auto(colors.force))
    if not isinstance(recipe.source, Known | NeutralPixel | Estimated):
        raise ValueError("name the light that the video shows (--from), such as tungsten, 3200K or auto")
    backends.select(backend)
    header = None
    if given.size and given.layout:
        shape = _bare_shape(given, given.size, given.layout)
    else:
        header = y4m.parse_header(y4m.read_line(source))
        shape = _headed_shape(given, header)
    codecs.check_size(shape.height, shape.width, codecs.MAX_PIXELS)
    adapter = _Adapter(recipe, shape, colors.smooth, backend)
    if note := _assumptions(shape, adapter, given, colors):
        say(note)
    if header:
        write_all(sink, header.line)
    frame_bytes = sum(map(math.prod, shape.array_shapes)) * shape.dtype.itemsize
    Pipeline(source, sink, frame_bytes, marked=header is not None).run(adapter)
