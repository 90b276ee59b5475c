"""Choosing, for each side of a pass, the quickest form in kernels/cpu/ that is exact enough."""

from collections.abc import Sequence
from typing import NamedTuple

from gpucat.backends import rational
from gpucat.backends.plan import COLORS, Pass, Side, Step
from gpucat.colorimetry import records

_UNCHANGED = records.Matrix((1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0))
_HAVE_RATIONALS = ("avx2", "baseline")  # AVX-512 has splines, and float64 is not approximated
_POWERS = (records.PowerCurve, records.Tone, records.Untone)
_PQ = (records.PqDecode, records.PqEncode)


class ByteTable(NamedTuple):
    """Reads 8-bit samples through a table of what the curves give, and then any highlights and the matrix."""

    curves: tuple[Step, ...]
    highlights: records.Highlights | None
    matrix: records.Matrix | records.EachMatrix


class LinearPass(NamedTuple):
    """Does the whole pass in one loop, wherever the pixels lie suitably."""

    matrix: records.Matrix | records.EachMatrix
    bound: float
    reversed: bool


class Form(NamedTuple):
    """In place of a Side's own steps and scale."""

    steps: tuple[Step, ...]
    scale: tuple[float, ...]
    shortcut: ByteTable | LinearPass | None = None


def _tabulated(side: Side) -> Form:
    curves, rest = side.steps[: side.decoders], side.steps[side.decoders :]
    highlights = None
    if rest and isinstance(rest[0].record, records.Highlights):
        highlights, rest = rest[0].record, rest[1:]
    if rest and isinstance(rest[0].record, records.Matrix | records.EachMatrix):
        return Form(rest[1:], side.scale, ByteTable(curves, highlights, rest[0].record))
    return Form(rest, side.scale, ByteTable(curves, highlights, _UNCHANGED))


def _linear_pass(plan: Pass) -> LinearPass | None:
    reader, writer = plan.reader, plan.writer
    in_order = reader.positions == writer.positions and reader.positions in ((0, 1, 2, 3), (2, 1, 0, 3))
    if not in_order or writer.steps or not reader.dtype == writer.dtype == "float32":
        return None
    match reader.steps:
        case (Step(records.Identity(), bound=bound), Step(records.Matrix() | records.EachMatrix() as matrix)):
            return LinearPass(matrix, bound, reversed=reader.positions[0] == 2)
    return None


def fittable(curves: Sequence[Step], use: str) -> bool:
    """Whether a fit is worth trying. At 10 bits, only PQ's formulas are slow."""
    kinds = _PQ if use.endswith("video 10") else _POWERS
    if len(curves) > 1 and use.endswith("16"):
        return False
    return bool(curves) and all(step.planes == COLORS and isinstance(step.record, kinds) for step in curves)


def _with_fit(steps: tuple[Step, ...], count: int, use: str) -> tuple[Step, ...] | None:
    """The steps with one fit in place of the first `count`, if there is one."""
    curves = tuple(step._replace(domain="plain", bound=0.0) for step in steps[:count])
    if not (fittable(curves, use) and (fit := rational.fitted(curves, use))):
        return None
    return Step(fit, steps[0].function, COLORS), *steps[count:]


def _video_use(direction: str, build: str, writer: Side) -> str | None:
    """That of a curve in a pass from or to Y′CbCr."""
    if build == "float64" or writer.dtype.kind != "u":
        return None
    if writer.dtype.itemsize == 1:
        return f"{direction} video 8"
    return f"{direction} video 10" if writer.video and writer.video.top < 1024 else None


def _clipping(bound: float) -> Step:
    return Step(records.Identity(), lambda x: x, COLORS, "clipped", bound)


def of_exact_reader(build: str, side: Side) -> Form:
    """That of a reader whose result is not rounded to codes."""
    has_splines = build == "avx512" and side.decoders == 1
    if side.dtype.itemsize == 1 and side.decoders and not (has_splines or side.video):
        return _tabulated(side)
    return Form(side.steps, side.scale)


def of_reader(build: str, plan: Pass) -> Form:
    side = plan.reader
    if side.video:
        steps = side.steps
        # RGB has less rounding to hide an error in, so for it only a pure gamma is fitted.
        is_pure_gamma = (
            side.decoders == 1 and isinstance(steps[0].record, records.PowerCurve) and not steps[0].record.knee
        )
        use = _video_use("decode", build, plan.writer) if plan.writer.video or is_pure_gamma else None
        if plan.by_cells and isinstance(steps[0].record, records.Identity):  # cells are clipped as they are read
            return Form(steps[1:], side.scale)
        if not (use and (fitted := _with_fit(steps, side.decoders, use))):
            return Form(steps, side.scale)
        if not plan.by_cells:
            return Form((_clipping(1.0), *fitted), side.scale)
        return Form(fitted, side.scale)
    from_words = side.dtype == "uint16" and side.steps[0].domain == "plain"
    may_be_fitted = from_words and plan.writer.dtype.kind == "u" and build in _HAVE_RATIONALS
    if may_be_fitted and (fitted := _with_fit(side.steps, 1, "decode 16")):
        return Form(fitted, (1, 1, 1, side.scale[3]))  # the fit has the colours' scale in its coefficients
    if linear := _linear_pass(plan):
        return Form(side.steps, side.scale, linear)
    return of_exact_reader(build, side)


def of_writer(build: str, side: Side) -> Form:
    if side.dtype.kind != "u" or build == "float64":
        return Form(side.steps, side.scale)
    curves = 2 if isinstance(side.steps[0].record, records.Tone) else 1
    use = _video_use("encode", build, side) if side.video else None
    if use and (quick := _with_fit(side.steps, curves, use)):
        return Form(quick, side.scale)
    may_be_fitted = build in _HAVE_RATIONALS or curves == 2
    if not (may_be_fitted and (steps := _with_fit(side.steps, curves, f"encode {8 * side.dtype.itemsize}"))):
        return Form(side.steps, side.scale)
    if any(side.shift) or side.video:  # the fit leaves negative codes to the store, which is too late for these
        return Form((_clipping(side.steps[curves - 1].bound), *steps), side.scale)
    fit = steps[0].record
    assert isinstance(fit, records.Rational)
    return Form((steps[0]._replace(record=rational.scaled(fit, side.scale[0])), *steps[1:]), (1, 1, 1, side.scale[3]))
