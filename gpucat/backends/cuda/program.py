"""Writes the steps of a pass as the body of a `cupy.ElementwiseKernel` over the headers in kernels/.

Curves are written into the source. Whatever depends on a white or on levels is a scalar argument, which the GPU
reads from constant memory, so a new white costs neither a compilation nor a load.
"""

import threading
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from importlib.resources import files
from typing import Any

import cupy
import numpy as np

from gpucat.arrays.types import DType
from gpucat.backends.plan import Side, Step, tabulated
from gpucat.colorimetry import records

FIELDS = ("color.r", "color.g", "color.b", "alpha")  # of a gc::Pixel
INLINE = "__attribute__((always_inline))"
_C_TYPES = {
    "uint8": "unsigned char",
    "uint16": "unsigned short",
    "float16": "float16",
    "float32": "float",
    "float64": "double",
}
_MOST_TABLES = 64
# NVRTC fails to find its own libraries if two threads start their first compilation together.
_compiling = threading.Lock()
_compiled = set[Any]()
_decoding_tables: dict[object, Any] = {}


def c_type(dtype: DType) -> str:
    return _C_TYPES[dtype.name]


@cache
def header(name: str) -> str:
    return files("gpucat.kernels").joinpath(name).read_text("utf-8")


@cache
def compiled(inputs: str, outputs: str, body: str, name: str, double: bool) -> Any:
    targets = ["targets/float64.h"] if double else ["targets/cuda.h", "targets/series.h"]
    names = [*targets, "curves.h", "adapt.h", "difference.h", "cuda/runs.h", "cuda/video.h"]
    return cupy.ElementwiseKernel(inputs, outputs, body, name, preamble="\n".join(map(header, names)), no_return=True)


@lru_cache(maxsize=_MOST_TABLES)
def device_table(samples: tuple[float, ...], dtype: str, device: int) -> Any:
    return cupy.asarray(np.array(samples, dtype), blocking=True)  # other streams may read it next


def _decoding_table(side: Side) -> Any:
    """Each plane's light for each code. A new white finds the table that is there."""
    curves = tuple((step.record, step.planes, step.domain) for step in side.steps[: side.decoders])
    key = curves, side.dtype, side.scale, side.shift, cupy.cuda.runtime.getDevice()
    if (table := _decoding_tables.get(key)) is None:
        if len(_decoding_tables) > _MOST_TABLES:
            _decoding_tables.clear()
        table = _decoding_tables[key] = cupy.asarray(tabulated(side).astype(np.float32).ravel(), blocking=True)
    return table


