"""Latency in a camera loop, and the memory that a call allocates."""

import tracemalloc
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.timing import header, row
from gpucat import Layout, Space, Transform
from gpucat.diagnostics.bench import picture, wall_clock


def report(name: str, work: Callable[[], object], calls: int) -> None:
    median, worst = np.percentile([wall_clock(work) for _ in range(calls)], (50, 99)) * 1e6
    tracemalloc.start()
    work()
    allocated = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    row(name, f"{median:,.0f}", f"{worst:,.0f}", f"{allocated:,}")


if __name__ == "__main__":
    header("Call", "Median (µs)", "99th percentile (µs)", "Bytes allocated")
    transform = Transform("A")
    tiny = picture(64)
    whites = iter(np.random.default_rng(0).uniform(0.3, 0.4, (20_000, 2)))
    report("9×7 uint8, `out=`", partial(transform, tiny, tiny.copy()), 20_000)
    report("A Transform for a new white", lambda: Transform(next(whites)), 5000)
    report("The same, and its first call", lambda: Transform(next(whites))(tiny, tiny), 5000)
    camera = Transform("A", space=Space.from_matrix(np.eye(3) + 0.1), output_space="srgb")
    for name, size in (("1080p", (1080, 1920)), ("4K", (2160, 3840))):
        sensor = np.random.default_rng(0).integers(0, 4096, (*size, 3), np.uint16)
        frame = sensor.astype(np.uint8)
        levels = Layout(bits=12, black=256)
        report(f"{name} BGR uint8", partial(transform, frame, frame.copy(), layout="bgr"), 300)
        report(f"{name} 12-bit sensor to sRGB uint8", partial(camera, sensor, frame, layout=levels), 300)
