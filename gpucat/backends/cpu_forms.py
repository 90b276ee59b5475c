"""Choosing, for each side of a pass, the quickest form in kernels/cpu/ that is exact enough."""

from typing import NamedTuple

from gpucat.backends import rational
from gpucat.backends.plan import COLORS, Pass, Side, Step
from gpucat.colorimetry import records

_UNCHANGED = records.Matrix((1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0))
_HAVE_RATIONALS = ("avx2", "baseline")  # AVX-512 has splines, and float64 is not approximated


class ByteTable(NamedTuple):
    """Reads 8-bit samples through a table of what the curves give, and then the matrix."""

    curves: tuple[Step, ...]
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
    if rest and isinstance(rest[0].record, records.Matrix | records.EachMatrix):
        return Form(rest[1:], side.scale, ByteTable(curves, rest[0].record))
    return Form(rest, side.scale, ByteTable(curves, _UNCHANGED))


def _linear_pass(plan: Pass) -> LinearPass | None:
    reader, writer = plan.reader, plan.writer
    in_order = reader.positions == writer.positions and reader.positions in ((0, 1, 2, 3), (2, 1, 0, 3))
    if not in_order or writer.steps or not reader.dtype == writer.dtype == "float32":
        return None
    match reader.steps:
        case (Step(records.Identity(), bound=bound), Step(records.Matrix() | records.EachMatrix() as matrix)):
            return LinearPass(matrix, bound, reversed=reader.positions[0] == 2)
    return None


def _fit(build: str, step: Step, use: str) -> records.Rational | None:
    if build in _HAVE_RATIONALS and step.planes == COLORS and isinstance(step.record, records.PowerCurve):
        return rational.fitted(step.record, use)
    return None


def _video_fit(build: str, writer: Side, step: Step, direction: str) -> records.Rational | None:
    """For a pass from or to Y′CbCr that ends in 8 bits."""
    is_power = step.planes == COLORS and isinstance(step.record, records.PowerCurve)
    if build == "float64" or writer.dtype.itemsize > 1 or not is_power:
        return None
    assert isinstance(step.record, records.PowerCurve)
    return rational.fitted(step.record, f"{direction} video")


def _on_codes(side: Side, fit: records.Rational) -> Form:
    """The side with a fit as its first step. That has the colours' scale in its coefficients."""
    return Form((side.steps[0]._replace(record=fit), *side.steps[1:]), (1, 1, 1, side.scale[3]))


def of_exact_reader(build: str, side: Side) -> Form:
    """That of a reader whose result is not rounded to codes."""
    has_splines = build == "avx512" and side.decoders == 1
    if side.dtype.itemsize == 1 and side.decoders and not (has_splines or side.video):
        return _tabulated(side)
    return Form(side.steps, side.scale)


def of_reader(build: str, plan: Pass) -> Form:
    side = plan.reader
    if side.video and (fit := _video_fit(build, plan.writer, side.steps[0], "decode")):
        decoder, *rest = side.steps
        clipping = () if plan.by_cells else (decoder._replace(record=records.Identity()),)  # cells clip as they read
        return Form((*clipping, decoder._replace(record=fit), *rest), side.scale)
    from_words = side.dtype == "uint16" and side.steps[0].domain == "plain"
    if from_words and plan.writer.dtype.kind == "u" and (fit := _fit(build, side.steps[0], "decode 16")):
        return _on_codes(side, fit)
    if linear := _linear_pass(plan):
        return Form(side.steps, side.scale, linear)
    return of_exact_reader(build, side)


def of_writer(build: str, side: Side) -> Form:
    if side.video and (quick := _video_fit(build, side, side.steps[0], "encode")):
        return Form((side.steps[0]._replace(record=quick), *side.steps[1:]), side.scale)
    fit = side.dtype.kind == "u" and _fit(build, side.steps[0], f"encode {8 * side.dtype.itemsize}")
    if not fit:
        return Form(side.steps, side.scale)
    if not (any(side.shift) or side.video):
        return _on_codes(side, rational.scaled(fit, side.scale[0]))
    # The fit leaves it to the store to clip negative codes, which is too late if black is not code 0.
    encoder, *rest = side.steps
    return Form((encoder._replace(record=records.Identity()), encoder._replace(record=fit), *rest), side.scale)
