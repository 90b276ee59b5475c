"""The compiled, vectorised and threaded backend."""

from functools import cache
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from gpucat.backends import BackendError
from gpucat.backends.plan import Pass, Side
from gpucat.colorimetry.cielab import Formula

MISSING = "its CPU extension was not built. Install a C++17 compiler (g++ or clang), then reinstall gpucat"


def _extension(build: str) -> Any:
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


def _prepared(extension: Any, side: Side) -> Any:
    prepared = side.prepared.get(extension)
    if prepared is None:
        steps = tuple((*s.struct, min(s.planes, default=0), len(s.planes), s.domain, s.bound) for s in side.steps)
        prepared = side.prepared[extension] = extension.prepare(
            side.dtype.itemsize, side.scale, side.shift, side.bgr, steps, side.decoders
        )
    return prepared


class CpuBackend:
    def __init__(self, instruction_set: str = "") -> None:
        available = instruction_sets()
        if not available:
            raise BackendError(f"the cpu backend is not available: {MISSING}")
        if instruction_set and instruction_set not in available:
            raise BackendError(f"cpu:{instruction_set} is not available here; choose from {', '.join(available)}")
        self.name = f"cpu:{instruction_set or available[0]}"
        self._single = _extension(instruction_set or available[0])

    def adapt(self, plan: Pass, source: Any, target: Any, threads: int, count: bool) -> int:
        extension = _extension("float64") if plan.double else self._single
        reader, writer = _prepared(extension, plan.reader), _prepared(extension, plan.writer)
        return int(extension.adapt(reader, writer, source, target, threads, plan.gamut if count else None))

    def compare(
        self, readers: tuple[Side, Side], formula: Formula, images: tuple[Any, Any], target: Any, threads: int
    ) -> None:
        extension = _extension("float64") if target.itemsize == 8 else self._single
        first, second = (_prepared(extension, side) for side in readers)
        extension.compare(first, second, *formula.struct, *images, target, threads)
