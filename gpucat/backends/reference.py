"""The NumPy backend: the fallback where there is no compiler, and the float64 reference."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from gpucat.arrays.types import Planes, View
from gpucat.arrays.ycbcr import Coding
from gpucat.backends import chroma
from gpucat.backends.chunks import chunks
from gpucat.backends.plan import Pass, Side, matrix_step, run_steps, tabulated
from gpucat.backends.protocol import Lights
from gpucat.colorimetry import records
from gpucat.colorimetry.formulas import Formula
from gpucat.colorimetry.matrices import Array

_CHUNK = 4096  # pixels; every temporary then stays in cache, and under the allocator's mmap threshold
_STRIP = 8  # rows of a Y′CbCr frame


def _table(side: Side) -> Array:
    if NumpyBackend not in side.prepared:
        side.prepared[NumpyBackend] = tabulated(side)
    table: Array = side.prepared[NumpyBackend]
    return table


def _read(side: Side, pixels: View) -> Array:
    """One row per channel, after all of the side's steps."""
    samples = pixels.reshape(-1, pixels.shape[-1]).T
    planes = np.empty(samples.shape)
    by_table = side.dtype.kind == "u"
    for plane, channel in enumerate(side.positions[: len(samples)]):
        planes[plane] = _table(side)[plane].take(samples[channel]) if by_table else samples[channel]
    return run_steps(side.steps[side.decoders if by_table else 0 :], planes)


def _write(side: Side, planes: Array, pixels: View) -> None:
    planes = run_steps(side.steps, planes)
    for plane, channel in enumerate(side.positions[: pixels.shape[-1]]):
        values = planes[plane] if plane < len(planes) else np.ones(planes.shape[1])
        if side.dtype.kind == "u":
            values = np.rint(values * side.scale[plane] + side.shift[plane])
        pixels[..., channel] = values.reshape(pixels.shape[:-1])


def _affine(coding: Coding, planes: Array) -> Array:
    entries, offset = coding.affine
    return np.asarray(np.reshape(entries, (3, 3)) @ planes.reshape(3, -1) + np.reshape(offset, (3, 1)))


def _signal(coding: Coding, frame: Planes, rows: range, interpolate: bool) -> Array:
    """The R′G′B′ of those rows."""
    luma, *both = frame
    columns = range(luma.shape[1])
    enlarged = [chroma.enlarged(plane, rows, columns, coding, interpolate) for plane in both]
    return _affine(coding, np.stack([luma[rows.start : rows.stop], *enlarged]))


def _read_rows(side: Side, frame: Planes, rows: range) -> Array:
    if side.video:
        return run_steps(side.steps, _signal(side.video, frame, rows, interpolate=True))
    return _read(side, frame[0][rows.start : rows.stop])


def _store(coding: Coding, codes: Array, plane: View) -> None:
    plane[...] = np.rint(np.clip(codes, 0, coding.top)) * coding.quantum


def _adapted_signal(plan: Pass, source: Planes, rows: range) -> Array:
    if not (plan.by_cells and plan.reader.video):
        return run_steps(plan.writer.steps, _read_rows(plan.reader, source, rows))[:3]
    signal = _signal(plan.reader.video, source, rows, interpolate=False)
    excess = signal - np.clip(signal, 0, 1) if plan.keeps_excess else 0
    return run_steps((*plan.reader.steps, *plan.writer.steps), signal) + excess


def _adapt_to_video(plan: Pass, coding: Coding, source: Planes, target: Planes, rows: range) -> None:
    reaches_up = rows.start > 0 and coding.down.step > 1 and coding.down.cosited and not plan.by_cells
    read = range(rows.start - 1, rows.stop) if reaches_up else rows
    codes = _affine(coding, _adapted_signal(plan, source, read)).reshape(3, len(read), -1)
    _store(coding, codes[0, -len(rows) :], target[0][rows.start : rows.stop])
    for values, plane in zip(codes[1:], target[1:], strict=True):
        reduced = chroma.reduced(values, rows.start - read.start, coding, within_cells=plan.by_cells)
        _store(coding, reduced, plane[rows.start // coding.down.step :][: len(reduced)])


def _strips(height: int) -> Iterator[range]:
    return (range(top, min(top + _STRIP, height)) for top in range(0, height, _STRIP))


class NumpyBackend:
    name = "numpy"

    def adapt(self, plan: Pass, source: View, target: View, threads: int, count: bool) -> int:
        clipped = 0
        with np.errstate(all="ignore"):
            for index in chunks(source.shape[:-1], _CHUNK):
                planes = _read(plan.reader, source[index])
                if count and plan.gamut:
                    low, high = plan.gamut
                    clipped += int(np.count_nonzero(((planes[:3] < low) | (planes[:3] > high)).any(axis=0)))
                _write(plan.writer, planes, target[index])
        return clipped

    def adapt_each(self, plan: Pass, source: View, target: View, threads: int, lights: Lights) -> None:
        for image, result, matrix in zip(source, target, np.asarray(lights), strict=True):
            own = matrix_step(matrix)
            steps = tuple(own if isinstance(step.record, records.EachMatrix) else step for step in plan.reader.steps)
            self.adapt(plan._replace(reader=replace(plan.reader, steps=steps)), image, result, threads, False)

    def adapt_frame(self, plan: Pass, source: Planes, target: Planes, threads: int) -> None:
        with np.errstate(all="ignore"):
            for rows in _strips(len(source[0])):
                if plan.writer.video:
                    _adapt_to_video(plan, plan.writer.video, source, target, rows)
                else:
                    _write(plan.writer, _read_rows(plan.reader, source, rows), target[0][rows.start : rows.stop])

    def compare(
        self, readers: tuple[Side, Side], formula: Formula, images: tuple[View, View], target: View, threads: int
    ) -> None:
        with np.errstate(all="ignore"):
            for index in chunks(target.shape[:-1], _CHUNK):
                p, q = (_read(side, image[index])[:3] for side, image in zip(readers, images, strict=True))
                target[index] = formula(p, q).reshape(target[index].shape)

    def compare_frames(
        self, readers: tuple[Side, Side], formula: Formula, frames: tuple[Planes, Planes], target: View, threads: int
    ) -> None:
        with np.errstate(all="ignore"):
            for rows in _strips(len(target)):
                p, q = (_read_rows(side, frame, rows)[:3] for side, frame in zip(readers, frames, strict=True))
                target[rows.start : rows.stop] = formula(p, q).reshape(len(rows), -1, 1)
