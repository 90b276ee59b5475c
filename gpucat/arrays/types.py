"""What gpucat takes as an array, and what it works on."""

from typing import Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Tensor(Protocol):
    """An array of any library that speaks DLPack, such as CuPy, PyTorch or JAX."""

    def __dlpack__(self) -> object: ...
    def __dlpack_device__(self) -> tuple[int, int]: ...


class CudaArray(Protocol):
    """An array on a GPU that offers the CUDA Array Interface alone, as Numba's do."""

    @property
    def __cuda_array_interface__(self) -> dict[str, Any]: ...


Pixels: TypeAlias = NDArray[Any]  # of uint8, uint16, float16, float32 or float64
HostImage: TypeAlias = Pixels | list[Any] | tuple[Any, ...]  # these give NumPy arrays
ImageLike: TypeAlias = ArrayLike | Tensor | CudaArray
TensorT = TypeVar("TensorT", bound=Tensor)

View: TypeAlias = NDArray[Any]  # of a caller's array: NumPy's, or CuPy's, which has the same interface
DType: TypeAlias = np.dtype[Any]
Planes: TypeAlias = tuple[View, ...]  # RGB of shape (H, W, C) alone; or Y′, Cb and Cr
