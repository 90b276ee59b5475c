"""The three ways of running a pass, behind one protocol."""

import warnings
from collections.abc import Callable
from functools import cache

from gpucat.arrays.types import View
from gpucat.backends.protocol import Backend

__all__ = ["Backend", "allocator", "select"]


@cache
def select(name: str, on_device: bool = False) -> Backend:
    """The backend for `auto`, `numpy`, `cpu`, `cpu:avx2`, `cuda` or `cuda:1`. Only `auto` falls back."""
    if not isinstance(name, str):
        raise TypeError(f"backend must be a name, not {name!r}")
    kind, _, variant = name.lower().partition(":")
    if kind not in ("auto", "cpu", "cuda", "numpy") or (variant and kind in ("auto", "numpy")):
        raise ValueError(f"unknown backend {name!r}; choose from auto, cpu, cuda, numpy")
    if kind == "cuda" or (kind == "auto" and on_device):
        from gpucat.system import devices

        devices.cupy()  # which says what is wrong if it does not load
        from gpucat.backends.cuda.backend import CudaBackend

        return CudaBackend(variant)
    if on_device:
        raise ValueError(f"the {kind} backend cannot read an array that is on a GPU; use backend='cuda'")
    from gpucat.backends import cpu

    if kind == "cpu" or (kind == "auto" and cpu.instruction_sets()):
        return cpu.CpuBackend(variant)
    if kind == "auto":
        warnings.warn(f"gpucat is on its slow NumPy path: {cpu.MISSING}", RuntimeWarning, stacklevel=4)
    from gpucat.backends.reference import NumpyBackend

    return NumpyBackend()


def allocator(name: str) -> Callable[[int], View] | None:
    """What gives host memory that this backend takes without a copy, if that is not any memory."""
    if not name.startswith("cuda"):
        return None
    from gpucat.backends.cuda.streaming import pinned_bytes

    return pinned_bytes
