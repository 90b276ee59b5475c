"""The NumPy backend: the fallback where there is no compiler, and the float64 reference."""

import numpy as np

from gpucat.backends.chunks import chunks
from gpucat.backends.plan import Pass, Side, Step
from gpucat.backends.types import View
from gpucat.colorimetry.formulas import Formula
from gpucat.colorimetry.matrices import Array

_CHUNK = 4096  # pixels; every temporary then stays in cache, and under the allocator's mmap threshold


def _run(steps: tuple[Step, ...], planes: Array) -> Array:
    for step in steps:
        chosen = slice(step.planes[0], step.planes[-1] + 1) if step.planes else slice(3)
        x = planes[chosen]
        if step.domain == "mirrored":
            planes[chosen] = np.copysign(np.minimum(np.abs(step.function(np.abs(x))), step.bound), x)
        elif step.domain == "clipped":
            planes[chosen] = step.function(np.fmin(np.fmax(x, 0), step.bound))
        else:
            planes[chosen] = step.function(x)
    return planes


def _tables(side: Side) -> tuple[Array, tuple[Step, ...]]:
    """Each channel's value for every code after the leading curves, and the steps that remain."""
    if NumpyBackend not in side.prepared:
        curves = next((i for i, step in enumerate(side.steps) if not step.planes), len(side.steps))
        levels = np.outer(side.scale, np.arange(256**side.dtype.itemsize)) + np.array(side.shift)[:, None]
        side.prepared[NumpyBackend] = _run(side.steps[:curves], levels), side.steps[curves:]
    return side.prepared[NumpyBackend]  # type: ignore[no-any-return]


def _read(side: Side, pixels: View) -> Array:
    """One row per channel, after all of the side's steps."""
    samples = pixels.reshape(-1, pixels.shape[-1]).T
    planes = np.empty(samples.shape)
    tables, steps = _tables(side) if side.dtype.kind == "u" else (None, side.steps)
    for plane, channel in enumerate(side.positions[: len(samples)]):
        planes[plane] = samples[channel] if tables is None else tables[plane].take(samples[channel])
    return _run(steps, planes)


def _write(side: Side, planes: Array, pixels: View) -> None:
    planes = _run(side.steps, planes)
    for plane, channel in enumerate(side.positions[: len(planes)]):
        values = planes[plane]
        if side.dtype.kind == "u":
            values = np.rint(values * side.scale[plane] + side.shift[plane])
        pixels[..., channel] = values.reshape(pixels.shape[:-1])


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

    def compare(
        self, readers: tuple[Side, Side], formula: Formula, images: tuple[View, View], target: View, threads: int
    ) -> None:
        with np.errstate(all="ignore"):
            for index in chunks(target.shape[:-1], _CHUNK):
                p, q = (_read(side, image[index])[:3] for side, image in zip(readers, images, strict=True))
                target[index] = formula(p, q).reshape(target[index].shape)
