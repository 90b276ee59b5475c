"""The compiled, vectorised and threaded backend."""

from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

import numpy as np

from gpucat.arrays.types import Planes, View
from gpucat.backends import cpu_forms
from gpucat.backends.plan import Pass, Side
from gpucat.backends.protocol import Lights
from gpucat.colorimetry.formulas import Formula
from gpucat.system.errors import BackendError

MISSING = "its CPU extension was not built. Install a C++17 compiler (g++ or clang), then reinstall gpucat"


@cache
def _extension(build: str) -> ModuleType:
    return import_module(f"gpucat.kernels._{build}")


@cache
def instruction_sets() -> tuple[str, ...]:
    """Those that were built and that this processor runs, best first."""
    try:
        avx512, avx2 = _extension("baseline").supported()
    except ImportError:
        return ()
    usable = {"avx512": avx512, "avx2": avx2, "baseline": True}
    return tuple(name for name, runs in usable.items() if runs and find_spec(f"gpucat.kernels._{name}"))


def count_cues(rgb: View, darkest: View, brightest: View, histograms: View) -> None:
    """By kernels/cues.h."""
    _extension(instruction_sets()[0]).count_cues(rgb, darkest, brightest, histograms)


def _prepared(build: str, side: Side, form_of: Callable[[], cpu_forms.Form]) -> object:
    if build not in side.prepared:
        side.prepared[build] = _extension(build).prepare(side, form_of())
    return side.prepared[build]


class CpuBackend:
    def __init__(self, instruction_set: str = "") -> None:
        available = instruction_sets()
        if not available:
            raise BackendError(f"the cpu backend is not available: {MISSING}")
        if instruction_set and instruction_set not in available:
            raise BackendError(f"cpu:{instruction_set} is not available here; choose from {', '.join(available)}")
        self.name = f"cpu:{instruction_set or available[0]}"
        self._single = instruction_set or available[0]

    def _sides(self, plan: Pass) -> tuple[ModuleType, object, object]:
        """The extension, the reader and the writer."""
        build = "float64" if plan.double else self._single
        reader = _prepared(build, plan.reader, lambda: cpu_forms.of_reader(build, plan))
        writer = _prepared(build, plan.writer, lambda: cpu_forms.of_writer(build, plan.writer))
        return _extension(build), reader, writer

    def _readers(self, readers: tuple[Side, Side], target: View) -> tuple[ModuleType, object, object]:
        build = "float64" if target.itemsize == 8 else self._single
        first, second = (_prepared(build, side, partial(cpu_forms.of_exact_reader, build, side)) for side in readers)
        return _extension(build), first, second

    def adapt(self, plan: Pass, source: View, target: View, threads: int, count: bool) -> int:
        extension, reader, writer = self._sides(plan)
        return int(extension.adapt(reader, writer, source, target, threads, plan.gamut if count else None, None))

    def adapt_each(self, plan: Pass, source: View, target: View, threads: int, lights: Lights) -> None:
        extension, reader, writer = self._sides(plan)
        matrices = np.ascontiguousarray(lights, np.float64 if plan.double else np.float32)
        extension.adapt(reader, writer, source, target, threads, None, matrices)

    def adapt_frame(self, plan: Pass, source: Planes, target: Planes, threads: int) -> None:
        extension, reader, writer = self._sides(plan)
        extension.adapt_frame(reader, writer, source, target, threads, plan.by_cells, plan.keeps_excess)

    def compare(
        self, readers: tuple[Side, Side], formula: Formula, images: tuple[View, View], target: View, threads: int
    ) -> None:
        extension, first, second = self._readers(readers, target)
        extension.compare(first, second, formula.record, *images, target, threads)

    def compare_frames(
        self, readers: tuple[Side, Side], formula: Formula, frames: tuple[Planes, Planes], target: View, threads: int
    ) -> None:
        extension, first, second = self._readers(readers, target)
        extension.compare_frames(first, second, formula.record, *frames, (target,), threads)
