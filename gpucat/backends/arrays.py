"""Taking arrays from NumPy, CuPy, PyTorch and other libraries without a copy, and giving results in kind."""

import sys
from contextlib import AbstractContextManager, nullcontext
from types import ModuleType
from typing import Any, cast

import numpy as np
from numpy.typing import DTypeLike

from gpucat.backends.cuda import devices
from gpucat.backends.types import DType, ImageLike, View
from gpucat.colorimetry.spaces import Space

PIXEL_TYPES = frozenset(np.dtype(name) for name in ("uint8", "uint16", "float16", "float32", "float64"))
_DLPACK_CUDA = (2, 13)  # device memory and managed memory


def _is_on_gpu(array: object) -> bool:
    if hasattr(array, "__dlpack_device__"):
        return array.__dlpack_device__()[0] in _DLPACK_CUDA
    return hasattr(array, "__cuda_array_interface__")


def _refuse_other_models(array: object) -> None:
    """As an array, a Pillow image in CMYK, HSV, YCbCr or Lab looks like RGB."""
    pillow = sys.modules.get("PIL.Image")
    if pillow and isinstance(array, pillow.Image) and array.mode not in ("RGB", "RGBA", "RGBX"):
        raise ValueError(f"this Pillow image is in the mode {array.mode}; convert it to RGB, or use gpucat.io.read")


def borrow(array: ImageLike) -> View:
    """A NumPy or CuPy view of `array`. Through either protocol, CuPy's stream waits for the producer's."""
    if isinstance(array, np.ndarray):
        return array if type(array) is np.ndarray else np.asarray(array)
    _refuse_other_models(array)
    library: Any = devices.cupy() if _is_on_gpu(array) else np
    if isinstance(array, library.ndarray):
        return cast(View, array)
    view: View = library.from_dlpack(array) if hasattr(array, "__dlpack__") else library.asarray(array)
    return view


def _library_of(array: object) -> ModuleType | None:
    if hasattr(array, "__array_namespace__"):
        namespace: ModuleType = array.__array_namespace__()
        return namespace
    # PyTorch has no namespace. Look through the bases, as users subclass its tensors.
    modules = (sys.modules.get(kind.__module__.partition(".")[0]) for kind in type(array).__mro__)
    return next((module for module in modules if hasattr(module, "from_dlpack")), None)


def to_library_of(like: ImageLike, result: View) -> ImageLike:
    """`result` as an array of `like`'s library, if that takes DLPack; its stream then waits for ours."""
    if isinstance(like, np.ndarray | type(result)) or not hasattr(like, "__dlpack__"):
        return result
    library = _library_of(like)
    converted: ImageLike = library.from_dlpack(result) if library else result
    return converted


def wait_for_write(out: ImageLike, view: View) -> ImageLike:
    """The caller's `out`, once its library's stream has been told to wait for what was written to `view`."""
    if view is not out and on_device(view):
        to_library_of(out, view)
    return out


def on_device(array: View) -> bool:
    return type(array) is not np.ndarray


def namespace(array: View) -> Any:
    """NumPy or CuPy."""
    return devices.cupy() if on_device(array) else np


def device_of(array: View) -> AbstractContextManager[object]:
    """Makes the array's GPU the current one."""
    return array.device if on_device(array) else nullcontext()  # type: ignore[return-value]


def gpu_number(array: View) -> int:
    return int(array.device.id)  # type: ignore[attr-defined]


def pixel_type(dtype: DTypeLike) -> DType:
    native: DType = np.dtype(dtype).newbyteorder("=")
    if native not in PIXEL_TYPES:
        raise TypeError(f"pixels must be uint8, uint16, float16, float32 or float64, not {np.dtype(dtype)}")
    return native


def pixels(array: ImageLike, space: Space | None = None) -> View:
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
    if type(first) is not type(second) or (on_device(first) and first.device != second.device):
        raise ValueError("the arrays must all be on the host, or all on one GPU")


def output(out: ImageLike, shape: tuple[int, ...], beside: View) -> View:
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


def address(array: View) -> int:
    return int(array.data.ptr if on_device(array) else array.ctypes.data)  # type: ignore[attr-defined]


def copy_if_overlapping(source: View, target: View) -> View:
    """`source`, copied only if writing `target` could change a pixel before it is read."""
    if source is target or not namespace(source).may_share_memory(source, target):
        return source
    same_places = source.strides == target.strides and source.itemsize == target.itemsize
    return source if same_places and address(source) == address(target) else source.copy()
