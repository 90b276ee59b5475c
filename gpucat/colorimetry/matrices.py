"""The array types of the colour maths, and checks on those that callers pass."""

from collections.abc import Iterable
from typing import SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Triple: TypeAlias = tuple[float, float, float]


def frozen(values: ArrayLike) -> Array:
    """A read-only float64 copy."""
    array = np.array(values, dtype=np.float64)
    array.flags.writeable = False
    return array


IDENTITY = frozen(np.eye(3))


def triple(values: Iterable[SupportsFloat]) -> Triple:
    a, b, c = values
    return float(a), float(b), float(c)


def invertible(values: ArrayLike, what: str) -> Array:
    """`values` as a read-only 3×3 matrix, or a ValueError that calls it `what`."""
    try:
        matrix = frozen(values)
    except (TypeError, ValueError):
        raise ValueError(f"{what} must be a 3×3 matrix of numbers") from None
    if matrix.shape != (3, 3) or not np.isfinite(matrix).all():
        raise ValueError(f"{what} must be a 3×3 matrix of finite numbers")
    if abs(np.linalg.det(matrix)) <= 1e-10 * np.linalg.norm(matrix, axis=1).prod():
        raise ValueError(f"{what} is singular")
    return matrix


def inverse(matrix: Array) -> Array:
    return np.asarray(np.linalg.inv(matrix), dtype=np.float64)


def number(value: object, name: str, low: float, high: float) -> float:
    """`value` as a float from `low` to `high`, or an error that calls it `name`."""
    if isinstance(value, str) or not hasattr(value, "__float__"):
        raise TypeError(f"{name} must be a number, not {value!r}")
    result = float(value)
    if not low <= result <= high:
        raise ValueError(f"{name} must be between {low:g} and {high:g}, not {value!r}")
    return result
