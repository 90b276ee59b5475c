"""`estimate_white`: the light that a picture shows, from the picture alone.

The estimators are written in array operations that NumPy and CuPy share, so a device array stays on its device.
"""

import math
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import lru_cache
from importlib import import_module
from typing import Any

import numpy as np

from gpucat import arrays
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.spaces import LINEAR_SRGB, Space
from gpucat.colorimetry.whites import D65, White
from gpucat.layout import Layout, as_layout
from gpucat.resolve import SpaceLike, as_space
from gpucat.transform import Transform

DEFAULT = "shades-of-gray"  # by benchmarks/white_error.py
SAMPLE = 1 << 19  # pixels; a larger image is sampled evenly
_BLACK = 0.01  # of the mean level


def _minkowski(xp: Any, planes: Any, p: float) -> Any:
    """Each channel's p-norm, summed in float64. Pixels that are left out are NaN."""
    values = xp.fmax(planes, np.float32(0)).astype(np.float64).reshape(3, -1)
    return (values if p == 1 else values**p).sum(axis=1) ** (1 / p)


def _gray_world(xp: Any, planes: Any, _: float) -> Any:
    return xp.nansum(planes.reshape(3, -1), axis=1, dtype=np.float64)


def _white_patch(xp: Any, planes: Any, percentile: float) -> Any:
    """By bisection, which needs no sort."""
    values = planes.reshape(3, -1)
    allowed = (values == values).sum(axis=1) * (1 - percentile / 100)
    high = xp.fmax(values, np.float32(0)).max(axis=1)
    low = high * np.float32(1e-9)
    for _ in range(20):
        middle = xp.sqrt(low) * xp.sqrt(high)
        too_low = (values > middle[:, None]).sum(axis=1) > allowed
        low, high = xp.where(too_low, middle, low), xp.where(too_low, high, middle)
    return high


def _gray_edge(xp: Any, planes: Any, p: float) -> Any:
    """Van de Weijer, Gevers and Gijsenij's first-order grey edge, with Sobel's smoothed derivatives."""
    if planes.ndim < 3 or min(planes.shape[-2:]) < 3:
        raise ValueError("gray-edge needs an image of at least 3×3 pixels")
    across, down = planes[..., 2:] - planes[..., :-2], planes[..., 2:, :] - planes[..., :-2, :]
    across = across[..., :-2, :] + across[..., 1:-1, :] + across[..., 1:-1, :] + across[..., 2:, :]
    down = down[..., :-2] + down[..., 1:-1] + down[..., 1:-1] + down[..., 2:]
    return _minkowski(xp, xp.sqrt(across * across + down * down), p)


@dataclass(frozen=True)
class Estimator:
    """A function of linear planes, with its one parameter and that one's range."""

    function: Callable[[Any, Any, float], Any]
    parameter: float = 0.0
    span: tuple[float, float] = (0, 0)
    rectangle: tuple[int, ...] | None = None


_ESTIMATORS = Names(
    "estimator",
    {
        "gray-world": Estimator(_gray_world),
        "white-patch": Estimator(_white_patch, 99, (50, 100)),
        "shades-of-gray": Estimator(_minkowski, 6, (1, 20)),
        "gray-edge": Estimator(_gray_edge, 1, (1, 20)),
        "card": Estimator(_gray_world),
    },
    {"max-rgb": "white-patch", "gray-card": "card", "rectangle": "card"},
)


def as_estimator(method: str | None) -> Estimator:
    """For `gray-world`, `white-patch:98`, `card:x,y,width,height` and the like."""
    name, _, argument = (DEFAULT if method is None else str(method)).partition(":")
    name = _ESTIMATORS.canonical(name)
    estimator = _ESTIMATORS.entries[name]
    if name == "card":
        parts = [part.strip() for part in argument.split(",")]
        if len(parts) != 4 or not all(part.isdecimal() for part in parts) or not all(map(int, parts[2:])):
            raise ValueError(f"a grey card is written card:x,y,width,height, in whole pixels, not {method!r}")
        return replace(estimator, rectangle=tuple(map(int, parts)))
    if not argument:
        return estimator
    low, high = estimator.span
    if not (argument.replace(".", "", 1).isdecimal() and low <= float(argument) <= high and high):
        raise ValueError(
            f"{name} takes {f'a number from {low} to {high}' if high else 'no parameter'}, not {argument!r}"
        )
    return replace(estimator, parameter=float(argument))


