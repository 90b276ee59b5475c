"""Running a conversion on a caller's arrays."""

import warnings
from typing import NamedTuple, SupportsInt

import numpy as np

from gpucat import arrays, backends
from gpucat.arrays import frames, masks, results
from gpucat.arrays.layouts import RGB, PixelFormat
from gpucat.arrays.types import DType, ImageLike, View
from gpucat.backends import plan
from gpucat.backends.plan import Pass, Signature
from gpucat.backends.protocol import Lights
from gpucat.colorimetry.conversion import Conversion
from gpucat.system import machine

UNSCALED = "most pixels were clipped: floats have white at 1, not at 255"
_MOST_PLANNED = 64  # there may be no end of them, as when the black level changes with every frame


def looks_unscaled(pixels: View, clipped: SupportsInt) -> bool:
    """Floats from 0 to 255 are a common mistake."""
    if pixels.dtype.kind != "f":
        return False
    most_were_clipped = 2 * int(clipped) * pixels.shape[-1] > pixels.size
    return bool(most_were_clipped and np.nanmax(pixels) > 16)


class Call(NamedTuple):
    """The options of one call, as `Transform.__call__` describes them."""

    backend: str = "auto"
    threads: int | None = None
    dtype: DType | None = None
    layout: PixelFormat = RGB
    output_layout: PixelFormat | None = None
    clip: bool = False
    count_clipped: bool = False


class _PlannedCall(NamedTuple):
    """What is the same for all calls with the same options and types."""

    plan: Pass
    backend: backends.Backend
    threads: int
    quantizes: bool


def _plain_result(image: View, out: object) -> View | None:
    """Where a result like the image goes, if that needs no more checks than these."""
    if out is None:
        return np.empty(image.shape, image.dtype)
    if type(out) is not np.ndarray or out.shape != image.shape or out.dtype != image.dtype:
        return None
    is_safe = out.flags.carray and (out is image or not np.may_share_memory(image, out))
    return out if is_safe else None


class Runner:
    """A conversion, and the passes that have been planned for it."""

    def __init__(self, conversion: Conversion) -> None:
        self.conversion = conversion
        self._planned: dict[object, _PlannedCall] = {}
        self._repeatable: dict[object, _PlannedCall] = {}  # calls whose result is a NumPy array like their image

    def __reduce__(self) -> tuple[type["Runner"], tuple[Conversion]]:
        return Runner, (self.conversion,)

    def _planned_call(self, source: View, target: View, call: Call, each: bool = False) -> _PlannedCall:
        channels = 3 if call.layout.video else source.shape[-1]
        key = type(source), source.dtype, channels, target.dtype, call, each
        if planned := self._planned.get(key):
            return planned
        if len(self._planned) > _MOST_PLANNED:
            self._planned.clear()
        output_layout = call.output_layout or call.layout.at_full_range()
        signature = Signature(source.dtype, target.dtype, channels, call.layout, output_layout, call.clip, each)
        planned = self._planned[key] = _PlannedCall(
            plan.pass_for(self.conversion, signature),
            backends.select(call.backend, arrays.on_device(source)),
            machine.thread_count(call.threads),
            quantizes=source.dtype.kind == "f" and target.dtype.kind == "u" and not arrays.on_device(source),
        )
        return planned

    def run(
        self, image: ImageLike, out: ImageLike | None, call: Call, lights: Lights | None = None
    ) -> tuple[ImageLike, SupportsInt]:
        """The result, and the count of clipped pixels if that is asked for. `lights` replace the conversion's own."""
        array = image if type(image) is np.ndarray and lights is None else None
        planned = None if array is None else self._repeatable.get((array.dtype, array.shape, call))
        if array is not None and planned and (result := _plain_result(array, out)) is not None:
            return result, planned.backend.adapt(planned.plan, array, result, planned.threads, call.count_clipped)
        if call.layout.video or (call.output_layout and call.output_layout.video):
            with arrays.on_their_stream(*frames.parts_of(image), *frames.parts_of(out)):
                return self._run_frame(image, out, call), 0
        if type(image) is np.ndarray:
            return self._run(image, out, call, lights)
        with arrays.on_their_stream(image, out):
            return self._run(image, out, call, lights)

    def _run(
        self, image: ImageLike, out: ImageLike | None, call: Call, lights: Lights | None
    ) -> tuple[ImageLike, SupportsInt]:
        layout = call.layout
        output_layout = call.output_layout or layout
        source = layout.channels_last(arrays.pixels(image, self.conversion.space))
        shape = output_layout.shape(source.shape[:-1], output_layout.channels_for(source.shape[-1], layout))
        result = results.result_for(image, out, shape, call.dtype, source)
        target = output_layout.channels_last(result.view)
        planned = self._planned_call(source, target, call, lights is not None)

        clipped: SupportsInt = 0
        if source.size:
            if out is not None:
                source = arrays.copy_if_overlapping(source, target)
            if lights is not None:
                planned.backend.adapt_each(planned.plan, source, target, planned.threads, lights)
            else:
                count = call.count_clipped or planned.quantizes
                clipped = planned.backend.adapt(planned.plan, source, target, planned.threads, count)
                is_like_image = target is result.view and (target.dtype, target.shape) == (source.dtype, source.shape)
                is_simple = type(image) is np.ndarray and source is image
                if is_simple and is_like_image and len(self._repeatable) < _MOST_PLANNED:
                    self._repeatable[source.dtype, source.shape, call] = planned
        if planned.quantizes and not call.count_clipped and looks_unscaled(source, clipped):
            warnings.warn(UNSCALED, stacklevel=5)
        given = result.finished()
        if masks.is_masked(image) and (out is None or masks.is_masked(out)):
            given = masks.applied(masks.adapted(image, layout, output_layout), given)
        return given, clipped

    def _run_frame(self, image: ImageLike, out: ImageLike | None, call: Call) -> ImageLike:
        source = frames.picture_of(image, call.layout)
        output_layout = call.output_layout or call.layout
        dtype = call.dtype
        if dtype is None and out is None and output_layout.video and output_layout != call.layout:
            dtype = output_layout.video.usual_dtype
        target = frames.Target(image, source, out, output_layout, dtype)
        planned = self._planned_call(source[0], target.picture[0], call)
        if source[0].size:
            if out is not None:
                source = frames.copy_if_overlapping(source, target.picture, planned.plan.by_cells)
            planned.backend.adapt_frame(planned.plan, source, target.picture, planned.threads)
        result: ImageLike = target.finished()
        return result
