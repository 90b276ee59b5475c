"""A transform for pipelines that do not run Python: a matrix, a .cube table or a CLF process list."""

import hashlib
import json
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path

import numpy as np

from gpucat.colorimetry import curves, spaces
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.spaces import Space
from gpucat.difference import delta_e
from gpucat.system import guard
from gpucat.system.documents import Fields
from gpucat.system.files import PathLike
from gpucat.transform import Transform, conversion_of, transform_of


@dataclass(frozen=True)
class TableError:
    """CIEDE2000 of a 3-D table's tetrahedral interpolation from the exact result, over random colours from 0 to 1."""

    size: int
    mean: float
    max: float

    def __str__(self) -> str:
        error = f"mean dE00 {self.mean:.3f}, max {self.max:.3f}"
        return f"{self.size} points a side; tetrahedral interpolation error: {error}"


def _title(transform: Transform) -> str:
    spaces = f"{transform.space.name} to {transform.output_space.name}"
    text = f"{transform.source} to {transform.target}, {transform.method}, {spaces}"
    return "".join(c if c.isascii() and c.isprintable() and c != '"' else "?" for c in text)


def _lines(values: Array, digits: int = 17) -> str:
    return "".join(" ".join(f"{value:.{digits}g}" for value in row) + "\n" for row in values.tolist())


def _is_matrix(transform: Transform) -> bool:
    stages = conversion_of(transform).stages()
    return not (stages.blue or stages.highlights or conversion_of(transform).tone)


def _linear_matrix(transform: Transform) -> Array:
    conversion = conversion_of(transform)
    if (
        conversion.measured_on
    ):  # its neutral highlights are a default, which a matrix leaves to the program that uses it
        transform = transform_of(replace(conversion, highlights="clip"))
    if not _is_matrix(transform):
        raise ValueError("a nonlinear method, neutral highlights or a tone curve is no matrix; export .cube or .clf")
    return conversion_of(transform).stages().after


def _table(transform: Transform, size: int) -> tuple[Array, TableError]:
    """Indexed by red, green and blue. Values beyond 0 and 1 are kept, as clipping first would bend the cells."""
    if spaces.is_linear(transform.space):
        warnings.warn(
            f"a table covers 0 to 1 in even steps, so it clips the brighter light of {transform.space.name} and is "
            "coarse in the shadows; export a matrix, or use a logarithmic space such as acescct",
            stacklevel=5,
        )
    axis = np.linspace(0, 1, size)
    table = transform(np.stack(np.meshgrid(axis, axis, axis, indexing="ij"), -1))
    colors = np.random.default_rng(0).random((100_000, 3))
    corner, share = np.divmod(colors * (size - 1), 1)
    corner = corner.astype(np.intp)
    rows = np.arange(len(colors))
    guess = here = table[tuple(corner.T)]
    for step in np.argsort(-share, axis=1).T:
        corner[rows, step] += 1
        there = table[tuple(corner.T)]
        guess = guess + share[rows, step, None] * (there - here)
        here = there
    errors = delta_e(transform(colors).clip(0, 1), guess.clip(0, 1), space=transform.output_space)
    return table, TableError(size, float(errors.mean()), float(errors.max()))


def _matrix_fields(transform: Transform) -> Fields:
    fields: Fields = {
        "source": str(transform.source),
        "target": str(transform.target),
        "method": transform.method,
        "space": transform.space.name,
        "output_space": transform.output_space.name,
        "linear_rgb": _linear_matrix(transform).tolist(),
        "matrix": transform.matrix.tolist(),
    }
    with suppress(ValueError):  # a light outside the space has no gains
        fields |= {"gains": transform.gains.tolist(), "color_matrix": transform.color_matrix.tolist()}
    return fields


def _json(transform: Transform, size: int) -> tuple[str, None]:
    return json.dumps({"format": "gpucat-matrix", "version": 1} | _matrix_fields(transform), indent=2) + "\n", None


def lights_json(transforms: Sequence[Transform]) -> str:
    """The table that an ISP interpolates in."""
    lights = [{"cct": round(each.source.cct)} | _matrix_fields(each) for each in transforms]
    return json.dumps({"format": "gpucat-matrices", "version": 1, "lights": lights}, indent=2) + "\n"


def libcamera_json(transforms: Sequence[Transform]) -> str:
    """The two parts of a Raspberry Pi tuning file that describe colour.

    libcamera's curve holds the sensor's R/G and B/G for white, whose reciprocals are the gains with green's at 1.
    It needs two lights or more, with rising temperatures.
    """
    by_temperature = {round(each.source.cct): each for each in transforms}
    if len(by_temperature) < max(len(transforms), 2):
        raise ValueError("libcamera needs two lights or more, each at a temperature of its own")
    curve: list[float] = []
    matrices = []
    for kelvin, transform in sorted(by_temperature.items()):
        red, green, blue = transform.gains
        curve += [kelvin, round(green / red, 5), round(green / blue, 5)]
        matrices.append({"ct": kelvin, "ccm": transform.color_matrix.round(5).ravel().tolist()})
    algorithms = [{"rpi.awb": {"ct_curve": curve}}, {"rpi.ccm": {"ccms": matrices}}]
    return json.dumps({"version": 2.0, "algorithms": algorithms}, indent=2) + "\n"


