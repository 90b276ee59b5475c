"""Writes a pass as a `cupy.ElementwiseKernel` over the headers in kernels/.

The source depends on the pass's shape alone. Every number is a scalar argument, which the GPU reads
from constant memory, so a new white costs neither a compilation nor a load. Each channel is its own
strided argument, which lets CuPy's indexing serve every layout.
"""

import threading
from contextlib import nullcontext
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import cupy
import numpy as np

from gpucat.backends.plan import Pass, Side, Step
from gpucat.colorimetry.formulas import Formula
from gpucat.colorimetry.records import Record

_FIELDS = (".r", ".g", ".b", "_alpha")
# NVRTC fails to find its own libraries if two threads start their first compilation together.
_compiling = threading.Lock()
_compiled = set[Any]()


@cache
def _preamble(double: bool) -> str:
    targets = ["targets/float64.h"] if double else ["targets/cuda.h", "targets/series.h"]
    headers = files("gpucat.kernels")
    return "\n".join((headers / name).read_text("utf-8") for name in [*targets, "curves.h", "adapt.h", "difference.h"])


@cache
def _kernel(inputs: str, outputs: str, body: str, name: str, double: bool) -> Any:
    return cupy.ElementwiseKernel(inputs, outputs, body, name, preamble=_preamble(double))


@lru_cache(maxsize=64)
def _device_table(samples: tuple[float, ...], dtype: str, device: int) -> Any:
    return cupy.asarray(np.array(samples, dtype), blocking=True)  # other streams may read it next


class Program:
    """A kernel, written statement by statement, and the constants that it is called with."""

    def __init__(self, name: str, double: bool) -> None:
        self._name = name
        self._double = double
        self._scalar: type[Any] = np.float64 if double else np.float32
        self._inputs: list[str] = []
        self._outputs: list[str] = []
        self._parameters: list[str] = []
        self._constants: list[Any] = []
        self._body: list[str] = []

    def __call__(self, inputs: list[Any], outputs: list[Any]) -> None:
        with nullcontext() if self.kernel in _compiled else _compiling:
            self.kernel(*inputs, *self._constants, *outputs)
        _compiled.add(self.kernel)

    def _finish(self) -> "Program":
        inputs = ", ".join(self._inputs + self._parameters)
        outputs = ", ".join(self._outputs)
        self.kernel = _kernel(inputs, outputs, "\n".join(self._body), self._name, self._double)
        return self

    def _constant(self, value: Any, raw: str = "") -> str:
        name = f"k{len(self._constants)}"
        self._parameters.append(f"{raw}{self._scalar.__name__} {name}")
        self._constants.append(value if raw else self._scalar(value))
        return name

    def _struct(self, record: Record) -> str:
        """The C++ value of a record. Its fields are listed in order, and arrays need no braces of their own."""
        values = []
        for name, value in zip(record._fields, record, strict=True):
            if name == "table":
                table = _device_table(value, self._scalar.__name__, cupy.cuda.runtime.getDevice())
                values.append(f"&{self._constant(table, 'raw ')}[0]")
            else:
                values += map(self._constant, value if isinstance(value, tuple) else [value])
        return f"gc::{type(record).__name__}{{{', '.join(values)}}}"

    def _steps(self, steps: tuple[Step, ...], color: str) -> None:
        for step in steps:
            struct = self._struct(step.record)
            if not step.planes:
                self._body.append(f"{color} = {struct}({color});")
                continue
            bound = self._constant(step.bound)
            for value in (color + _FIELDS[plane] for plane in step.planes):
                call = (
                    f"{struct}({value})" if step.domain == "plain" else f"gc::{step.domain}({struct}, {value}, {bound})"
                )
                self._body.append(f"{value} = {call};")

    def _leveled(self, side: Side, plane: int, value: str) -> str:
        if side.dtype.kind == "f":
            return value
        return f"{value} * {self._constant(side.scale[plane])} + {self._constant(side.shift[plane])}"

    def _read(self, side: Side, color: str, channels: int) -> None:
        """Everything is read before anything is written, so a pass may work in place."""
        self._body.append(f"gc::Color {color}; gc::Real {color}_alpha;")
        for plane in range(channels):
            self._inputs.append(f"{side.dtype.name} {color}{plane}")
            self._body.append(f"{color}{_FIELDS[plane]} = {self._leveled(side, plane, f'gc::Real({color}{plane})')};")
        self._steps(side.steps, color)

    def _write(self, side: Side, color: str, channels: int) -> None:
        self._steps(side.steps, color)
        for plane in range(channels):
            self._outputs.append(f"{side.dtype.name} out{plane}")
            value = self._leveled(side, plane, color + _FIELDS[plane])
            self._body.append(f"out{plane} = {f'gc::nearest({value})' if side.dtype.kind == 'u' else value};")


def adaptation(plan: Pass, channels: int, count: bool) -> Program:
    """Inputs: the source's channels. Outputs: the target's, then with `count` one uint64 counter."""
    program = Program("gpucat_adapt", plan.double)
    program._read(plan.reader, "p", channels)
    if count and plan.gamut:
        gamut = program._struct(plan.gamut)
        program._body.append(f"if ({gamut}.excludes(p)) atomicAdd(&outside[0], 1ULL);")
    program._write(plan.writer, "p", channels)
    if count:
        program._outputs.append("raw uint64 outside")
    return program._finish()


@lru_cache(maxsize=64)
def comparison(readers: tuple[Side, Side], formula: Formula, double: bool, device: int) -> Program:
    """Inputs: three channels of each image. Output: the difference. Any tables are on `device`."""
    program = Program("gpucat_compare", double)
    program._read(readers[0], "p", 3)
    program._read(readers[1], "q", 3)
    program._outputs.append(f"{program._scalar.__name__} out")
    program._body.append(f"out = gc::difference({program._struct(formula.record)}, p, q);")
    return program._finish()
