"""Finding GPUs, and saying what is wrong when there is none. This module works without CuPy."""

import ctypes
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from gpucat.system.errors import BackendError
from gpucat.system.extras import install_command

_T = TypeVar("_T")
_WHEELS = f"{install_command('cuda13')} for a CUDA 13 driver, or cuda12 for CUDA 12 (nvidia-smi shows which)"
_FOR_OLD_GPUS = f"remove CuPy and {install_command('cuda12')}, or use --backend cpu"
OUT_OF_MEMORY = 2  # this and the numbers below are values of cudaError_t
_NO_DRIVER = (34, 35)  # a stub, or one that is too old
_NO_DEVICE = 100
_ADVICE = {
    OUT_OF_MEMORY: "memory is exhausted; close other programs that use the GPU, or lower --jobs",
    46: "the GPU is busy or reserved by another process; see nvidia-smi",
    _NO_DEVICE: "the NVIDIA driver sees no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES",
    209: f"this CuPy does not support this GPU; remove it, then {_WHEELS}",
    222: f"the driver is older than the CUDA compiler; update it, or {_WHEELS}",
    803: "the NVIDIA kernel module and its libraries differ in version; reboot, or reinstall the driver",
}


@cache
def cupy() -> Any:
    """CuPy, or a BackendError that says how to get it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            import cupy as module
    except ImportError as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise BackendError(f"the cuda backend needs CuPy, which is not installed: {_WHEELS}") from None
        cause = str(error).strip().splitlines()
        reason = next((line.strip() for line in reversed(cause) if "Error" in line), cause[0] if cause else "")
        raise BackendError(
            f"CuPy is installed but does not load ({reason}), so its wheel may not match this machine's "
            f"CUDA. Remove every cupy package, then {_WHEELS}"
        ) from None
    return module


def _driver_advice() -> str:
    driver = cupy().cuda.runtime.driverGetVersion() // 1000
    wheel = cupy().cuda.driver.get_build_version() // 1000
    if not driver:
        return "no NVIDIA driver was found. Install one (in a container, pass --gpus all), or use --backend cpu"
    mend = f"remove CuPy and {install_command(f'cuda{driver}')}" if driver >= 12 else "use --backend cpu"
    return f"CuPy was built for CUDA {wheel}, but the driver supports CUDA {driver}. Update the driver, or {mend}"


def _is_too_old(error: Exception) -> bool:
    return "--gpu-architecture" in str(error)  # NVRTC's word for it


@contextmanager
def explained() -> Iterator[None]:
    """Turns CUDA's errors into a BackendError that says what to do."""
    try:
        yield
    except Exception as error:
        if _is_too_old(error):
            raise BackendError(f"this GPU is too old for the CUDA compiler that CuPy has; {_FOR_OLD_GPUS}") from error
        if isinstance(error, BackendError) or not isinstance(error, RuntimeError | MemoryError):
            raise
        status = (
            OUT_OF_MEMORY if isinstance(error, cupy().cuda.memory.OutOfMemoryError) else getattr(error, "status", None)
        )
        if status in _NO_DRIVER:
            raise BackendError(f"the cuda backend is not available: {_driver_advice()}") from None
        if "nvrtc" in str(error).lower() or "headers" in str(error):
            raise BackendError(f"CuPy cannot find the CUDA compiler ({error}): {_WHEELS}") from error
        if status is None:
            raise
        advice = _ADVICE.get(status, "run `gpucat doctor`, or use --backend cpu")
        raise BackendError(f"CUDA failed ({error}): {advice}") from error


def count() -> int:
    """The number of visible GPUs, at least 1; or a BackendError. `is_available()` would hide the reason."""
    with explained():
        found = int(cupy().cuda.runtime.getDeviceCount())
    if not found:
        raise BackendError(f"the cuda backend is not available: {_ADVICE[_NO_DEVICE]}")
    return found


@cache
def usable() -> bool:
    """Whether CuPy sees a GPU. Looking for the driver first spares a machine with none CuPy's slow import."""
    if "cupy" not in sys.modules:
        try:
            ctypes.CDLL("nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1")
        except OSError:
            return False
    try:
        count()
    except BackendError:
        return False
    return True


def describe(device: int) -> str:
    with explained():
        properties = cupy().cuda.runtime.getDeviceProperties(device)
    architecture = f"sm_{properties['major']}{properties['minor']}"
    return f"{properties['name'].decode()}, {architecture}, {properties['totalGlobalMem'] / 2**30:.0f} GiB"


def number_of(backend: str) -> int | None:
    """That of the GPU which a backend names, if it names one."""
    kind, _, number = backend.partition(":")
    return int(number) if kind == "cuda" and number.isdecimal() else None


def give_thread_to(backend: str) -> None:
    """Makes a named GPU this thread's for good, with a stream of its own.

    Leaving a CuPy `Device` block sets the thread's earlier GPU again, which is 0, and that makes a context there.
    """
    if (number := number_of(backend)) is not None:
        with explained():
            cupy().cuda.Device(number).use()
            cupy().cuda.Stream(non_blocking=True).use()


def on_its_own_thread(backend: str, work: Callable[[], _T]) -> _T:
    """Work for a named GPU leaves the caller's current GPU alone, and starts no other."""
    if number_of(backend) is None:
        return work()
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(1) as thread:
        thread.submit(give_thread_to, backend).result()
        return thread.submit(work).result()


def start_compiler() -> None:
    """NVRTC's first compilation fails if two threads begin it at once, and CuPy's own kernels take no lock."""
    import_module("cupy.cuda.compiler").compile_using_nvrtc('extern "C" __global__ void nothing() {}')
