"""The kernels for Y′CbCr frames. Every plane is a raw argument with any strides."""

from functools import lru_cache

from gpucat.arrays.types import DType
from gpucat.arrays.ycbcr import Coding
from gpucat.backends.cuda.program import FIELDS, INLINE, Program, stored
from gpucat.backends.plan import Pass, Side
from gpucat.colorimetry.formulas import Formula

_PLACE = "const int row = i / columns, column = i % columns;"


def _axes(coding: Coding) -> str:
    return ", ".join(f"gc::Axis<{step}, {str(cosited).lower()}>" for step, cosited in (coding.across, coding.down))


def _planes(name: str, side: Side) -> list[str]:
    return [f"raw {side.dtype} {name}{plane}" for plane in range(3 if side.video else 1)]


def _define_signal(program: Program, name: str, coding: Coding, interpolate: bool) -> None:
    """The R′G′B′ at (y, x)."""
    if interpolate:
        chroma = [f"gc::enlarged<{_axes(coding)}>({name}{plane}, y, x)" for plane in (1, 2)]
    else:
        cell = f"y / {coding.down.step}, x / {coding.across.step}"
        chroma = [f"gc::Real(gc::sample({name}{plane}, {cell}))" for plane in (1, 2)]
    codes = f"{{gc::Real(gc::sample({name}0, y, x)), {', '.join(chroma)}}}"
    program.define(f"{name}_signal", "int y, int x", [f"gc::Pixel p{{{program.struct(coding.affine)}({codes}), 1}};"])


def _define_light(program: Program, name: str, side: Side, interpolate: bool = True) -> None:
    """The gc::Pixel at (y, x), after all of the side's steps."""
    program.inputs += _planes(name, side)
    if side.video:
        _define_signal(program, name, side.video, interpolate)
        statements = [f"gc::Pixel p = {name}_signal(y, x);", *program.steps(side.steps)]
    else:
        program.define_reader(f"{name}_read", side, 3)
        samples = ", ".join(f"gc::sample({name}0, y, x, {channel})" for channel in side.positions[:3])
        statements = [f"gc::Pixel p = {name}_read({samples});"]
    program.define(f"{name}_light", "int y, int x", statements)


def _write_cell(program: Program, plan: Pass, coding: Coding) -> None:
    statements = ["gc::Pixel p = source_light(y, x);", *program.steps(plan.writer.steps)]
    if plan.by_cells and plan.keeps_excess:
        statements += [f"p.{field} += gc::excess(source_signal(y, x).{field});" for field in FIELDS[:3]]
    statements.append(f"return {program.struct(coding.affine)}(p.color);")
    program.body += [f"const auto codes_at = [&](int y, int x) {INLINE} {{", *statements, "};"]
    to_code = f"gc::Codes{{{coding.top}, {coding.quantum}}}"
    kind = f"{_axes(coding)}, {str(plan.by_cells).lower()}"
    program.body.append(f"gc::write_cell<{kind}>(row, column, codes_at, {to_code}, target0, target1, target2);")


def _write_pixel(program: Program, writer: Side, channels: int) -> None:
    program.define_writer("write", writer, channels)
    program.body.append("const gc::Pixel result = write(source_light(row, column));")
    for field, channel in zip(FIELDS, writer.positions[:channels], strict=False):
        program.body.append(f"gc::sample(target0, row, column, {channel}) = {stored(f'result.{field}', writer.dtype)};")


def _program(name: str, double: bool) -> Program:
    """Its first input is the count of threads in a row."""
    program = Program(name, double)
    program.inputs.append("int32 columns")
    program.body.append(_PLACE)
    return program


def adaptation(plan: Pass, channels: int) -> Program:
    """A thread fills a cell of Y′CbCr, or a pixel of RGB with that many `channels`."""
    program = _program("gpucat_adapt_frame", plan.double)
    _define_light(program, "source", plan.reader, interpolate=not plan.by_cells)
    program.outputs += _planes("target", plan.writer)
    if plan.writer.video:
        _write_cell(program, plan, plan.writer.video)
    else:
        _write_pixel(program, plan.writer, channels)
    return program.finish()


@lru_cache(maxsize=64)
def comparison(readers: tuple[Side, Side], formula: Formula, dtype: DType, device: int) -> Program:
    """Any tables are on `device`."""
    program = _program("gpucat_compare_frames", dtype.itemsize == 8)
    _define_light(program, "standard", readers[0])
    _define_light(program, "other", readers[1])
    program.outputs.append(f"raw {dtype} target")
    colors = "standard_light(row, column).color, other_light(row, column).color"
    struct = program.struct(formula.record, varies=True)
    program.body.append(f"gc::sample(target, row, column) = gc::difference({struct}, {colors});")
    return program.finish()
