"""`delta_e`: colour differences, in one pass from stored pixels."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from gpucat import arrays, backends
from gpucat.backends import plan
from gpucat.backends.plan import Side, Step
from gpucat.colorimetry import cielab
from gpucat.colorimetry.matrices import Triple, triple
from gpucat.colorimetry.methods import bradford
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import D65, White
from gpucat.layout import Layout, as_layout
from gpucat.resolve import SpaceLike, WhiteLike, as_space, parse_white

_BRIGHTEST = 1e20  # light beyond this is held there, so that squares of its chroma stay finite


def as_formula(name: str | int, weights: tuple[float, ...] | None = None) -> cielab.Formula:
    """The formula for "2000", or for "cmc:1:1" and the like, which carry their own weights."""
    name, *written = str(name).split(":")
    formula = cielab.FORMULAS[name]
    if weights is None and not written:
        return formula
    count = {"Cie76": 0, "Cmc": 2}.get(formula.name, 3)
    values = [float(value) for value in (written if weights is None else weights)]
    if len(values) != count or not all(0 < value < math.inf for value in values):
        raise ValueError(f"formula {name} takes {count or 'no'} positive weights")
    return replace(formula, k=triple([*values, 1, 1, 1][:3]))


@lru_cache(maxsize=64)
def _reader(space: Space | None, dtype: np.dtype[Any], layout: Layout, white: White, scale: float) -> Side:
    """Stored pixels to CIELAB. A `space` of None is CIELAB already."""
    if space is None:
        if dtype.kind != "f":
            raise TypeError(f"Lab values must be floats, not {dtype}")
        return Side(dtype, (1.0,) * 4, (0.0,) * 4, False, ())
    # An RGB space's own white is (100, 0, 0) under every white; absolute values are only divided by it.
    to_xyz = bradford(D65, white) @ space._to_xyz() if space.white else space.matrix / scale
    steps = [plan.matrix_step(to_xyz / np.array(white.xyz)[:, None]), Step(("ToLab", ()), cielab.to_lab)]
    return plan.reader(space, dtype, layout, _BRIGHTEST, steps)


def _colors(value: Any, other: Any, space: Space | None) -> Any:
    """Plain Python numbers take the other image's type, where that is what they can only mean."""
    if not isinstance(value, tuple | list):
        return arrays.pixels(value)
    values = np.asarray(value)
    like = None if isinstance(other, tuple | list) else arrays.borrow(other).dtype
    if values.dtype.kind == "f" or space is None or space.white is None or (like and like.kind == "f"):
        return values.astype(np.float64 if like is None or like.itemsize == 8 else np.float32)
    dtype = like or np.dtype(np.uint8)
    if not 0 <= values.min() <= values.max() <= np.iinfo(dtype).max:
        raise ValueError(f"{value} does not fit {dtype}; pass floats, or an array of the type that you mean")
    return values.astype(dtype)


def delta_e(
    a: Any,
    b: Any,
    formula: str | int = "2000",
    space: SpaceLike | tuple[SpaceLike, SpaceLike] = "srgb",
    backend: str = "auto",
    threads: int | None = None,
    *,
    weights: tuple[float, ...] | None = None,
    white: WhiteLike | Triple = "D65",
    layout: Layout | str = "rgb",
    out: Any = None,
) -> Any:
    """The difference of each pixel of `b` from the standard `a`. Shapes broadcast, and alpha is ignored.

    Args:
        formula: "76", "94" (graphic arts), "94-textiles", "cmc" (2:1) or "2000".
        space: an RGB space, "xyz" or "lab"; or a pair, one for each image.
        weights: (kL, kC, kH), or for CMC (l, c).
        white: CIELAB's white. RGB is adapted to it. XYZ is divided by it, and an (X, Y, Z) sets its scale.

    The result is float64 if either image is, else float32.

    >>> delta_e([50, 2.6772, -79.7751], [50, 0, -82.7485], space="lab").round(4)
    np.float64(2.0425)
    """
    chosen, layout = as_formula(formula, weights), as_layout(layout)
    pair = space if isinstance(space, tuple | list) else (space, space)
    spaces = [None if isinstance(each, str) and each.lower() == "lab" else as_space(each) for each in pair]
    if len(spaces) != 2:
        raise ValueError("space is one space, or a pair of them")
    reference = parse_white(white)
    scale = float(np.asarray(white)[1]) if isinstance(white, tuple | list | np.ndarray) and len(white) == 3 else 1.0

    images = [_colors(a, b, spaces[0]), _colors(b, a, spaces[1])]
    images = [(as_layout(layout.order) if x.ndim == 1 else layout)._channels_last(x) for x in images]
    home = max(images, key=arrays.on_device)
    images = [arrays.color_beside(image, home) if image.ndim == 1 else image for image in images]
    arrays.require_together(*images)
    try:
        shape = np.broadcast_shapes(*(image.shape[:-1] for image in images))
    except ValueError:
        raise ValueError(f"shapes {images[0].shape} and {images[1].shape} do not broadcast") from None

    dtype = np.float64 if any(image.itemsize == 8 for image in images) else np.float32
    result = arrays.empty(shape, dtype, home) if out is None else arrays.output(out, shape, home)
    if result.dtype not in (np.float32, np.float64):
        raise TypeError(f"out must be float32 or float64, not {result.dtype}")
    first, second = (
        _reader(each, image.dtype, layout, reference, scale) for each, image in zip(spaces, images, strict=True)
    )
    runner, threads = backends.select(backend, arrays.on_device(home)), arrays.thread_count(threads)
    if result.size:
        target = result[..., None]
        p, q = (np.broadcast_to(arrays.apart(image, target), (*shape, image.shape[-1])) for image in images)
        runner.compare((first, second), chosen, (p, q), target, threads)
    if out is not None:
        return arrays.hand_back(result, out)
    return arrays.give_back(result, b if isinstance(a, tuple | list | np.ndarray) else a)
