"""Which processor a batch of files runs on.

With codecs on the CPU, copying a picture to a GPU and back costs more than the CPU's whole pass. So `auto` takes a
GPU only if that can decode and encode too, or if the CPU extension is missing.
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
    backends: list[str]  # one for each GPU, or the CPU's
    gpu_codecs: bool = False
    note: str | None = None  # why a GPU, or its codecs, are not used


@cache
def fault_of(backend: str) -> str | None:
    """Why a GPU cannot convert a few pixels, if it cannot. CuPy counts those that are too old or full too."""
    transform = Transform("A")
    pixels = np.arange(0, 240, 5, dtype=np.uint8).reshape(-1, 3)
    try:
        found = transform(pixels, backend=backend)
    except Exception as error:
        return cause(error)
    return "its results are wrong" if np.abs(found - transform(pixels, backend="numpy").astype(int)).max() > 1 else None


def _codec_fault(names: Sequence[str]) -> str | None:
    return next(filter(None, (gpu_codecs.fault(int(name.removeprefix("cuda:"))) for name in names)), None)


def _asked_for(numbers: Sequence[int]) -> Route:
    names = [backends.select(f"cuda:{number}").name for number in dict.fromkeys(numbers or range(devices.count()))]
    for name in names:
        if fault := fault_of(name):
            raise BackendError(f"{name} cannot be used: {fault}")
    fault = _codec_fault(names)
    return Route(
        names, not fault, f"JPEGs took the CPU's codecs: {fault}" if fault and gpu_codecs.is_wanted() else None
    )


def _automatic() -> Route:
    host = [backends.select("auto").name] if cpu.instruction_sets() or not devices.usable() else ["numpy"]
    if not devices.usable():
        return Route(host)
    faults = {name: fault_of(name) for name in (f"cuda:{number}" for number in range(devices.count()))}
    working = [name for name, fault in faults.items() if not fault]
    note = "; ".join(f"{name} failed its self-check: {fault}" for name, fault in faults.items() if fault) or None
    if not working:
        return Route(host, note=note)
    fault = _codec_fault(working)
    if fault and cpu.instruction_sets():
        return Route(host, note=f"The GPU was passed over, as copies would cost more than it saves: {fault}")
    return Route(working, not fault, note)


def choose(backend: str, numbers: Sequence[int] = ()) -> Route:
    """`numbers` are those of the GPUs to use. By default all are."""
    kind = str(backend).lower()
    if numbers and kind not in ("auto", "cuda"):
        raise ValueError(f"devices can be chosen for the cuda backend, not for {backend}")
    if numbers or kind == "cuda":
        return _asked_for(numbers)
    if kind == "auto":
        return _automatic()
    name = backends.select(backend).name
    return _asked_for([int(name.removeprefix("cuda:"))]) if name.startswith("cuda:") else Route([name])
