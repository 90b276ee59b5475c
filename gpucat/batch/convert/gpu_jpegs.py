"""Baseline JPEGs from decoder to kernel to encoder in a GPU's memory, a group at a time.

A file that does not suit, or that meets any trouble here, is left to the CPU's codecs, which also say what is wrong.
The host waits once for a group's counts, and once more if it estimates the group's whites.
"""

import io
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from gpucat.arrays.types import Pixels, View
from gpucat.backends.runner import Call
from gpucat.batch.convert.recipe import Recipe
from gpucat.batch.workers.job import Engine
from gpucat.correction.applying import FileStatistics, blown_share, corrected, decide
from gpucat.correction.deciding import Correction
from gpucat.correction.settings import Settings
from gpucat.correction.sources import Estimated, WhiteSource
from gpucat.estimation.estimators import Learned
from gpucat.estimation.sampling import Encoding
from gpucat.estimation.thumbnails import samples_of
from gpucat.io import gpu_codecs
from gpucat.io.formats import jpeg
from gpucat.io.formats.jpeg import decoding, segments
from gpucat.io.formats.jpeg.segments import Marker
from gpucat.io.frame import D8, Frame, upright
from gpucat.io.tags.metadata import Metadata
from gpucat.system import devices
from gpucat.system.errors import cause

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


class _Adapted(NamedTuple):
    file: _File
    frame: Frame
    correction: Correction
    pixels: View


class GroupResult(NamedTuple):
    """A file that is in neither does not suit this route."""

    converted: dict[int, Converted]
    failures: dict[int, str]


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
    return _File(key, data, frame, original.white, statistics)


def _on_host(parts: Sequence[View]) -> list[Pixels]:
    """By one launch and one wait."""
    if not parts:
        return []
    joined = devices.cupy().concatenate([part.ravel() for part in parts]).get()
    pieces = np.split(joined, np.cumsum([part.size for part in parts])[:-1])
    return [piece.reshape(part.shape) for piece, part in zip(pieces, parts, strict=True)]


def _to_decide_by(decoded: list[tuple[_File, View]], settings: Settings) -> list[Frame]:
    """The learned estimator takes over a hundred launches for a few thousand samples, so those go to the host."""
    frames = [file.frame.holding(pixels) for file, pixels in decoded]
    samples = {}
    for number, (file, pixels) in enumerate(decoded):
        source = file.white or settings.source
        if isinstance(source, Estimated) and isinstance(source.estimator, Learned):
            shown = upright(pixels, file.frame.metadata.orientation)
            samples[number] = samples_of((shown[None],), Encoding(file.frame.space))[0][0]
    for number, pixels in zip(samples, _on_host(list(samples.values())), strict=True):
        frames[number] = replace(frames[number].holding(pixels), metadata=Metadata())
    return frames


def _adapted(decoded: list[tuple[_File, View]], recipe: Recipe, engine: Engine) -> Iterator[_Adapted]:
    for (file, pixels), looked_at in zip(decoded, _to_decide_by(decoded, recipe.settings), strict=True):
        with suppress(ValueError):  # the CPU's route raises it again, for this file alone
            correction = decide([looked_at], recipe.settings, file.white, file.statistics)[1]
            frames = [file.frame.holding(pixels)]
            if not recipe.copies(frames, correction):
                (frame,) = corrected(frames, correction, recipe.output, Call(engine.backend), file.statistics)
                yield _Adapted(file, frame, correction, next(frame.decode()))


def _encoded(adapted: list[_Adapted], codec: gpu_codecs.Codec) -> Iterator[tuple[_Adapted, bytes | None]]:
    alike = defaultdict(list)
    for each in adapted:
        alike[each.frame.quality or 0, each.frame.storage_as(jpeg.JpegStorage).subsampling].append(each)
    for coding, group in alike.items():
        yield from zip(group, codec.encode([each.pixels for each in group], *coding), strict=True)


def _convert(files: list[_File], recipe: Recipe, engine: Engine, checks: Executor) -> GroupResult:
    codec = gpu_codecs.codec_for(devices.number_of(engine.backend) or 0, engine.threads)
    # nvJPEG would not say that a file is damaged, so the CPU reads each one meanwhile.
    eighths = {file.key: checks.submit(decoding.eighth_if_flawless, file.data) for file in files}
    result = GroupResult({}, {})
    decoded = []
    for file, pixels in zip(files, codec.decode([file.data for file in files]), strict=True):
        if pixels is not None and pixels.shape == (file.frame.height, file.frame.width, 3):
            decoded.append((file, pixels))
        elif eighths[file.key].result() is not None:
            result.failures[file.key] = "nvImageCodec could not decode it"
    encoded = list(_encoded(list(_adapted(decoded, recipe, engine)), codec))
    counts = _on_host([cast(View, each.file.statistics.clipped_counts[0]) for each, _ in encoded])
    for ((file, frame, correction, _), coded), count in zip(encoded, counts, strict=True):
        statistics = file.statistics
        statistics.clipped_counts = [int(count)]
        if not coded:
            result.failures[file.key] = "nvImageCodec could not encode it"
        elif (eighth := eighths[file.key].result()) is not None:
            if correction.highlights == "clip":
                statistics.blown = blown_share(eighth, 2) * statistics.pixels
            whole = io.BytesIO()
            jpeg.write_coded(frame, coded, whole, statistics.warn)
            result.converted[file.key] = Converted(
                file.data, whole.getvalue(), file.frame, frame, correction, statistics
            )
    return result


def convert(originals: Mapping[int, Original], recipe: Recipe, engine: Engine) -> GroupResult:
    """The engine's GPU is this thread's."""
    files = []
    pixels = 0
    for key, original in originals.items():
        with suppress(ValueError, OSError):  # the CPU's route says what is wrong with it
            if pixels < _MOST_PIXELS and (file := _opened(key, original, recipe, engine)):
                files.append(file)
                pixels += file.frame.height * file.frame.width
    try:
        with ThreadPoolExecutor(engine.threads) as checks:
            return _convert(files, recipe, engine, checks) if files else GroupResult({}, {})
    except Exception as error:  # the library's errors have no common class
        return GroupResult({}, {file.key: " ".join(cause(error).split()) for file in files})
