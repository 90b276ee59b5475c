"""Which processor a batch of files runs on.

With codecs on the CPU, copying a picture to a GPU and back costs more than the CPU's whole pass. So `auto` takes a
GPU only for files that it can decode and encode too, or if the CPU extension is missing. Trying a GPU makes a context
of hundreds of megabytes on it, so that waits until the files are known.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from gpucat import backends
from gpucat.backends import cpu
from gpucat.io import gpu_codecs
from gpucat.system import devices
from gpucat.system.errors import BackendError, cause
from gpucat.transform import Transform


class Route(NamedTuple):
    host: str | None  # the backend for files that gain nothing from a GPU; None if a GPU was asked for
    gpus: list[str]
    gpu_codecs: bool = False
    note: str | None = None  # why a GPU, or its codecs, are not used

    @property
    def backends(self) -> list[str]:
        return self.gpus or [str(self.host)]


@cache
def fault_of(backend: str) -> str | None:
    """Why a GPU cannot convert a few pixels, if it cannot. CuPy counts those that are too old or full too."""
    transform = Transform("A")
    pixels = np.arange(0, 240, 5, dtype=np.uint8).reshape(-1, 3)
    try:
        found = devices.on_its_own_thread(backend, lambda: transform(pixels, backend=backend))
    except Exception as error:
        return cause(error)
    return "its results are wrong" if np.abs(found - transform(pixels, backend="numpy").astype(int)).max() > 1 else None


def _codec_fault(names: Sequence[str]) -> str | None:
    return next(filter(None, (gpu_codecs.fault(name) for name in names)), None)


def _asked_for(numbers: Sequence[int]) -> Route:
    names = [backends.select(f"cuda:{number}").name for number in dict.fromkeys(numbers or range(devices.count()))]
    for name in names:
        if fault := fault_of(name):
            raise BackendError(f"{name} cannot be used: {fault}")
    fault = _codec_fault(names)
    return Route(
        None, names, not fault, f"JPEGs took the CPU's codecs: {fault}" if fault and gpu_codecs.is_wanted() else None
    )


def _passed_over(host: str, why: str) -> Route:
    return Route(host, [], note=f"The GPU was passed over, as copies would cost more than it saves: {why}")


def _automatic(has_jpegs: bool) -> Route:
    is_compiled = bool(cpu.instruction_sets())
    host = backends.select("cpu" if is_compiled else "numpy").name
    if (is_compiled and not has_jpegs) or not devices.usable():
        return Route(backends.select("auto").name, [])
    if is_compiled and (absence := gpu_codecs.absence()):
        return _passed_over(host, absence)
    faults = {name: fault_of(name) for name in (f"cuda:{number}" for number in range(devices.count()))}
    working = [name for name, fault in faults.items() if not fault]
    note = "; ".join(f"{name} failed its self-check: {fault}" for name, fault in faults.items() if fault) or None
    if not working:
        return Route(host, [], note=note)
    fault = _codec_fault(working)
    if fault and is_compiled:
        return _passed_over(host, fault)
    return Route(host if is_compiled else None, working, not fault, note)


def choose(backend: str, numbers: Sequence[int] = (), has_jpegs: bool = True) -> Route:
    """`numbers` are those of the GPUs to use. By default all are. `has_jpegs` is whether any JPEG is to stay one."""
    kind = str(backend).lower()
    if numbers and kind not in ("auto", "cuda"):
        raise ValueError(f"devices can be chosen for the cuda backend, not for {backend}")
    if numbers or kind == "cuda":
        return _asked_for(numbers)
    if kind == "auto":
        return _automatic(has_jpegs)
    name = backends.select(backend).name
    number = devices.number_of(name)
    return Route(name, []) if number is None else _asked_for([number])
