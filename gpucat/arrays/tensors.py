"""What PyTorch's tensors need beyond DLPack. PyTorch is never imported here: a caller with a tensor has done that."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, NamedTuple, ParamSpec, TypeVar

from gpucat.arrays.types import DType
from gpucat.system import devices

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def is_tensor(array: object) -> bool:
    return isinstance(array, getattr(sys.modules.get("torch"), "Tensor", ()))


def is_bfloat16(array: Any) -> bool:
    """NumPy has no such type, so these pass through float32."""
    return is_tensor(array) and array.dtype == sys.modules["torch"].bfloat16


def check(tensor: Any) -> None:
    if tensor.requires_grad:
        raise ValueError("this tensor requires a gradient, and gpucat gives none; pass tensor.detach()")
    jit = getattr(sys.modules["torch"], "jit", None)
    if jit and jit.is_tracing():
        raise RuntimeError("gpucat cannot be traced, as torch.jit.trace does not see its kernels; use torch.compile")


def kept_from_dynamo(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """`torch.compile` cannot follow such a function, so it ends its graph there and calls it as it is."""
    disabled: list[Callable[_Arguments, _Result]] = []

    @wraps(function)
    def call(*arguments: _Arguments.args, **options: _Arguments.kwargs) -> _Result:
        if "torch._dynamo" not in sys.modules:
            return function(*arguments, **options)
        if not disabled:
            disabled.append(sys.modules["torch"].compiler.disable(function))
        return disabled[0](*arguments, **options)

    return call


def empty_like(tensor: Any, shape: tuple[int, ...], dtype: DType) -> Any:
    """From PyTorch's allocator, which a CUDA graph can capture, and in the tensor's memory format."""
    torch = sys.modules["torch"]
    is_channels_last = tensor.ndim == len(shape) == 4 and tensor.is_contiguous(memory_format=torch.channels_last)
    memory_format = torch.channels_last if is_channels_last and not tensor.is_contiguous() else torch.contiguous_format
    return torch.empty(shape, dtype=getattr(torch, dtype.name), device=tensor.device, memory_format=memory_format)


def mark_changed(tensor: Any) -> None:
    """As any change in place does, so that a backward pass that needs the old values raises."""
    sys.modules["torch"].autograd.graph.increment_version(tensor)


class _Handle(NamedTuple):
    """A stream, by the CUDA stream protocol."""

    address: int

    def __cuda_stream__(self) -> tuple[int, int]:
        return 0, self.address


@contextmanager
def on_current_stream(tensor: Any, with_cupy_arrays: bool) -> Iterator[None]:
    """Makes PyTorch's stream for the tensor's GPU CuPy's too. Neither library then waits for the other.

    CuPy's own arrays are made and used on CuPy's stream, so with them the two wait for each other.
    """
    torch = sys.modules["torch"]
    cuda = devices.cupy().cuda
    number = tensor.device.index
    with torch.cuda.device(number), cuda.Device(number):
        of_cupy = cuda.get_current_stream()
        of_torch = cuda.Stream.from_external(_Handle(torch.cuda.current_stream(number).cuda_stream))
        must_wait = with_cupy_arrays and of_cupy.ptr != of_torch.ptr
        if must_wait:
            of_torch.wait_event(of_cupy.record())
        with of_torch:
            yield
        if must_wait:
            of_cupy.wait_event(of_torch.record())
