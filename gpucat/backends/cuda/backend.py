"""The CUDA backend: one elementwise kernel per call, on device arrays or on copies of host arrays.

`backends.select` imports this module only once CuPy is known to load.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, SupportsInt, cast

import cupy
import numpy as np

from gpucat import arrays
from gpucat.arrays.types import Planes, View
from gpucat.backends.cuda import source, streaming, video
from gpucat.backends.plan import Pass, Side
from gpucat.backends.protocol import DeviceWhites, Lights
from gpucat.colorimetry.formulas import Formula
from gpucat.system import devices
from gpucat.system.errors import BackendError


def _with_channels(planes: Sequence[View]) -> list[View]:
    """The frame kernels index every plane by row, column and channel."""
    return [plane if plane.ndim == 3 else plane[..., None] for plane in planes]


def _uploaded(lights: Lights, precision: type[np.floating[Any]]) -> Any:
    """What is on the host goes up in the kernel's precision, as most GPUs are slow with doubles."""
    if not isinstance(lights, DeviceWhites):
        return cupy.asarray(np.ravel(lights), precision)
    start, end = (xy if arrays.on_device(xy) else cupy.asarray(xy, precision) for xy in (lights.source, lights.target))
    return DeviceWhites(start, end, lights.gains)


def _adapt(plan: Pass, pixels: Any, result: Any, counter: Any = None) -> None:
    both = pixels, result
    channels = pixels.shape[-1], result.shape[-1]
    path = source.path_for(both)
    counts = counter is not None
    key = pixels.data.device_id, channels, path, counts
    if (kernel := plan.reader.prepared.get(key)) is None:
        kernel = plan.reader.prepared[key] = source.adaptation(plan, channels, path, counts)
    kernel(both, (), (counter,) if counts else ())


def _adapt_and_count(plan: Pass, pixels: Any, result: Any) -> SupportsInt:
    """The count stays on the device until it is made an int, so that a caller may wait once for many."""
    counter = cupy.zeros(1, np.uint64)
    _adapt(plan, pixels, result, counter)
    count: SupportsInt = counter.reshape(())
    return count


class CudaBackend:
    def __init__(self, device: str = "") -> None:
        visible = devices.count()
        if device and not (device.isdecimal() and int(device) < visible):
            raise BackendError(f"there is no GPU {device}; those visible are numbered 0 to {visible - 1}")
        self._device = int(device) if device else None  # for host arrays; None is the current one
        self.name = f"cuda:{device}" if device else "cuda"

    def _on_gpu_of(self, target: Any, work: Callable[..., Any], *arguments: object) -> Any:
        """Does the work on the target's GPU or, for a host array, on this backend's."""
        number = self._device if type(target) is np.ndarray else target.data.device_id
        if self._device not in (None, number):
            raise ValueError(f"the array is on GPU {number}, not on {self.name}")
        try:
            if number is None or number == cupy.cuda.runtime.getDevice():
                return work(*arguments)
            with cupy.cuda.Device(number):
                return work(*arguments)
        except Exception:
            with devices.explained():
                raise

    def _whole(self, launch: Callable[..., None], sources: Sequence[View], targets: Sequence[View]) -> None:
        """For kernels that need whole arrays. Those on the host are copied there and back."""

        def through_copies() -> None:
            results = [cupy.empty(target.shape, target.dtype) for target in targets]
            launch([cupy.asarray(array) for array in sources], results)
            for target, result in zip(targets, results, strict=True):
                target[...] = result.get()

        if arrays.on_device(targets[0]):
            self._on_gpu_of(targets[0], launch, sources, targets)
        else:
            self._on_gpu_of(targets[0], through_copies)

    def adapt(self, plan: Pass, pixels: View, target: View, threads: int, count: bool) -> SupportsInt:
        if not arrays.on_device(target):
            launch = partial(_adapt, plan)
            return int(self._on_gpu_of(target, streaming.stream_through, launch, [pixels], target, count))
        if count:
            return cast(SupportsInt, self._on_gpu_of(target, _adapt_and_count, plan, pixels, target))
        self._on_gpu_of(target, _adapt, plan, pixels, target)
        return 0

    def adapt_each(self, plan: Pass, pixels: View, target: View, threads: int, lights: Lights) -> None:
        def launch(sources: Sequence[View], targets: Sequence[View]) -> None:
            both = sources[0], targets[0]
            image_pixels = math.prod(pixels.shape[1:-1])
            path = source.path_for(both, image_pixels)
            uploaded = _uploaded(lights, np.float64 if plan.double else np.float32)
            numbers = [uploaded.source, uploaded.target] if isinstance(uploaded, DeviceWhites) else [uploaded]
            kernel = source.adaptation(plan, (pixels.shape[-1], target.shape[-1]), path, False, uploaded)
            kernel(both, (image_pixels // (path.run or 1), *numbers))

        self._whole(launch, [pixels], [target])

    def adapt_frame(self, plan: Pass, frame: Planes, target: Planes, threads: int) -> None:
        def launch(sources: Sequence[View], targets: Sequence[View]) -> None:
            channels = 3 if plan.writer.video else targets[0].shape[-1]
            key = arrays.gpu_number(targets[0]), channels
            if (program := plan.reader.prepared.get(key)) is None:
                program = plan.reader.prepared[key] = video.adaptation(plan, channels)
            rows, columns = targets[-1].shape[:2]
            program([columns, *_with_channels(sources)], _with_channels(targets), size=rows * columns)

        self._whole(launch, frame, target)

    def compare(
        self, readers: tuple[Side, Side], formula: Formula, images: tuple[View, View], target: View, threads: int
    ) -> None:
        def launch(standard: View, sample: View, result: View, counter: Any = None) -> None:
            views = standard, sample, result
            channels = standard.shape[-1], sample.shape[-1]
            path = source.path_for(views)
            source.comparison(readers, formula, channels, result.dtype, path, arrays.gpu_number(result))(views)

        if arrays.on_device(target):
            self._on_gpu_of(target, launch, *images, target)
        else:
            self._on_gpu_of(target, streaming.stream_through, launch, images, target, False)

    def compare_frames(
        self, readers: tuple[Side, Side], formula: Formula, frames: tuple[Planes, Planes], target: View, threads: int
    ) -> None:
        def launch(sources: Sequence[View], targets: Sequence[View]) -> None:
            program = video.comparison(readers, formula, target.dtype, arrays.gpu_number(targets[0]))
            program([target.shape[1], *_with_channels(sources)], targets, size=target.size)

        self._whole(launch, [*frames[0], *frames[1]], [target])
