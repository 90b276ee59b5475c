"""Runs host arrays through a GPU in chunks, so that upload, kernel and download overlap."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle

import cupy
import numpy as np

from gpucat.arrays.types import View
from gpucat.backends.chunks import chunks
from gpucat.system.devices import OUT_OF_MEMORY

LANES = 3  # one for each of upload, kernel and download
LARGEST = 16 << 20  # bytes per lane; powers of two, as pinned memory is rounded to one
SMALLEST = 64 << 10
_ALIGNMENT = 256


def pinned_bytes(size: int) -> View:
    """Memory that a GPU reads and writes directly. CuPy's pool keeps it for the next picture."""
    try:
        return np.frombuffer(cupy.cuda.alloc_pinned_memory(size), np.uint8, size)
    except cupy.cuda.runtime.CUDARuntimeError:  # ordinary memory only costs a copy
        return np.empty(size, np.uint8)


def _is_pinned(array: View) -> bool:
    runtime = cupy.cuda.runtime
    return array.flags.c_contiguous and runtime.pointerGetAttributes(array.ctypes.data).type == runtime.memoryTypeHost


class Lane:
    """A stream, with a pinned buffer and a device buffer that hold one chunk of every array."""

    def __init__(self, size: int) -> None:
        self.stream = cupy.cuda.Stream(non_blocking=True)
        self.size = size
        self._host = np.frombuffer(cupy.cuda.alloc_pinned_memory(size), np.uint8, size)
        with self.stream:
            self._device = cupy.cuda.alloc(size)
            self.counter = cupy.empty(1, np.uint64)
        self._waiting: tuple[View, View] | None = None

    def submit(self, launch: Callable[..., None], sources: Sequence[View], target: View, count: bool) -> None:
        staged = []
        on_device = []
        offset = 0
        for array in (*sources, target):
            shape = (array.size // array.shape[-1], array.shape[-1])
            buffer = self._host[offset : offset + array.nbytes].view(array.dtype).reshape(array.shape)
            staged.append(array if _is_pinned(array) else buffer)
            on_device.append(cupy.ndarray(shape, array.dtype, self._device + offset))
            offset += -(-array.nbytes // _ALIGNMENT) * _ALIGNMENT
        for source, pinned, device in zip(sources, staged, on_device, strict=False):
            if pinned is not source:
                pinned[...] = source
            device.data.copy_from_host_async(pinned.ctypes.data, pinned.nbytes, self.stream)
        with self.stream:
            launch(*on_device, self.counter if count else None)
        on_device[-1].data.copy_to_host_async(staged[-1].ctypes.data, target.nbytes, self.stream)
        self._waiting = staged[-1], target

    def collect(self) -> None:
        """Waits for the chunk in flight, if any, and delivers it. The buffers are then free."""
        if self._waiting:
            (result, target) = self._waiting
            self._waiting = None
            self.stream.synchronize()
            if result is not target:
                target[...] = result


_idle: defaultdict[int, list[list[Lane]]] = defaultdict(list)  # by device; pinned memory is costly to make


def _allocate() -> list[Lane]:
    size = LARGEST
    while True:
        try:
            return [Lane(size) for _ in range(LANES)]
        except (cupy.cuda.memory.OutOfMemoryError, cupy.cuda.runtime.CUDARuntimeError) as error:
            if size == SMALLEST or getattr(error, "status", OUT_OF_MEMORY) != OUT_OF_MEMORY:
                raise
        size //= 2


@contextmanager
def _borrowed_lanes() -> Iterator[list[Lane]]:
    """Each caller has its own lanes. After an error they are dropped, as work may still be queued."""
    idle = _idle[cupy.cuda.runtime.getDevice()]
    try:
        lanes = idle.pop()
    except IndexError:
        lanes = _allocate()
    yield lanes
    idle.append(lanes)


def stream_through(launch: Callable[..., None], sources: Sequence[View], target: View, count: bool) -> int:
    """Calls `launch(*sources, target, counter)` on device copies of each chunk. Without `count` the counter is None."""
    with _borrowed_lanes() as lanes:
        pixel_bytes = sum(array.shape[-1] * array.itemsize for array in (*sources, target))
        fits = (lanes[0].size - 3 * _ALIGNMENT) // pixel_bytes
        # An image that would fit in one lane is still split, unless it is small.
        most = min(fits, max(math.prod(target.shape[:-1]) // LANES + 1, 1 << 16))
        for lane in lanes if count else ():
            lane.counter.data.memset_async(0, lane.counter.nbytes, lane.stream)
        for lane, index in zip(cycle(lanes), chunks(target.shape[:-1], most)):
            lane.collect()
            lane.submit(launch, [source[index] for source in sources], target[index], count)
        for lane in lanes:
            lane.collect()
        return sum(int(lane.counter.get(lane.stream)[0]) for lane in lanes) if count else 0
