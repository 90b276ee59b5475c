"""Cutting arrays of any shape and strides into views of bounded size."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np


def chunks(shape: tuple[int, ...], most: int) -> Iterator[tuple[Any, ...]]:
    """Indices that together cover the leading axes `shape`, each selecting at most `most` pixels."""
    for axis in range(len(shape)):
        inner = math.prod(shape[axis + 1 :])
        if inner <= most:
            step = most // inner
            for outer in np.ndindex(shape[:axis]):
                for start in range(0, shape[axis], step):
                    yield (*outer, slice(start, start + step))
            return
    yield (Ellipsis,)