class Program:
    """A kernel, written statement by statement, and the constants that it is called with."""

    def __init__(self, name: str, double: bool) -> None:
        self._name = name
        self._double = double
        self.inputs: list[str] = []  # the declarations of what each call passes
        self.outputs: list[str] = []
        self.body: list[str] = []
        self._tables: list[Any] = []
        self._numbers: list[float] = []
        self._constants: list[Any] = []

    def finish(self) -> "Program":
        scalar = "float64" if self._double else "float32"
        values = np.array(self._numbers + [0] * (len(self._numbers) % 2), scalar)
        packed = values if self._double else values.view(np.uint64)
        self._constants = [*self._tables, *packed]
        tables = [f"raw {scalar} table{number}" for number in range(len(self._tables))]
        numbers = [f"{packed.dtype} k{number}" for number in range(len(packed))]
        inputs = ", ".join([*self.inputs, *tables, *numbers])
        self._kernel = compiled(inputs, ", ".join(self.outputs), "\n".join(self.body), self._name, self._double)
        return self

    def __call__(self, inputs: Sequence[Any], outputs: Sequence[Any], **size: int) -> None:
        if self._kernel in _compiled:
            self._kernel(*inputs, *self._constants, *outputs, **size)
            return
        with _compiling:
            self._kernel(*inputs, *self._constants, *outputs, **size)
        _compiled.add(self._kernel)

    def literal(self, value: float) -> str:
        return f"gc::Scalar({float(value)!r})"

    def argument(self, value: float) -> str:
        number = len(self._numbers)
        self._numbers.append(value)
        return f"k{number}" if self._double else f"gc::half_of(k{number // 2}, {number % 2})"

    def _table(self, array: Any) -> str:
        self._tables.append(array)
        return f"(&table{len(self._tables) - 1}[0])"

    def struct(self, record: Any, varies: bool = False) -> str:
        """The C++ value of a record. Its fields are listed in order, and arrays need no braces of their own."""
        values = []
        for name, value in zip(record._fields, record, strict=True):
            if name == "table":
                dtype = "float64" if self._double else "float32"
                values.append(self._table(device_table(value, dtype, cupy.cuda.runtime.getDevice())))
            else:
                values += map(self.argument if varies else self.literal, value if isinstance(value, tuple) else [value])
        return f"gc::{type(record).__name__}{{{', '.join(values)}}}"

    def steps(self, steps: Iterable[Step]) -> list[str]:
        """Statements on the gc::Pixel `p`."""
        statements = []
        for step in steps:
            if not step.planes:
                is_own = isinstance(step.record, records.EachMatrix)
                statements.append(f"p.color = {'own' if is_own else self.struct(step.record, varies=True)}(p.color);")
                continue
            curve = self.struct(step.record)
            bound = self.argument(step.bound) if step.domain == "mirrored" else self.literal(step.bound)
            for value in (f"p.{FIELDS[plane]}" for plane in step.planes):
                call = (
                    f"{curve}({value})" if step.domain == "plain" else f"gc::{step.domain}({curve}, {value}, {bound})"
                )
                statements.append(f"{value} = {call};")
        return statements

    def _leveled(self, side: Side, plane: int, value: str) -> str:
        if side.dtype.kind == "f":
            return value
        top = 256**side.dtype.itemsize - 1
        if side.scale[plane] in (top, 1 / top) and not side.shift[plane]:
            return f"{value} * {self.literal(side.scale[plane])}"
        return f"{value} * {self.argument(side.scale[plane])} + {self.argument(side.shift[plane])}"

    def define(self, name: str, parameters: str, statements: Iterable[str]) -> None:
        """A function that returns `p`."""
        self.body += [f"const auto {name} = [&]({parameters}) {INLINE} {{", *statements, "return p; };"]

    def define_reader(self, name: str, side: Side, channels: int, widest_table: int = 1) -> None:
        """From a pixel's samples, as red, green, blue and any alpha, to a gc::Pixel after all of the side's steps.

        Integers of up to `widest_table` bytes are decoded by a table.
        """
        samples = [f"sample{plane}" for plane in range(channels)]
        steps = side.steps
        if side.dtype.kind == "u" and side.dtype.itemsize <= widest_table and side.decoders and not self._double:
            table = self._table(_decoding_table(side))
            values = [
                f"__ldg({table} + {256**side.dtype.itemsize * plane} + {sample})"
                for plane, sample in enumerate(samples)
            ]
            steps = steps[side.decoders :]
        else:
            values = [self._leveled(side, plane, f"gc::Real({sample})") for plane, sample in enumerate(samples)]
        start = f"gc::Pixel p{{{{{', '.join(values[:3])}}}, {values[3] if channels == 4 else 1}}};"
        parameters = ", ".join(f"const {c_type(side.dtype)}& {sample}" for sample in samples)
        self.define(name, parameters, [start, *self.steps(steps)])

    def define_writer(self, name: str, side: Side, channels: int) -> None:
        """From a gc::Pixel of light to one of values that only need rounding."""
        values = [f"p.{field}" for field in FIELDS[:channels]]
        levels = [f"{value} = {self._leveled(side, plane, value)};" for plane, value in enumerate(values)]
        self.define(name, "gc::Pixel p", [*self.steps(side.steps), *levels])


def stored(value: str, dtype: DType) -> str:
    return f"gc::nearest({value})" if dtype.kind == "u" else f"{c_type(dtype)}({value})"
