"""What a batch would do to a sample of its pictures, as one contact sheet."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.batch import inputs
from gpucat.batch.convert.recipe import Findings, Recipe
from gpucat.batch.smoothing import Shot, SmoothedWhites
from gpucat.batch.storage import store_for
from gpucat.batch.workers import Resources
from gpucat.batch.workers.job import Engine
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.spaces import SRGB
from gpucat.colorimetry.whites import D65, White, described
from gpucat.correction.settings import ColorArguments, recipe_for
from gpucat.correction.sources import Auto, Estimated, WhiteSource
from gpucat.correction.tables import WhiteTable
from gpucat.estimation.estimators import parse_rectangle
from gpucat.io import color
from gpucat.io.frame import Frame, upright
from gpucat.io.output import Output
from gpucat.plots.sheet import CELL, BeforeAndAfter
from gpucat.system.errors import cause, shown
from gpucat.transform import Transform

_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


class Subject(NamedTuple):
    path: str
    name: str
    size: int
    white: WhiteSource | None = None
    marks: Sequence[Array] = ()  # polygons, in pixels of the upright picture


class Shown(NamedTuple):
    name: str
    pair: BeforeAndAfter | None
    error: str | None = None
    warnings: Sequence[str] = ()


def _for_viewing(frame: Frame, white: White) -> Pixels:
    pixels = color.unpremultiplied(frame.pixels()) if frame.premultiplied else frame.pixels()
    viewed = Transform(white, space=frame.space, output_space=SRGB)(pixels, dtype=np.uint8)
    return upright(viewed, frame.metadata.orientation)


def _caption(found: Findings) -> str:
    assert found.white
    white = f"left alone: {found.white.left_alone}" if found.white.left_alone else f"from {described(found.white)}"
    return f"{white}; {found.clipped / max(found.pixels, 1):.1%} clipped"


@dataclass(frozen=True)
class _Viewing:
    recipe: Recipe

    def _pair(self, task: Subject, engine: Engine, found: Findings) -> BeforeAndAfter:
        with store_for(task.path, {}).open(task.path) as file:
            frame = self.recipe.open(file, shown(task.path), task.size, engine, found)[0]
            frame, choice = self.recipe.choose(frame, task.white, found)
            step = max(max(frame.height, frame.width) // (2 * CELL[0]), 1)
            small = replace(frame, levels=()).holding(frame.pixels(step))
        before = _for_viewing(small, frame.as_shot or D65)
        (converted,) = self.recipe.converted([small.holding(small.pixels().copy())], choice, engine, found)
        after = _for_viewing(converted.keeping_pixels(), D65)
        marks = [polygon / step / before.shape[1::-1] for polygon in task.marks]
        return BeforeAndAfter(before, after, (task.name, _caption(found)), marks)

    def run(self, task: Subject, engine: Engine) -> Shown:
        found = Findings()
        try:
            return Shown(task.name, self._pair(task, engine, found), warnings=tuple(found.warnings))
        except Exception as error:
            return self.failure(task, cause(error))

    def finish(self, group: Sequence[Shown]) -> list[Shown]:
        return list(group)

    def failure(self, task: Subject, error: str) -> Shown:
        return Shown(task.name, None, error)


def _card_marks(colors: ColorArguments, source: WhiteSource | None) -> list[Array]:
    card = parse_rectangle(colors.card) if colors.card else None
    if isinstance(source, Estimated):
        card = source.estimator.rectangle
    return [_SQUARE * (card.width, card.height) + (card.x, card.y)] if card else []


def _measured_picture(colors: ColorArguments) -> Iterator[Subject]:
    """That of the chart, or the reference."""
    if path := colors.chart or colors.reference:
        marks = list(colors.chart_fit.outlines) if colors.chart_fit else _card_marks(colors, None)
        yield Subject(os.fspath(path), os.fspath(path), 0, marks=marks)


def _spread(images: list[inputs.Found], count: int) -> list[inputs.Found]:
    places = np.unique(np.linspace(0, len(images) - 1, min(count, len(images))).round().astype(int))
    return [images[place] for place in places]


def views(
    found: Iterable[inputs.Found],
    count: int,
    colors: ColorArguments,
    output: Output,
    max_pixels: int,
    resources: Resources,
) -> Iterator[Shown]:
    """Of `count` pictures, spread evenly through the batch in name order, after that of any chart or reference."""
    auto = Auto(colors.force)
    recipe = recipe_for(colors, output, max_pixels, auto)
    whites: WhiteTable | SmoothedWhites | None = None if colors.whites is None else WhiteTable(colors.whites, auto)
    images = sorted((each for each in found if each.is_image), key=lambda each: each.relative)
    if not images:
        raise ValueError("no images were found")
    yield from (Shown(each.relative, None, each.error) for each in images if each.error)
    images = [each for each in images if not each.error]
    if colors.smooth is not None and isinstance(recipe.source, Estimated):
        shots = [Shot(each.entry.path, each.entry.size) for each in images]
        whites = SmoothedWhites(shots, colors.smooth, recipe.source, recipe.reading, resources, {})
    marks = [] if colors.reference else _card_marks(colors, recipe.source)
    subjects = list(_measured_picture(colors))
    for entry, relative, *_ in _spread(images, count):
        white = whites.find(entry.path, relative) if whites else None
        subjects.append(Subject(entry.path, relative, entry.size, white, marks))
    yield from resources.run_in_order(_Viewing(recipe), subjects, len(subjects))
