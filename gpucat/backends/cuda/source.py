"""The kernels for arrays of pixels, each of which has two paths.

On arrays that are contiguous and aligned, a thread takes a run of pixels through 128-bit loads and stores. On any
others, each channel is its own strided argument, which lets CuPy's indexing serve every layout.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from gpucat.arrays.types import DType, View
from gpucat.backends.cuda.program import FIELDS, Program, c_type, stored
from gpucat.backends.plan import Pass, Side
from gpucat.backends.protocol import DeviceWhites, Lights
from gpucat.colorimetry import records
from gpucat.colorimetry.formulas import Formula

_VECTOR = 16  # bytes


class Operand(NamedTuple):
    name: str
    dtype: DType
    positions: tuple[int, ...]  # of the channels that are used, in the order red, green, blue, alpha
    channels: int


class Path(NamedTuple):
    """How a launch walks its arrays."""

    run: int = 0  # the pixels that a thread takes; 0 for the strided path
    planar: tuple[bool, ...] = ()  # for each array
    ragged: bool = False  # the last pixels fill no run, and have a thread each


STRIDED = Path()


def _planes_first(array: View) -> View:
    return array.swapaxes(-1, -2).swapaxes(-2, -3)


def path_for(arrays: Sequence[Any], image_pixels: int = 0) -> Path:
    """With `image_pixels`, no run may span two images."""
    planar = []
    smallest = _VECTOR
    for array in arrays:
        is_packed = array.flags.c_contiguous
        is_planar = not is_packed and array.ndim > 2 and _planes_first(array).flags.c_contiguous
        if array.data.ptr % _VECTOR or array.itemsize == 8 or not (is_packed or is_planar):
            return STRIDED
        planar.append(is_planar)
        smallest = min(smallest, array.itemsize)
    run = _VECTOR // smallest
    shape = arrays[0].shape
    if image_pixels % run or (True in planar and shape[-2] * shape[-3] % run):
        return STRIDED
    return Path(run, tuple(planar), bool(arrays[0].size // shape[-1] % run))


# It is given each source's samples, and gives a gc::Pixel with the target's.
Formulation = Callable[[list[str]], str]


def _assignments(sources: Sequence[Operand], target: Operand, formula: Formulation, at: Callable[..., str]) -> str:
    """For one pixel, whose sample `at(operand, channel)` names. All is read first, so a pass may work in place."""
    result = formula([", ".join(at(source, channel) for channel in source.positions) for source in sources])
    writes = (
        f"{at(target, channel)} = {stored(f'result.{field}', target.dtype)};"
        for field, channel in zip(FIELDS, target.positions, strict=False)
    )
    return f"const gc::Pixel result = {result}; {' '.join(writes)}"


def _write_strided(program: Program, sources: Sequence[Operand], target: Operand, formula: Formulation) -> None:
    program.inputs += [f"{each.dtype} {each.name}{channel}" for each in sources for channel in each.positions]
    program.outputs += [f"{target.dtype} {target.name}{channel}" for channel in target.positions]
    program.body.append(_assignments(sources, target, formula, lambda operand, channel: f"{operand.name}{channel}"))


class _Run:
    """One array's run of pixels, in registers: all its samples together, or those of each plane."""

    def __init__(self, operand: Operand, pixels: int, planar: bool) -> None:
        self._operand = operand
        self._pixels = pixels
        self._planar = planar

    def declaration(self) -> str:
        name, dtype, _, channels = self._operand
        count, parts = (self._pixels, channels) if self._planar else (self._pixels * channels, 1)
        return f"gc::Samples<{c_type(dtype)}, {count}> {name}_run[{parts}];"

    def moves(self, verb: str) -> list[str]:
        name, _, positions, channels = self._operand
        if not self._planar:
            return [f"{name}_run[0].{verb}(&{name}[0] + i * {self._pixels * channels});"]
        first = f"i + ptrdiff_t(unsigned(i) / plane_runs) * plane_runs * {channels - 1}"
        places = {channel: f"({first} + ptrdiff_t(plane_runs) * {channel}) * {self._pixels}" for channel in positions}
        return [f"{name}_run[{channel}].{verb}(&{name}[0] + {place});" for channel, place in places.items()]

    def access(self, verb: str, channel: int) -> str:
        """A call for the pixel `j`, without its closing bracket."""
        name, _, _, channels = self._operand
        return f"{name}_run[{channel}].{verb}(j" if self._planar else f"{name}_run[0].{verb}(j * {channels} + {channel}"


def _write_runs(
    program: Program, sources: Sequence[Operand], target: Operand, formula: Formulation, path: Path
) -> None:
    *read, written = (
        _Run(each, path.run, planar) for each, planar in zip((*sources, target), path.planar, strict=True)
    )
    program.inputs += [f"raw {source.dtype} {source.name}" for source in sources]
    program.outputs.append(f"raw {target.dtype} {target.name}")
    if True in path.planar:
        program.inputs.append("uint32 plane_runs")
    if path.ragged:
        program.inputs.append("int64 runs")
        pixel = f"(runs * {path.run - 1} + i)"
        tail = _assignments(
            sources, target, formula, lambda each, c: f"(&{each.name}[0])[{pixel} * {each.channels} + {c}]"
        )
        program.body.append(f"if (i >= runs) {{ {tail} continue; }}")
    samples = [
        ", ".join(f"{run.access('get', channel)})" for channel in source.positions)
        for run, source in zip(read, sources, strict=True)
    ]
    program.body += [run.declaration() for run in (*read, written)]
    program.body += [move for run in read for move in run.moves("load")]
    program.body += ["#pragma unroll", f"for (int j = 0; j < {path.run}; j++) {{"]
    program.body.append(f"const gc::Pixel result = {formula(samples)};")
    for channel, field in sorted(zip(target.positions, FIELDS, strict=False)):
        program.body.append(f"{written.access('set', channel)}, {stored(f'result.{field}', target.dtype)});")
    program.body += ["}", *written.moves("store")]


