"""A video file within a batch."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from typing import BinaryIO, NamedTuple

from gpucat.batch.convert.recipe import Recipe
from gpucat.batch.workers.job import Engine
from gpucat.correction.applying import FileStatistics
from gpucat.correction.deciding import Correction
from gpucat.correction.sources import WhiteSource
from gpucat.io import videos
from gpucat.io.clips import Clip
from gpucat.video.correcting import FrameCorrector
from gpucat.video.transcoding import ClipOutput, transcode


class ClipFiles(NamedTuple):
    input: BinaryIO
    new_output: Callable[[], BinaryIO]
    input_name: str
    output_name: str


class ConvertedClip(NamedTuple):
    correction: Correction
    copied: bool


def convert(
    files: ClipFiles, recipe: Recipe, own: WhiteSource | None, engine: Engine, statistics: FileStatistics
) -> ConvertedClip:
    settings, output = recipe.settings, recipe.output
    if output.space or output.depth:
        raise ValueError("a video keeps its space and its depth, so it goes without --output-space and --depth")
    own_container = videos.container_for(files.input_name)
    container = own_container if files.output_name == "-" else videos.container_for(files.output_name)
    if container is None:
        raise ValueError("it is a video, so the output's name must be a video's too, such as out.mp4")
    clip = Clip(files.input, settings.decoding.space, settings.decoding.untagged_space)
    if clip.assumptions:
        statistics.warn(f"its colour tags are missing, so {' and '.join(clip.assumptions)} had to be assumed")
    settings = replace(settings, source=own or settings.source)
    corrector = FrameCorrector(
        settings, clip.space, clip.layout, clip.rate, engine.backend, statistics.warn, clip.orientation
    )
    wanted = ClipOutput(files.new_output(), container, output.quality, output.strip)
    losses: list[str] = []
    statistics.pixels = (
        clip.width * clip.height * transcode(clip, corrector, wanted, losses.append, engine.count_frames)
    )
    assert corrector.typical
    asks_for_a_change = container != own_container or output.quality or output.strip or settings.decoding.space
    if corrector.typical.changes_nothing and not asks_for_a_change:
        files.input.seek(0)
        wanted.file.seek(0)
        shutil.copyfileobj(files.input, wanted.file)
        wanted.file.truncate()
        return ConvertedClip(corrector.typical, copied=True)
    for loss in losses:
        statistics.warn(loss)
    return ConvertedClip(corrector.typical, copied=False)
