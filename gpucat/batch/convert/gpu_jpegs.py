"""Baseline JPEGs from decoder to kernel to encoder in a GPU's memory, a group at a time.

A file that does not suit, or that meets any trouble here, is left to the CPU's codecs, which also say what is wrong.
"""

import io
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from gpucat.arrays.types import View
from gpucat.backends.runner import Call
from gpucat.batch.convert.recipe import Recipe
from gpucat.batch.workers.job import Engine
from gpucat.correction.applying import FileStatistics, corrected, decide
from gpucat.correction.deciding import Correction
from gpucat.correction.sources import WhiteSource
from gpucat.io import gpu_codecs
from gpucat.io.formats import jpeg
from gpucat.io.formats.jpeg import decoding, segments
from gpucat.io.formats.jpeg.segments import Marker
from gpucat.io.frame import D8, Frame
from gpucat.system import devices

_MOST_PIXELS = 100_000_000  # on the device at a time, for each lane


class Original(NamedTuple):
    name: str
    read: Callable[[], bytes]
    white: WhiteSource | None


class Converted(NamedTuple):
    original: bytes
    result: bytes
    old: Frame
    new: Frame
    correction: Correction
    statistics: FileStatistics


class _File(NamedTuple):
    key: int
    data: bytes
    frame: Frame
    white: WhiteSource | None
    statistics: FileStatistics


def _is_baseline_color(data: bytes) -> bool:
    stream = segments.parse(data)
    kinds = {segment.marker for segment in stream.segments}
    is_plain = Marker.SOF0 in kinds and not stream.payloads(Marker.APP14, b"Adobe")
    return is_plain and len(stream.header.components) == 3 and stream.has_end


def _opened(key: int, original: Original, recipe: Recipe, engine: Engine) -> _File | None:
    data = original.read()
    if not (data.startswith(segments.START) and _is_baseline_color(data)):
        return None
    statistics = FileStatistics()
    (frame,) = recipe.open(io.BytesIO(data), original.name, len(data), engine, statistics.warn)
    stays_jpeg = recipe.output.target(frame).name == "jpeg" and recipe.output.depth in (None, D8)
    is_direct = frame.space == frame.default_output_space  # a table profile is applied on the CPU
    subsampling = frame.storage_as(jpeg.JpegStorage).subsampling
    if not (stays_jpeg and is_direct and subsampling in gpu_codecs.SUBSAMPLINGS):
        return None
    if not decoding.is_flawless(data):  # nvJPEG would not say
        return None
    return _File(key, data, frame, original.white, statistics)


def _convert(files: list[_File], recipe: Recipe, engine: Engine, codec: gpu_codecs.Codec) -> dict[int, Converted]:
    alike: defaultdict[tuple[int, str], list[tuple[_File, Frame, Correction, View]]] = defaultdict(list)
    for file, pixels in zip(files, codec.decode([file.data for file in files]), strict=True):
        if pixels is not None and pixels.shape == (file.frame.height, file.frame.width, 3):
            with suppress(ValueError):
                frames, correction = decide([file.frame.holding(pixels)], recipe.settings, file.white, file.statistics)
                if recipe.copies(frames, correction):
                    continue
                (frame,) = corrected(frames, correction, recipe.output, Call(engine.backend), file.statistics)
                assert frame.quality
                coding = frame.quality, frame.storage_as(jpeg.JpegStorage).subsampling
                alike[coding].append((file, frame, correction, next(frame.decode())))
    converted = {}
    for coding, group in alike.items():
        streams = codec.encode([pixels for *_, pixels in group], *coding)
        for (file, frame, correction, _), coded in zip(group, streams, strict=True):
            if coded:
                result = io.BytesIO()
                jpeg.write_coded(frame, coded, result, file.statistics.warn)
                converted[file.key] = Converted(
                    file.data, result.getvalue(), file.frame, frame, correction, file.statistics
                )
    return converted


def convert(originals: Mapping[int, Original], recipe: Recipe, engine: Engine) -> dict[int, Converted]:
    files = []
    pixels = 0
    for key, original in originals.items():
        with suppress(Exception):
            if pixels < _MOST_PIXELS and (file := _opened(key, original, recipe, engine)):
                files.append(file)
                pixels += file.frame.height * file.frame.width
    device = int(engine.backend.removeprefix("cuda:"))
    with suppress(Exception), devices.cupy().cuda.Device(device):
        return _convert(files, recipe, engine, gpu_codecs.codec_for(device)) if files else {}
    return {}
