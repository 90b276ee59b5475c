"""Running a conversion on a caller's arrays."""

import warnings
from typing import NamedTuple

import numpy as np

from gpucat import backends
from gpucat.backends import arrays, masks, plan
from gpucat.backends.layouts import RGB, PixelFormat
from gpucat.backends.plan import Pass, Signature
from gpucat.backends.types import DType, ImageLike, View
from gpucat.colorimetry.conversion import Conversion
from gpucat.system import machine

UNSCALED = "most pixels were clipped: floats have white at 1, not at 255"
_MOST_ROUTES = 64  # there may be no end of them, as when the black level changes with every frame


def looks_unscaled(pixels: View, clipped: int) -> bool:
    """Floats from 0 to 255 are a common mistake."""
    most_were_clipped = 2 * clipped * pixels.shape[-1] > pixels.size
    return bool(pixels.dtype.kind == "f" and most_were_clipped and np.nanmax(pixels) > 16)


class Call(NamedTuple):
    """The options of one call, as `Transform.__call__` describes them."""

    backend: str = "auto"
    threads: int | None = None
    dtype: DType | None = None
    layout: PixelFormat = RGB
    output_layout: PixelFormat | None = None
    count_clipped: bool = False  # in host arrays


class _Route(NamedTuple):
    """What is the same for all calls with the same options and types."""

    plan: Pass
    backend: backends.Backend
    threads: int
    quantizes: bool


class Runner:
    """A conversion, and the passes that have been planned for it."""

    def __init__(self, conversion: Conversion) -> None:
        self.conversion = conversion
        self._routes: dict[object, _Route] = {}

    def __reduce__(self) -> tuple[type["Runner"], tuple[Conversion]]:
        return Runner, (self.conversion,)

    def _route(self, source: View, result: View, call: Call) -> _Route:
        output_layout = call.output_layout or call.layout.at_full_range()
        signature = Signature(source.dtype, result.dtype, source.shape[-1], call.layout, output_layout)
        return _Route(
            plan.pass_for(self.conversion, signature),
            backends.select(call.backend, arrays.on_device(source)),
            machine.thread_count(call.threads),
            quantizes=source.dtype.kind == "f" and result.dtype.kind == "u",
        )

    def run(self, image: ImageLike, out: ImageLike | None, call: Call) -> tuple[ImageLike, int]:
        """The result, and the count of clipped pixels if that is asked for."""
        layout = call.layout
        output_layout = call.output_layout or layout
        source = layout.channels_last(arrays.pixels(image, self.conversion.space))
        result = _result_for(source, output_layout.shape(source.shape), out, call.dtype)
        target = output_layout.channels_last(result)

        key = type(source), source.dtype, source.shape[-1], result.dtype, call
        route = self._routes.get(key)
        if route is None:
            if len(self._routes) > _MOST_ROUTES:
                self._routes.clear()
            route = self._routes[key] = self._route(source, result, call)

        clipped = 0
        if source.size:
            if out is not None:
                source = arrays.copy_if_overlapping(source, target)
            clipped = route.backend.adapt(
                route.plan, source, target, route.threads, call.count_clipped or route.quantizes
            )
        if route.quantizes and not call.count_clipped and looks_unscaled(source, clipped):
            warnings.warn(UNSCALED, stacklevel=3)
        if type(image) is np.ndarray and (out is None or out is result):
            return result, clipped
        given = arrays.to_library_of(image, result) if out is None else arrays.wait_for_write(out, result)
        if masks.is_masked(image) and (out is None or masks.is_masked(out)):
            given = masks.applied(masks.adapted(image, layout, output_layout), given)
        return given, clipped


def _result_for(source: View, shape: tuple[int, ...], out: ImageLike | None, dtype: DType | None) -> View:
    if out is None:
        return arrays.empty(shape, source.dtype if dtype is None else dtype, source)
    result = arrays.output(out, shape, source)
    if dtype is not None and dtype != result.dtype:
        raise ValueError(f"dtype is {dtype}, but out is {result.dtype}")
    return result
