"""What a batch would do to a sample of its pictures, as one contact sheet."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.backends.runner import Call
from gpucat.batch import inputs
from gpucat.batch.convert.recipe import Recipe
from gpucat.batch.shoots import Shot, own_whites, pooled
from gpucat.batch.storage import open_file
from gpucat.batch.workers import Resources
from gpucat.batch.workers.job import Engine
from gpucat.colorimetry import spaces
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.spaces import SRGB
from gpucat.colorimetry.whites import D65, White, described
from gpucat.correction.applying import FileStatistics, corrected, decide
from gpucat.correction.options import ColorOptions, settings_for
from gpucat.correction.settings import first_picture
from gpucat.correction.shoots import clip_white, spread
from gpucat.correction.sources import Estimated, FixedWhite, WhiteSource
from gpucat.correction.tables import NOT_LISTED, WhiteTable
from gpucat.estimation.sampling import Card
from gpucat.io import color, formats
from gpucat.io.frame import Frame, upright
from gpucat.io.output import Output
from gpucat.plots.sheet import CELL, PAPER, RULED_CELL, BeforeAndAfter
from gpucat.system.errors import cause, shown
from gpucat.transform import Transform

_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


class PreviewInput(NamedTuple):
    path: str
    name: str
    size: int
    white: WhiteSource | None = None
    marks: Sequence[Array] = ()  # polygons, in pixels of the upright picture
    card: Card | None = None
    cell: tuple[int, int] = CELL  # the size at which it is shown


class PreviewResult(NamedTuple):
    name: str
    pair: BeforeAndAfter | None
    error: str | None = None
    warnings: Sequence[str] = ()


def _for_viewing(frame: Frame, white: White) -> Pixels:
    pixels = frame.pixels()
    if frame.premultiplied and spaces.is_linear(frame.space):  # such light shows where alpha is 0 too
        light = Transform(white, space=frame.space, output_space=spaces.LINEAR_SRGB)(pixels, dtype=np.float32)
        pixels = light[..., :3] + (1 - light[..., 3:].clip(0, 1)) * spaces.decode(SRGB, np.array(PAPER) / 255)
        frame, white = replace(frame, space=spaces.LINEAR_SRGB), D65
    elif frame.premultiplied:
        pixels = color.unpremultiplied(pixels)
    viewed = Transform(white, space=frame.space, output_space=SRGB)(pixels, dtype=np.uint8)
    return upright(viewed, frame.metadata.orientation)


def _caption(white: White, statistics: FileStatistics) -> str:
    light = f"left alone: {white.left_alone}" if white.left_alone else f"from {described(white)}"
    return f"{light}; {statistics.clipped / max(statistics.pixels, 1):.1%} clipped"


@dataclass(frozen=True)
class _PreviewJob:
    recipe: Recipe

    def _pair(self, task: PreviewInput, engine: Engine, statistics: FileStatistics) -> BeforeAndAfter:
        with open_file(task.path) as file:
            frames = self.recipe.open(file, shown(task.path), task.size, engine, statistics.warn)
            original = frames[first_picture(frames)]
            own = task.white or clip_white(task.path, self.recipe.settings, open_file)
            (frame,), correction = decide([original], self.recipe.settings, own, statistics)
            step = max(max(frame.height, frame.width) // (2 * task.cell[0]), 1)
            small = replace(frame, levels=()).holding(frame.pixels(step))
        before = _for_viewing(replace(small, space=original.space), frame.as_shot or D65)
        call = Call(engine.backend, engine.threads)
        (new,) = corrected([small.holding(small.pixels().copy())], correction, self.recipe.output, call, statistics)
        after = _for_viewing(new.keeping_pixels(), D65)
        size = frame.upright_size
        marks = list(task.marks)
        if task.card:
            x, y, width, height = task.card.within(*size)
            marks.append(_SQUARE * (width, height) + (x, y))
        captions = task.name, _caption(correction.white, statistics)
        return BeforeAndAfter(before, after, captions, [polygon / size for polygon in marks], size)

    def run(self, task: PreviewInput, engine: Engine) -> PreviewResult:
        statistics = FileStatistics()
        try:
            return PreviewResult(task.name, self._pair(task, engine, statistics), warnings=tuple(statistics.warnings))
        except Exception as error:
            return self.failure(task, cause(error))

    def finish(self, group: Sequence[PreviewResult]) -> list[PreviewResult]:
        return list(group)

    def failure(self, task: PreviewInput, error: str) -> PreviewResult:
        return PreviewResult(task.name, None, error)


def _card(colors: ColorOptions, source: WhiteSource | None) -> Card | None:
    if isinstance(source, Estimated):
        return source.estimator.rectangle
    return Card.parse(colors.card_text) if colors.card_text else None


def _measured_picture(colors: ColorOptions) -> Iterator[PreviewInput]:
    """That of the chart, or the reference."""
    if colors.chart:
        yield PreviewInput(os.fspath(colors.chart), os.fspath(colors.chart), 0, marks=list(colors.chart_fit.outlines))
    elif colors.reference and not colors.reference_folder:
        yield PreviewInput(os.fspath(colors.reference), os.fspath(colors.reference), 0, card=_card(colors, None))


def views(
    found: Iterable[inputs.Found],
    count: int,
    colors: ColorOptions,
    output: Output,
    resources: Resources,
) -> Iterator[PreviewResult]:
    """Of `count` pictures, spread evenly through the batch in name order, after that of any chart or reference."""
    settings = settings_for(colors, open_file)
    table = None if colors.whites is None else WhiteTable(colors.whites, colors.force)
    images = sorted((each for each in found if each.is_image), key=lambda each: each.relative)
    if not images:
        raise ValueError("no images were found")
    yield from (PreviewResult(each.relative, None, each.error) for each in images if each.error)
    images = [each for each in images if not each.error]
    shots = [Shot(each.entry.path, each.relative, each.entry.size) for each in images]
    whites = own_whites(table, shots, settings, resources, {})
    card = None if colors.reference else _card(colors, settings.source)
    if colors.together:
        shots.sort(key=lambda shot: os.fsencode(shot.path))
        settings = replace(settings, source=pooled(shots, len(shots), settings, resources, {}))
    elif (
        settings.source is None
        and not table
        and len(images) == 1
        and formats.by_suffix(images[0].relative) is not formats.FORMATS["raw"]
    ):
        settings = replace(settings, source=FixedWhite(D65))  # to read a card's place from the rulers
    recipe = Recipe(settings, replace(output, space=settings.output_space))
    subjects = list(_measured_picture(colors))
    for entry, relative, *_ in spread(images, len(images), count):
        white = whites.find(entry.path, relative) if whites else None
        if table and not (white or settings.source):
            yield PreviewResult(relative, None, NOT_LISTED)
            continue
        subjects.append(PreviewInput(entry.path, relative, entry.size, white, card=card))
    if len(subjects) == 1:
        subjects = [subjects[0]._replace(cell=RULED_CELL)]
    yield from resources.run_in_order(_PreviewJob(recipe), subjects, len(subjects))