def _cropped(image: Any, rectangle: tuple[int, ...]) -> Any:
    x, y, width, height = rectangle
    if image.ndim < 3 or x + width > image.shape[-2] or y + height > image.shape[-3]:
        raise ValueError(f"the card at {x},{y},{width},{height} does not lie within the image")
    return image[..., y : y + height, x : x + width, :]


def sampling_step(pixels: int) -> int:
    return max(math.ceil(math.sqrt(pixels / SAMPLE)), 1)


@lru_cache(maxsize=16)
def _decoder(space: Space, linear: Space, absolute: bool) -> Transform:
    return Transform(D65, D65, space=space, output_space=linear, absolute=absolute)


def _usable_light(xp: Any, image: Any, space: Space, working: Space, layout: Layout, absolute: bool) -> Any:
    """Planes of linear light, with NaN for pixels that are clipped, black, transparent or not finite."""

    def planes(linear: Space) -> Any:
        out = xp.empty((image.shape[-1], *image.shape[:-1]), np.float32)
        _decoder(space, linear, absolute)(image, xp.moveaxis(out, 0, -1), layout=layout, output_layout="rgb")
        return out

    own = planes(space._linear)
    level, peak = xp.maximum(xp.maximum(own[0], own[1]), own[2]), min(space._peaks)
    usable = level < np.float32(1e30)
    if len(own) == 4:
        usable &= own[3] > np.float32(0)
    if image.dtype.kind == "u":
        usable &= level < np.float32(0.98 * peak)
    elif not (usable & (level > np.float32(1.0001 * peak))).any():  # floats clip only if they stop at white
        usable &= level < np.float32(0.9999 * peak)
    mean = float(xp.where(usable, level, np.float32(0)).sum(dtype=np.float64)) / max(int(usable.sum()), 1)
    if not mean > 0:
        raise ValueError("no white can be estimated: every pixel is clipped, black or transparent")
    light = own if working == space._linear else planes(working)
    return xp.where(usable & (level > np.float32(_BLACK * mean)), light[:3] / np.float32(mean), np.float32(np.nan))


def estimate_white(
    image: Any,
    method: str | None = None,
    space: SpaceLike = "srgb",
    *,
    rectangle: tuple[int, int, int, int] | None = None,
    layout: Layout | str = "rgb",
    absolute: bool = False,
) -> White:
    """The white that `Transform` should take as its source to make this image neutral.

    Args:
        method: "shades-of-gray" (the default), "gray-world", "white-patch" or "gray-edge". A norm or a
            percentile may follow, as in "white-patch:98".
        rectangle: (x, y, width, height) of a grey card, whose mean is then the white.

    >>> str(estimate_white(np.full((4, 4, 3), 128, np.uint8)))
    'xy:0.312700,0.329000'
    """
    estimator, space, layout = as_estimator(method), as_space(space), as_layout(layout)
    if rectangle is not None:
        card = as_estimator("card:" + ",".join(map(str, rectangle)))
        estimator = card if method is None else replace(estimator, rectangle=card.rectangle)
    pixels = layout._channels_last(arrays.pixels(image))
    pixels = _cropped(pixels, estimator.rectangle) if estimator.rectangle else pixels
    while pixels.ndim < 3:
        pixels = pixels[None]
    step = sampling_step(pixels.size // pixels.shape[-1])
    # One working space, so that one picture gives one white whatever its profile. A camera keeps its own.
    working = space._linear if space.white is None else LINEAR_SRGB
    xp = import_module("cupy" if arrays.on_device(pixels) else "numpy")
    with pixels.device if xp is not np else nullcontext(), np.errstate(all="ignore"):
        planes = _usable_light(
            xp, pixels[..., ::step, ::step, :], space, working, replace(layout, planar=False), absolute
        )
        rgb = np.array(estimator.function(xp, planes, estimator.parameter).tolist())
    xyz = working._to_xyz(absolute) @ rgb
    if not (np.isfinite(xyz).all() and (xyz > 0).all()):
        raise ValueError("no white can be estimated: the image has too little detail or colour for this method")
    return White.from_xyz(*xyz)
