"""Giving results in kind: in the caller's `out`, or in a new array of the caller's library."""

import sys
from types import ModuleType
from typing import Any

import numpy as np

from gpucat import arrays
from gpucat.arrays import tensors
from gpucat.arrays.types import DType, ImageLike, View
from gpucat.system import devices


def _library_of(array: object) -> ModuleType | None:
    """The module whose `from_dlpack` makes such arrays."""
    if not hasattr(array, "__dlpack__"):
        return None
    if hasattr(array, "__array_namespace__"):
        namespace: ModuleType = array.__array_namespace__()
        return namespace
    # PyTorch has no namespace. Look through the bases, as users subclass its tensors.
    modules = (sys.modules.get(kind.__module__.partition(".")[0]) for kind in type(array).__mro__)
    return next((module for module in modules if hasattr(module, "from_dlpack")), None)


def in_library_of(like: object, result: View) -> ImageLike:
    """`result` as an array of `like`'s library, if that takes DLPack; its stream then waits for ours."""
    library = None if isinstance(like, np.ndarray | type(result)) else _library_of(like)
    if library is None:
        return result
    with arrays.device_of(result):
        converted: ImageLike = library.from_dlpack(result)
    return converted


def _make_owner_wait(out: Any, view: View) -> None:
    """Whatever the array's own library does with it next comes after what was written to `view`."""
    if _library_of(out):
        in_library_of(out, view)
        return
    cuda = devices.cupy().cuda
    theirs = getattr(out, "__cuda_array_interface__", {}).get("stream")
    with arrays.device_of(view):
        ours = cuda.get_current_stream()
        if theirs is None:  # no stream is known, so the host must wait
            ours.synchronize()
        elif theirs != ours.ptr:
            written = ours.record()
            cuda.runtime.streamWaitEvent(theirs, written.ptr)


def _check(out: object, view: View, shape: tuple[int, ...], beside: View) -> None:
    if view is not out and not (hasattr(out, "__dlpack__") or hasattr(out, "__cuda_array_interface__")):
        raise TypeError(f"out must be an array, not {type(out).__name__}")
    arrays.require_together(view, beside)
    if view.shape != shape:
        raise ValueError(f"out has shape {view.shape}, but the result has shape {shape}")
    if view.dtype not in arrays.PIXEL_TYPES:
        raise TypeError(f"out must be uint8, uint16, float16, float32 or float64, not {view.dtype}")
    if not arrays.on_device(view) and not view.flags.writeable:
        raise ValueError("out is read-only")


class OutArgument:
    """The caller's `out`. With no `shape`, it may have any."""

    def __init__(self, out: Any, shape: tuple[int, ...] | None, dtype: DType | None, beside: View) -> None:
        self._out = out
        self.view = view = arrays.borrow(out)
        _check(out, view, view.shape if shape is None else shape, beside)
        if arrays.overlaps_itself(view):
            raise ValueError("out overlaps itself, as an expanded or broadcast array does; pass a copy of it")
        if dtype is not None and dtype != view.dtype:
            raise ValueError(f"dtype is {dtype}, but out is {view.dtype}")

    def finished(self) -> Any:
        out = self._out
        if out is self.view:
            return out
        if tensors.is_bfloat16(out):
            out.copy_(in_library_of(out, self.view))
        elif tensors.is_tensor(out):
            tensors.mark_changed(out)
        elif arrays.on_device(self.view):
            _make_owner_wait(out, self.view)
        return out


class NewArray:
    """A new array, where `beside` lies. With no `dtype`, it has that of `like`."""

    def __init__(self, like: object, shape: tuple[int, ...], dtype: DType | None, beside: View) -> None:
        self._like = like
        self._narrow = dtype is None and tensors.is_bfloat16(like)
        self._tensor = None
        dtype = beside.dtype if dtype is None else dtype
        if tensors.is_tensor(like) and arrays.is_on_gpu(like) == arrays.on_device(beside):
            self._tensor = tensors.empty_like(like, shape, dtype)
        self.view = arrays.empty(shape, dtype, beside) if self._tensor is None else arrays.borrow(self._tensor)

    def finished(self) -> Any:
        if self._tensor is None:
            return in_library_of(self._like, self.view)
        return self._tensor.bfloat16() if self._narrow else self._tensor


Result = OutArgument | NewArray


def result_for(like: object, out: object, shape: tuple[int, ...], dtype: DType | None, beside: View) -> Result:
    """Its `view` is to be filled, and `finished` then gives what the caller gets."""
    return NewArray(like, shape, dtype, beside) if out is None else OutArgument(out, shape, dtype, beside)
