"""Taking arrays from NumPy, CuPy, PyTorch and other libraries without a copy, and giving them back."""

import operator
import sys
from typing import Any

import numpy as np

from gpucat.machine import cpu_count

PIXEL_TYPES = frozenset(np.dtype(name) for name in ("uint8", "uint16", "float16", "float32", "float64"))
_DLPACK_CUDA = (2, 13)  # device memory and managed memory


def borrow(array: Any) -> Any:
    """A NumPy or CuPy view of `array`. Through either protocol, CuPy's stream waits for the producer's."""
    if isinstance(array, np.ndarray):
        return array if type(array) is np.ndarray else np.asarray(array)
    if hasattr(array, "__dlpack_device__"):
        if array.__dlpack_device__()[0] not in _DLPACK_CUDA:
            return np.from_dlpack(array)
    elif not hasattr(array, "__cuda_array_interface__"):
        return np.asarray(array)
    from gpucat.backends import select

    select("cuda")  # explains a missing CuPy
    import cupy

    if isinstance(array, cupy.ndarray):
        return array
    return cupy.from_dlpack(array) if hasattr(array, "__dlpack__") else cupy.asarray(array)


def give_back(result: Any, like: Any) -> Any:
    """`result` as an array of `like`'s library, if that takes DLPack; its stream then waits for ours."""
    if isinstance(like, np.ndarray | type(result)) or not hasattr(like, "__dlpack__"):
        return result
    if hasattr(like, "__array_namespace__"):
        library = like.__array_namespace__()
    else:  # PyTorch has no namespace; look through the bases, as users subclass its tensors
        modules = (sys.modules.get(kind.__module__.partition(".")[0]) for kind in type(like).__mro__)
        library = next((module for module in modules if hasattr(module, "from_dlpack")), None)
    return library.from_dlpack(result) if library else result


def hand_back(view: Any, out: Any) -> Any:
    """The caller's `out`, once its library's stream has been told to wait for what was written to `view`."""
    if view is not out and on_device(view):
        give_back(view, out)
    return out


def on_device(array: Any) -> bool:
    return type(array) is not np.ndarray


def pixel_type(dtype: Any) -> np.dtype[Any]:
    native: np.dtype[Any] = np.dtype(dtype).newbyteorder("=")
    if native not in PIXEL_TYPES:
        raise TypeError(f"pixels must be uint8, uint16, float16, float32 or float64, not {np.dtype(dtype)}")
    return native


def pixels(array: Any) -> Any:
    """`borrow`, for arrays of a type that the kernels read. Only a foreign byte order is copied."""
    view = borrow(array)
    return view if view.dtype in PIXEL_TYPES else view.astype(pixel_type(view.dtype))


def empty(shape: tuple[int, ...], dtype: Any, beside: Any) -> Any:
    if not on_device(beside):
        return np.empty(shape, dtype)
    import cupy

    with beside.device:
        return cupy.empty(shape, dtype)


def color_beside(color: Any, image: Any) -> Any:
    """One colour, uploaded if it is on the host and `image` is not."""
    if on_device(color) or not on_device(image):
        return color
    import cupy

    with image.device:
        return cupy.asarray(color)


def require_together(first: Any, second: Any) -> None:
    if type(first) is not type(second) or (on_device(first) and first.device != second.device):
        raise ValueError("the arrays must all be on the host, or all on one GPU")


def output(out: Any, shape: tuple[int, ...], beside: Any) -> Any:
    """A checked view of the caller's `out`."""
    view = borrow(out)
    if view is not out and not (hasattr(out, "__dlpack__") or hasattr(out, "__cuda_array_interface__")):
        raise TypeError(f"out must be an array, not {type(out).__name__}")
    require_together(view, beside)
    if view.shape != shape:
        raise ValueError(f"out has shape {view.shape}, but the result has shape {shape}")
    if view.dtype not in PIXEL_TYPES:
        raise TypeError(f"out must be uint8, uint16, float16, float32 or float64, not {view.dtype}")
    if not on_device(view) and not view.flags.writeable:
        raise ValueError("out is read-only")
    return view


def apart(source: Any, target: Any) -> Any:
    """`source`, copied only if writing `target` could change a pixel before it is read."""
    if source is target:
        return source
    if on_device(source):
        import cupy

        if not cupy.may_share_memory(source, target):
            return source
        same_start = source.data.ptr == target.data.ptr
    elif np.may_share_memory(source, target):
        same_start = source.ctypes.data == target.ctypes.data
    else:
        return source
    in_place = same_start and source.strides == target.strides and source.itemsize == target.itemsize
    return source if in_place else source.copy()


def thread_count(threads: int | None) -> int:
    if threads is None:
        return cpu_count()
    if operator.index(threads) < 1:
        raise ValueError(f"threads must be at least 1, not {threads}")
    return min(threads, 1024)
