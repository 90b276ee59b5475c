"""The CUDA backend: one elementwise kernel per call, on device arrays or streamed from the host."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gpucat.backends import arrays
from gpucat.backends.cuda import devices
from gpucat.backends.plan import Pass, Side
from gpucat.backends.protocol import BackendError
from gpucat.backends.types import View
from gpucat.colorimetry.formulas import Formula


def _channels(array: View, side: Side, count: int) -> list[View]:
    return [array[..., c] for c in side.positions[:count]]


class CudaBackend:
    def __init__(self, device: str = "") -> None:
        visible = devices.count()
        if device and not (device.isdecimal() and int(device) < visible):
            raise BackendError(f"there is no GPU {device}; those visible are numbered 0 to {visible - 1}")
        self._device = int(device) if device else None  # for host arrays; None is the current one
        self.name = f"cuda:{device}" if device else "cuda"

    def _run(self, launch: Callable[..., None], sources: Sequence[View], target: View, count: bool) -> int:
        import cupy

        from gpucat.backends.cuda.streaming import stream_through

        with devices.explained():
            if isinstance(target, np.ndarray):
                with cupy.cuda.Device(self._device):
                    return stream_through(launch, sources, target, count)
            if self._device not in (None, arrays.gpu_number(target)):
                raise ValueError(f"the array is on GPU {arrays.gpu_number(target)}, not on {self.name}")
            with arrays.device_of(target):
                launch(*sources, target, None)
            return 0  # a count would need a wait

    def adapt(self, plan: Pass, source: View, target: View, threads: int, count: bool) -> int:
        from gpucat.backends.cuda.source import adaptation

        def launch(pixels: View, result: View, counter: Any) -> None:
            counters = [counter] if count and counter is not None else []
            key = (arrays.gpu_number(pixels), bool(counters))
            channels = pixels.shape[-1]
            if key not in plan.reader.prepared:
                plan.reader.prepared[key] = adaptation(plan, channels, bool(counters))
            outputs = _channels(result, plan.writer, channels) + counters
            plan.reader.prepared[key](_channels(pixels, plan.reader, channels), outputs)

        return self._run(launch, [source], target, count)

    def compare(
        self, readers: tuple[Side, Side], formula: Formula, images: tuple[View, View], target: View, threads: int
    ) -> None:
        from gpucat.backends.cuda.source import comparison

        def launch(standard: View, sample: View, result: View, counter: Any) -> None:
            program = comparison(readers, formula, result.itemsize == 8, arrays.gpu_number(result))
            program(_channels(standard, readers[0], 3) + _channels(sample, readers[1], 3), [result[..., 0]])

        self._run(launch, images, target, False)
