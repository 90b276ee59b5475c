"""What PyTorch's tensors need beyond DLPack. PyTorch is never imported here: a caller with a tensor has done that."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from gpucat.arrays.types import DType
from gpucat.system import devices


def is_tensor(array: object) -> bool:
    return isinstance(array, getattr(sys.modules.get("torch"), "Tensor", ()))


def is_bfloat16(array: Any) -> bool:
    """NumPy has no such type, so these pass through float32."""
    return is_tensor(array) and array.dtype == sys.modules["torch"].bfloat16


def check(tensor: Any) -> None:
    if tensor.requires_grad:
        raise ValueError("this tensor requires a gradient, and gpucat gives none; pass tensor.detach()")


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
def on_current_stream(tensor: Any) -> Iterator[None]:
    """Makes PyTorch's stream for the tensor's GPU CuPy's too. Neither library then waits for the other."""
    torch = sys.modules["torch"]
    cuda = devices.cupy().cuda
    number = tensor.device.index
    handle = _Handle(torch.cuda.current_stream(number).cuda_stream)
    with torch.cuda.device(number), cuda.Device(number), cuda.Stream.from_external(handle):
        yield