def _text(transform: Transform, size: int) -> tuple[str, None]:
    return f"# {_title(transform)}\n# Acts on columns of linear RGB.\n" + _lines(_linear_matrix(transform)), None


def _cube(transform: Transform, size: int) -> tuple[str, TableError]:
    table, error = _table(transform, size)
    head = f'TITLE "{_title(transform)[:200]}"\n# {error}\nLUT_3D_SIZE {size}\nDOMAIN_MIN 0 0 0\nDOMAIN_MAX 1 1 1\n'
    red_fastest = table.swapaxes(0, 2).reshape(-1, 3)
    return head + "".join("{:.7f} {:.7f} {:.7f}\n".format(*row) for row in red_fastest.tolist()), error


def _node(name: str, content: str, attributes: str = "") -> str:
    return f'<{name} inBitDepth="32f" outBitDepth="32f"{attributes}>\n{content}</{name}>\n'


def _array(values: Array, *shape: int, digits: int = 9) -> str:
    return f'<Array dim="{" ".join(map(str, shape))}">\n{_lines(values, digits)}</Array>\n'


def _curve_nodes(space: Space, encode: bool) -> Iterator[str]:
    """CLF has formulas for a plain power and for one with a tangent toe. Others are listed for every half float."""
    curve = spaces.curves_of(space)[0]
    way = "Rev" if encode else "Fwd"
    formula = isinstance(curve, curves.Parametric) and len(set(spaces.curves_of(space))) == 1
    if formula and curve in (curves.SRGB, curves.REC709):
        assert isinstance(curve, curves.Parametric)
        parameters = f'<ExponentParams exponent="{curve.gamma:.12g}" offset="{curve.b / curve.a:.12g}"/>\n'
        yield _node("Exponent", parameters, f' style="monCurveMirror{way}"')
    elif formula and isinstance(curve, curves.Parametric) and curve == curves.Parametric(curve.gamma):
        yield _node("Exponent", f'<ExponentParams exponent="{curve.gamma:.12g}"/>\n', f' style="basicMirror{way}"')
    elif not spaces.is_linear(space):
        with np.errstate(all="ignore"):
            x = np.nan_to_num(np.arange(1 << 16, dtype=np.uint16).view(np.float16)).astype(np.float64)
            distinct = spaces.curves_of(space)[: 1 if len(set(spaces.curves_of(space))) == 1 else 3]
            columns = [(curves.encode if encode else curves.decode)(each, x) for each in distinct]
        yield _node(
            "LUT1D", _array(np.transpose(columns).clip(-1e30, 1e30), len(x), len(columns)), ' halfDomain="true"'
        )


def _clf(transform: Transform, size: int) -> tuple[str, TableError | None]:
    error = None
    if _is_matrix(transform):
        matrix = _node("Matrix", _array(_linear_matrix(transform), 3, 3, digits=17))
        body = "".join([*_curve_nodes(transform.space, False), matrix, *_curve_nodes(transform.output_space, True)])
    else:
        table, error = _table(transform, size)
        body = _node("LUT3D", _array(table.reshape(-1, 3), size, size, size, 3), ' interpolation="tetrahedral"')
    identifier = hashlib.sha256(body.encode()).hexdigest()[:16]
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<ProcessList compCLFversion="3" id="gpucat-{identifier}">\n'
    description = escape(_title(transform) + (f"; {error}" if error else ""))
    return f"{head}<Description>{description}</Description>\n{body}</ProcessList>\n", error


_WRITERS: Names[Callable[[Transform, int], tuple[str, TableError | None]]] = Names(
    "export format", {"json": _json, "txt": _text, "cube": _cube, "clf": _clf}, {"text": "txt"}
)


def render(transform: Transform, format: str, size: int = 33) -> tuple[str, TableError | None]:
    if size not in range(2, 130):
        raise ValueError(f"a table's size is from 2 to 129, not {size!r}")
    return _WRITERS[format](transform, math.floor(size))


def export(transform: Transform, path: PathLike, *, format: str | None = None, size: int = 33) -> TableError | None:
    """Writes a transform for other programs.

    Args:
        transform: what to write.
        path: the file.
        format: "json" or "txt" (the matrix), "cube" (Adobe's Cube LUT 1.0) or "clf" (the Academy's Common LUT
            Format 3). By default it is the suffix's.
        size: the points on each axis of a 3-D table for input from 0 to 1. A .cube file holds one, and so does a
            CLF file of a transform that is no matrix.

    Returns:
        A table's interpolation error, which is also written into the file; else None.

    Raises:
        ValueError: if the format is unknown, or a matrix is asked of a transform that is none.
    """
    content, error = render(transform, format or Path(path).suffix[1:], size)
    guard.write_text(path, content)
    return error