class Kernel:
    """A program for arrays with channels last, of which the last is written."""

    def __init__(self, program: Program, operands: Sequence[Operand], formula: Formulation, path: Path) -> None:
        self._operands = operands
        self._path = path
        if path.run:
            _write_runs(program, operands[:-1], operands[-1], formula, path)
        else:
            _write_strided(program, operands[:-1], operands[-1], formula)
        self._program = program.finish()

    def __call__(self, arrays: Sequence[View], inputs: Sequence[object] = (), outputs: Sequence[object] = ()) -> None:
        """`inputs` and `outputs` are those that the program declared before."""
        run, planar, ragged = self._path
        if not run:
            *read, written = (
                [array[..., channel] for channel in operand.positions]
                for array, operand in zip(arrays, self._operands, strict=True)
            )
            self._program([*inputs, *(view for views in read for view in views)], [*outputs, *written])
            return
        shape = arrays[0].shape
        runs, rest = divmod(arrays[0].size // shape[-1], run)
        *sources, target = arrays  # the kernel takes only the address of each
        if True in planar:
            inputs = [*inputs, *sources, shape[-2] * shape[-3] // run]
        elif ragged:
            inputs = [*inputs, *sources, runs]
        else:
            inputs = [*inputs, *sources]
        self._program(inputs, [*outputs, target], size=runs + rest)


def _operand(name: str, side: Side, channels: int, used: int) -> Operand:
    return Operand(name, side.dtype, side.positions[:used], channels)


def _define_own_matrix(program: Program, lights: Lights, double: bool) -> None:
    program.inputs.append("int64 image_threads")
    program.body.append("const ptrdiff_t image = i / image_threads;")
    if not isinstance(lights, DeviceWhites):
        program.inputs.append(f"raw {'float64' if double else 'float32'} matrices")
        program.body.append(f"const gc::Matrix own{{{', '.join(f'matrices[9 * image + {k}]' for k in range(9))}}};")
        return
    values = []
    for name, whites in (("source", lights.source), ("target", lights.target)):
        program.inputs.append(f"raw {whites.dtype} {name}_xy")
        row = "2 * image" if len(whites) > 1 else "0"
        values += [f"gc::Real({name}_xy[{row} + {axis}])" for axis in range(2)]
    program.body.append(f"const gc::Matrix own = {program.struct(lights.gains, varies=True)}({', '.join(values)});")


def adaptation(plan: Pass, channels: tuple[int, int], path: Path, count: bool, lights: Lights | None = None) -> Kernel:
    """With `lights`, its inputs are the threads of an image and the lights' arrays. `count` adds a counter."""
    program = Program("gpucat_adapt", plan.double)
    if lights is not None:
        _define_own_matrix(program, lights, plan.double)
    program.define_reader("read", plan.reader, min(channels))
    program.define_writer("write", plan.writer, channels[1])
    counting = []
    if count:
        program.outputs.append("raw uint64 outside")
        gamut = program.struct(plan.gamut or records.Gamut(-3e38, 3e38))
        counting.append(f"if ({gamut}.excludes(p.color)) atomicAdd(&outside[0], 1ULL);")
    program.define("count", "gc::Pixel p", counting)
    source = _operand("source", plan.reader, channels[0], min(channels))
    target = _operand("target", plan.writer, channels[1], channels[1])
    return Kernel(program, (source, target), lambda samples: f"write(count(read({samples[0]})))", path)


@lru_cache(maxsize=64)
def comparison(
    readers: tuple[Side, Side], formula: Formula, channels: tuple[int, int], dtype: DType, path: Path, device: int
) -> Kernel:
    """Any tables are on `device`."""
    program = Program("gpucat_compare", dtype.itemsize == 8)
    names = "standard", "sample"
    # The hue of a near grey lies in the last bits of its light, which the approximate power gets wrong.
    program.define_reader("read_standard", readers[0], 3, widest_table=2)
    if readers[1] is readers[0]:  # each argument costs the host time at every launch
        program.body.append("const auto& read_sample = read_standard;")
    else:
        program.define_reader("read_sample", readers[1], 3, widest_table=2)
    struct = program.struct(formula.record, varies=True)

    def difference(samples: list[str]) -> str:
        return f"{{gc::difference({struct}, read_standard({samples[0]}).color, read_sample({samples[1]}).color)}}"

    sources = [_operand(name, side, count, 3) for name, side, count in zip(names, readers, channels, strict=True)]
    return Kernel(program, (*sources, Operand("target", dtype, (0,), 1)), difference, path)
