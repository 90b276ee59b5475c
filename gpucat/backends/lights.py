"""A light for each image of a batch: from what a caller passes to what a backend takes."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from gpucat import arrays
from gpucat.arrays.types import ImageLike, View
from gpucat.backends.protocol import DeviceWhites, Lights
from gpucat.colorimetry import records
from gpucat.colorimetry.conversion import Conversion
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.methods import Method, VonKries
from gpucat.colorimetry.resolve import WhiteLike, parse_white, white_under
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.tone import ToneCurve
from gpucat.colorimetry.whites import White

Whites: TypeAlias = WhiteLike | Sequence[WhiteLike] | ImageLike
Parsed: TypeAlias = list[White] | View  # one for all images or one for each; an array holds xy


def _checked(xy: Array) -> Array:
    wrong = ~((xy > 0).all(axis=1) & (xy.sum(axis=1) <= 1))
    if wrong.any():
        x, y = xy[wrong.argmax()]
        raise ValueError(f"white {wrong.argmax()}, xy ({x:g}, {y:g}), is not the colour of a light")
    return xy


def parse(given: Any, count: int, space: Space, absolute: bool, tone: ToneCurve | None) -> Parsed:
    if isinstance(given, list | tuple) and not any(isinstance(item, int | float | np.number) for item in given):
        whites: Parsed = [white_under(item, space, absolute, tone) for item in given]
    elif not (hasattr(given, "__dlpack__") or arrays.is_on_gpu(given)):
        return [white_under(given, space, absolute, tone)]
    elif (whites := arrays.borrow(given)).dtype.kind in "UO":
        return parse(whites.tolist(), count, space, absolute, tone)
    elif whites.ndim == 1:
        return [parse_white(whites.tolist())]
    elif whites.ndim != 2 or whites.shape[1] != 2 or whites.dtype.kind != "f":
        raise ValueError(
            f"an array of whites holds xy as floats in the shape (N, 2), not {whites.dtype} in {whites.shape}"
        )
    elif not arrays.on_device(whites):
        whites = _checked(whites.astype(np.float64))
    if len(whites) != count:
        raise ValueError(f"there are {count} images, but {len(whites)} whites")
    return whites


def as_whites(whites: Parsed) -> list[White]:
    """Those on a GPU are waited for."""
    return whites if isinstance(whites, list) else [White.from_xy(*xy) for xy in whites.tolist()]


def pairs(source: Parsed, target: Parsed, count: int) -> list[tuple[White, White]]:
    first, second = (whites * count if len(whites) == 1 else whites for whites in map(as_whites, (source, target)))
    return list(zip(first, second, strict=True))


def _xy(whites: Parsed) -> View:
    return np.reshape([white.xy for white in whites], (-1, 2)) if isinstance(whites, list) else whites


def _gains(conversion: Conversion, method: VonKries) -> records.Gains:
    to_xyz, from_xyz, unadapted = conversion.rgb_ends()
    matrices = unadapted, method.sensors, method.sensors @ to_xyz, from_xyz @ method.to_xyz
    first, second, third, fourth = (tuple(matrix.ravel().tolist()) for matrix in matrices)
    return records.Gains(first, second, third, fourth, conversion.viewing.degree * method.degree(conversion.viewing))


def _matrices(gains: records.Gains, source: Array, target: Array) -> Array:
    """The float64 twin of `Gains` in kernels/adapt.h."""
    unadapted, sensors, before, after = np.reshape(gains[:4], (4, 3, 3))
    start, end = (np.column_stack([xy, 1 - xy.sum(axis=1)]) / xy[:, 1:] @ sensors.T for xy in (source, target))
    too_saturated = (start * end).min(axis=1) <= 1e-12
    if too_saturated.any():
        raise ValueError(f"cannot adapt image {too_saturated.argmax()}: a white is too saturated for this method")
    rise = gains.degree * (end - start) / start
    return np.asarray(unadapted + (rise @ np.einsum("ik,kj->kij", after, before).reshape(3, 9)).reshape(-1, 3, 3))


def for_backend(conversion: Conversion, method: Method, source: Parsed, target: Parsed, images: View) -> Lights:
    """For a linear method. `conversion` has all the options but the whites."""
    count = len(images)
    if not isinstance(method, VonKries):
        to_xyz, from_xyz, unadapted = conversion.rgb_ends()
        matrices = [
            unadapted if start == end else from_xyz @ method.adaptation(start, end, conversion.viewing).after @ to_xyz
            for start, end in pairs(source, target, count)
        ]
        return np.reshape(matrices, (count, 3, 3))
    gains = _gains(conversion, method)
    both = _xy(source), _xy(target)
    if arrays.on_device(images) and any(map(arrays.on_device, both)):
        for xy in filter(arrays.on_device, both):
            arrays.require_together(images, xy)
        return DeviceWhites(*both, gains)
    first, second = (np.array(xy.tolist()) if arrays.on_device(xy) else xy for xy in both)
    return np.broadcast_to(_matrices(gains, first, second), (count, 3, 3))
