"""The three ways of running a pass, behind one protocol."""

import warnings
from collections.abc import Sequence
from functools import cache

from gpucat.backends.protocol import Backend, BackendError

__all__ = ["Backend", "BackendError", "for_files", "select"]


@cache
def select(name: str, on_device: bool = False) -> Backend:
    """The backend for `auto`, `numpy`, `cpu`, `cpu:avx2`, `cuda` or `cuda:1`. Only `auto` falls back."""
    if not isinstance(name, str):
        raise TypeError(f"backend must be a name, not {name!r}")
    kind, _, variant = name.lower().partition(":")
    if kind not in ("auto", "cpu", "cuda", "numpy") or (variant and kind in ("auto", "numpy")):
        raise ValueError(f"unknown backend {name!r}; choose from auto, cpu, cuda, numpy")
    if kind == "cuda" or (kind == "auto" and on_device):
        from gpucat.backends.cuda import devices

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


def for_files(name: str, numbers: Sequence[int] = ()) -> list[str]:
    """The backends for a batch of files: one for each GPU (all, or those with these `numbers`), or one CPU's."""
    from gpucat.backends.cuda import devices

    kind = str(name).lower()
    if numbers and kind not in ("auto", "cuda"):
        raise ValueError(f"devices can be chosen for the cuda backend, not for {name}")
    if numbers or kind == "cuda" or (kind == "auto" and devices.usable()):
        return [select(f"cuda:{number}").name for number in dict.fromkeys(numbers or range(devices.count()))]
    return [select(name).name]
