"""Taking arrays from NumPy, CuPy, PyTorch and other libraries without a copy."""

import sys
import warnings
from contextlib import AbstractContextManager, nullcontext
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike

from gpucat.arrays import tensors
from gpucat.arrays.types import DType, View
from gpucat.colorimetry.spaces import Space
from gpucat.system import devices

PIXEL_TYPES = frozenset(np.dtype(name) for name in ("uint8", "uint16", "float16", "float32", "float64"))
_DLPACK_CUDA = (2, 13)  # device memory and managed memory


def is_cupy(array: object) -> bool:
    return isinstance(array, getattr(sys.modules.get("cupy"), "ndarray", ()))


def is_on_gpu(array: object) -> bool:
    if hasattr(array, "__dlpack_device__"):
        return array.__dlpack_device__()[0] in _DLPACK_CUDA
    return hasattr(array, "__cuda_array_interface__")


def _refuse_other_models(array: object) -> None:
    """As an array, a Pillow image in CMYK, HSV, YCbCr or Lab looks like RGB."""
    pillow = sys.modules.get("PIL.Image")
    if pillow and isinstance(array, pillow.Image) and array.mode not in ("RGB", "RGBA", "RGBX"):
        raise ValueError(f"this Pillow image is in the mode {array.mode}; convert it to RGB, or use gpucat.io.read")


def _from_gpu(array: Any) -> Any:
    """CuPy has the producer order its work before that of the current GPU's stream, so that must be the array's."""
    cupy = devices.cupy()
    if not hasattr(array, "__dlpack__"):
        return cupy.asarray(array)
    with cupy.cuda.Device(array.__dlpack_device__()[1]):
        return cupy.from_dlpack(array)


def borrow(array: Any) -> View:
    """A NumPy or CuPy view of `array`. Through either protocol, CuPy's stream waits for the producer's."""
    if isinstance(array, np.ndarray):
        return array if type(array) is np.ndarray else np.asarray(array)
    if is_cupy(array):
        return cast(View, array)
    _refuse_other_models(array)
    if hasattr(array, "__dask_graph__") and array.__dask_graph__() is not None:
        warnings.warn("this Dask array is loaded whole; to keep it lazy, use array.map_blocks(transform)", stacklevel=2)
    if tensors.is_tensor(array):
        tensors.check(array)
        array = array.float() if tensors.is_bfloat16(array) else array
    if is_on_gpu(array):
        return cast(View, _from_gpu(array))
    return np.from_dlpack(array) if hasattr(array, "__dlpack__") else np.asarray(array)


def on_their_stream(*given: object) -> AbstractContextManager[None]:
    """For the whole of a call that takes these arrays."""
    for array in given:
        if tensors.is_tensor(array) and is_on_gpu(array):
            return tensors.on_current_stream(array, any(map(is_cupy, given)))
    return nullcontext()


def on_device(array: View) -> bool:
    return type(array) is not np.ndarray


def namespace(array: View) -> Any:
    """NumPy or CuPy."""
    return devices.cupy() if on_device(array) else np


def device_of(array: View) -> AbstractContextManager[object]:
    """Makes the array's GPU the current one."""
    return array.device if on_device(array) else nullcontext()  # type: ignore[return-value]


def gpu_number(array: View) -> int:
    return int(array.data.device_id)  # type: ignore[attr-defined]


def pixel_type(dtype: DTypeLike) -> DType:
    if type(dtype).__module__ == "torch":
        dtype = str(dtype).removeprefix("torch.")
    native: DType = np.dtype(dtype).newbyteorder("=")
    if native not in PIXEL_TYPES:
        raise TypeError(f"pixels must be uint8, uint16, float16, float32 or float64, not {np.dtype(dtype)}")
    return native


def pixels(array: object, space: Space | None = None) -> View:
    """`borrow`, for arrays of a type that the kernels read. Only a foreign byte order is copied.

    Whole numbers in a list are 8-bit codes; or, in a `space` of absolute values such as XYZ, the values themselves.
    """
    view = borrow(array)
    if view.dtype in PIXEL_TYPES:
        return view
    if not (isinstance(array, list | tuple) and view.dtype.kind == "i"):
        return view.astype(pixel_type(view.dtype))
    if space and space.white is None:
        return view.astype(np.float64)
    if not 0 <= view.min() <= view.max() <= 255:
        raise ValueError(
            "whole numbers in a list must be from 0 to 255; pass floats, or an array of the type that you mean"
        )
    return view.astype(np.uint8)


def empty(shape: tuple[int, ...], dtype: DTypeLike, beside: View) -> View:
    if not on_device(beside):
        return np.empty(shape, dtype)
    with device_of(beside):
        result: View = namespace(beside).empty(shape, dtype)
    return result


def moved_beside(image: View, values: View) -> View:
    """`values`, uploaded if they are on the host and `image` is not."""
    if on_device(values) or not on_device(image):
        return values
    with device_of(image):
        result: View = namespace(image).asarray(values)
    return result


def require_together(first: View, second: View) -> None:
    if type(first) is not type(second) or (on_device(first) and gpu_number(first) != gpu_number(second)):
        raise ValueError("the arrays must all be on the host, or all on one GPU")


def address(array: View) -> int:
    return int(array.data.ptr if on_device(array) else array.ctypes.data)  # type: ignore[attr-defined]


def _extent(array: Any) -> tuple[int, int]:
    """The address of a CuPy array's first byte, and that after its last."""
    low = high = array.data.ptr
    if array.flags.c_contiguous:
        return low, low + array.nbytes
    for length, stride in zip(array.shape, array.strides, strict=True):
        low += min((length - 1) * stride, 0)
        high += max((length - 1) * stride, 0)
    return low, high + array.itemsize


def may_overlap(first: View, second: View) -> bool:
    """CuPy's own test takes two imports of one buffer for strangers."""
    if not on_device(first):
        return np.may_share_memory(first, second)
    first_start, first_end = _extent(first)
    second_start, second_end = _extent(second)
    return first_start < second_end and second_start < first_end


def overlaps_itself(array: View) -> bool:
    """As a broadcast array does. No slice of an ordinary array has a stride shorter than what lies within it."""
    if array.flags.c_contiguous:
        return False
    reach = array.itemsize
    for stride, length in sorted((abs(step), size) for step, size in zip(array.strides, array.shape, strict=True)):
        if length > 1 and stride < reach:
            return True
        reach += (length - 1) * stride
    return False


def in_same_places(first: View, second: View) -> bool:
    same_form = first.strides == second.strides and first.itemsize == second.itemsize
    return same_form and address(first) == address(second)


def copied(array: View) -> View:
    with device_of(array):
        return array.copy()


def copy_if_overlapping(source: View, target: View) -> View:
    """`source`, copied only if writing `target` could change a pixel before it is read."""
    if source is target or not may_overlap(source, target) or in_same_places(source, target):
        return source
    return copied(source)
