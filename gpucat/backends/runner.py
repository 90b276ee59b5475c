"""Running a conversion on a caller's arrays."""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from gpucat import backends
from gpucat.backends import arrays, plan
from gpucat.backends.layouts import RGB, PixelFormat
from gpucat.backends.plan import Pass, Signature
from gpucat.backends.types import ImageLike, View
from gpucat.colorimetry.conversion import Conversion
from gpucat.system import machine

UNSCALED = "most pixels were clipped: floats have white at 1, not at 255"
_MOST_PASSES = 64  # there may be no end of them, as when the black level changes with every frame


def looks_unscaled(pixels: View, clipped: int) -> bool:
    """Floats from 0 to 255 are a common mistake."""
    most_were_clipped = 2 * clipped * pixels.shape[-1] > pixels.size
    return bool(pixels.dtype.kind == "f" and most_were_clipped and np.nanmax(pixels) > 16)


class Call(NamedTuple):
    """The options of one call, as `Transform.__call__` describes them."""

    backend: str = "auto"
    threads: int | None = None
    dtype: DTypeLike | None = None
    layout: PixelFormat = RGB
    output_layout: PixelFormat | None = None
    count_clipped: bool = False  # in host arrays


class Result(NamedTuple):
    image: ImageLike
    clipped: int


class Runner:
    """A conversion, and the passes that have been planned for it."""

    def __init__(self, conversion: Conversion) -> None:
        self.conversion = conversion
        self._passes: dict[Signature, Pass] = {}

    def __reduce__(self) -> tuple[type["Runner"], tuple[Conversion]]:
        return Runner, (self.conversion,)

    def _plan(self, signature: Signature) -> Pass:
        if len(self._passes) > _MOST_PASSES:
            self._passes.clear()
        planned = self._passes[signature] = plan.pass_for(self.conversion, signature)
        return planned

    def run(self, image: ImageLike, out: ImageLike | None, call: Call) -> Result:
        output_layout = call.output_layout or call.layout.at_full_range()
        source = call.layout.channels_last(arrays.pixels(image))
        result = _result_for(source, output_layout.shape(source.shape), out, call.dtype)
        target = output_layout.channels_last(result)
        backend = backends.select(call.backend, arrays.on_device(source))
        threads = machine.thread_count(call.threads)
        signature = Signature(source.dtype, target.dtype, source.shape[-1], call.layout, output_layout)
        this_pass = self._passes.get(signature) or self._plan(signature)

        quantizing = source.dtype.kind == "f" and target.dtype.kind == "u"
        clipped = 0
        if source.size:
            if out is not None:
                source = arrays.copy_if_overlapping(source, target)
            clipped = backend.adapt(this_pass, source, target, threads, call.count_clipped or quantizing)
        if quantizing and not call.count_clipped and looks_unscaled(source, clipped):
            warnings.warn(UNSCALED, stacklevel=3)
        if out is None:
            return Result(arrays.to_library_of(image, result), clipped)
        return Result(arrays.wait_for_write(out, result), clipped)


def _result_for(source: View, shape: tuple[int, ...], out: ImageLike | None, dtype: DTypeLike | None) -> View:
    if out is None:
        return arrays.empty(shape, source.dtype if dtype is None else arrays.pixel_type(dtype), source)
    result = arrays.output(out, shape, source)
    if dtype is not None and arrays.pixel_type(dtype) != result.dtype:
        raise ValueError(f"dtype is {np.dtype(dtype)}, but out is {result.dtype}")
    return result
