"""Measuring how fast each backend runs on this machine."""

import math
import statistics
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import DTypeLike

from gpucat import arrays, io
from gpucat.arrays.types import Pixels, View
from gpucat.batch.convert import routes
from gpucat.batch.convert.conversion import convert
from gpucat.difference import delta_e
from gpucat.io import gpu_codecs
from gpucat.system import machine
from gpucat.transform import Transform

Timer = Callable[[Callable[[], object]], float]
_SLOW_PIXELS = 1_000_000  # NumPy's speed does not depend on the size, so it is timed on no more


@dataclass(frozen=True)
class Timing:
    """The median of the runs after a warm-up. `spread` is their interquartile range, as a share of it."""

    backend: str
    work: str
    dtype: str
    megapixels: float
    megapixels_per_second: float
    spread: float
    gigabytes_per_second: float | None = None  # read and written
    share_of_copy: float | None = None  # of the bandwidth of a plain copy on the same device


def wall_clock(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _cuda_events(work: Callable[[], object]) -> float:
    import cupy

    start = cupy.cuda.Event()
    end = cupy.cuda.Event()
    start.record()
    work()
    end.record()
    end.synchronize()
    return float(cupy.cuda.get_elapsed_time(start, end)) / 1000


def timed(work: Callable[[], object], repeats: int, timer: Timer = wall_clock) -> tuple[float, float]:
    """Median seconds, and the spread."""
    timer(work)
    runs = [max(timer(work), 1e-9) for _ in range(repeats)]
    low, high = np.percentile(runs, (25, 75)).tolist()
    return statistics.median(runs), (high - low) / statistics.median(runs)


def picture(pixels: int, dtype: DTypeLike = np.uint8, seed: int = 0) -> Pixels:
    """Smooth colour with a little noise, which compresses about as a photograph does."""
    height = max(round(math.sqrt(pixels * 0.75)), 1)
    rng, y, x = np.random.default_rng(seed), *np.ogrid[0 : 1 : height * 1j, 0 : 1 : max(pixels // height, 1) * 1j]
    waves = [
        np.sin(a * x + p).astype(np.float32) * np.cos(b * y + p).astype(np.float32)
        for a, b, p in rng.uniform(3, 30, (3, 3))
    ]
    values = np.stack(waves, axis=2) * 0.4 + 0.48 + 0.04 * rng.random((*waves[0].shape, 1), np.float32)
    top = 1 if np.dtype(dtype).kind == "f" else 256 ** np.dtype(dtype).itemsize - 1
    return np.asarray(values * top).astype(dtype)


def _jobs(pixels: Pixels, methods: Sequence[str]) -> Iterator[tuple[str, Callable[..., object], list[Pixels]]]:
    """A name, a function and its arrays, of which the last is written."""
    space = "linear-srgb" if pixels.dtype.kind == "f" else "srgb"
    for method in methods:
        yield method, Transform("A", method=method, space=space), [pixels, np.empty_like(pixels)]

    def difference(a: View, b: View, out: View, backend: str, threads: int) -> None:
        delta_e(a, b, space=space, backend=backend, threads=threads, out=out)

    result = np.empty(pixels.shape[:2], np.promote_types(pixels.dtype, np.float32))
    yield "CIEDE2000", difference, [pixels, pixels[::-1].copy(), result]


def _copy_bandwidth(source: View, repeats: int, threads: int) -> float:
    """In bytes a second, read and written."""
    target = source.copy()
    if arrays.on_device(source):
        work = partial(target.data.copy_from_device_async, source.data, source.nbytes)  # type: ignore[attr-defined]
        return float(2 * source.nbytes / timed(work, repeats, _cuda_events)[0])
    from concurrent.futures import ThreadPoolExecutor

    parts = [np.array_split(array, threads) for array in (target, source)]
    with ThreadPoolExecutor(threads) as pool:
        split = timed(lambda: list(pool.map(np.copyto, *parts)), repeats)[0]
    return float(2 * source.nbytes / min(split, timed(partial(np.copyto, target, source), repeats)[0]))


def kernels(
    backend: str,
    methods: Sequence[str],
    dtypes: Sequence[str],
    sizes: Sequence[float],
    repeats: int,
    threads: int | None,
) -> Iterator[Timing]:
    """On a GPU each is timed twice: the kernel alone, by CUDA events, and from host to host, by the clock."""
    threads = 1 if backend == "numpy" else machine.thread_count(threads)
    counts = dict.fromkeys(min(round(size * 1e6), _SLOW_PIXELS if backend == "numpy" else 1 << 62) for size in sizes)

    def rows(pixels: Pixels, place: Callable[[Pixels], View], timer: Timer, label: str) -> Iterator[Timing]:
        copy = _copy_bandwidth(place(pixels), repeats, threads)
        megapixels = pixels.size / 3e6
        for name, function, operands in _jobs(pixels, methods):
            seconds, spread = timed(
                partial(function, *map(place, operands), backend=backend, threads=threads), repeats, timer
            )
            speed = sum(array.nbytes for array in operands) / seconds
            yield Timing(
                label, name, pixels.dtype.name, megapixels, megapixels / seconds, spread, speed / 1e9, speed / copy
            )

    for pixels in (picture(count, arrays.pixel_type(dtype)) for count in counts for dtype in dtypes):
        if backend.startswith("cuda"):
            import cupy

            with cupy.cuda.Device(int(backend.partition(":")[2] or 0)):
                yield from list(rows(pixels, cupy.asarray, _cuda_events, f"{backend} kernel"))
        yield from rows(
            pixels, np.asarray, wall_clock, f"{backend} with transfer" if backend.startswith("cuda") else backend
        )


def file_routes(
    backend: str, folder: Path | None, megapixels: float, repeats: int, jobs: int | None
) -> Iterator[Timing]:
    """A GPU is timed with the CPU's codecs and, if it can run them, with its own."""
    if not backend.startswith("cuda"):
        yield files(backend, folder, megapixels, repeats, jobs)
        return
    if routes.choose(backend).gpu_codecs:
        yield replace(files(backend, folder, megapixels, repeats, jobs), backend=f"{backend} with GPU codecs")
    with gpu_codecs.turned_off():
        timing = files(backend, folder, megapixels, repeats, jobs)
    yield replace(timing, backend=f"{backend} with CPU codecs")


def files(backend: str, folder: Path | None, megapixels: float, repeats: int, jobs: int | None) -> Timing:
    """From files to files, in a temporary folder. With no `folder`, JPEGs are made for it."""
    with tempfile.TemporaryDirectory() as scratch:
        if folder is None:
            for seed in range(8):
                io.write(Path(scratch, "in", f"{seed}.jpg"), picture(round(megapixels * 1e6), seed=seed), quality=90)
        run = partial(
            convert,
            folder or Path(scratch, "in"),
            Path(scratch, "out"),
            "A",
            backend=backend,
            jobs=jobs,
            overwrite=True,
        )
        reports = []
        seconds, spread = timed(lambda: reports.append(run()), repeats)
    report = reports[-1]
    if not report.done:
        raise ValueError(f"no file of {folder} could be converted: {next(r.error for r in report if r.error)}")
    return Timing(
        backend,
        f"{report.done} files",
        "" if folder else "JPEG",
        report.pixels / 1e6,
        report.pixels / 1e6 / seconds,
        spread,
    )


def best_backends(candidates: Iterable[str]) -> list[str]:
    """The first of each kind, from names such as `cpu:avx2`."""
    best: dict[str, str] = {}
    for name in candidates:
        best.setdefault(name.partition(":")[0], name)
    return list(best.values())
