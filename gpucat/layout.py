"""How a frame's samples are arranged, and which codes are black and white."""

from dataclasses import KW_ONLY, dataclass
from functools import cache
from typing import Any

import numpy as np

from gpucat.colorimetry.matrices import Triple, triple

_ORDERS = ("rgb", "bgr", "rgba", "bgra")


@dataclass(frozen=True)
class Layout:
    """A frame's channel order, planarity and levels.

    A fourth channel is alpha. With `planar`, channels are the third axis from the end, as in (C, H, W)
    and (N, C, H, W). `bits`, `black` and `white` describe integers: codes from `black` (one level, or
    one each for R, G and B) to `white` (by default 2**bits - 1) stand for 0 to 1.

    >>> Layout("bgr", bits=12, black=256).white is None
    True
    """

    order: str = "rgb"
    _: KW_ONLY
    planar: bool = False
    bits: int | None = None
    black: float | Triple = 0
    white: float | None = None

    def __post_init__(self) -> None:
        if str(self.order).lower() not in _ORDERS:
            raise ValueError(f"unknown channel order {self.order!r}; choose from {', '.join(_ORDERS)}")
        if self.bits is not None and self.bits not in range(1, 17):
            raise ValueError(f"bits must be from 1 to 16, not {self.bits!r}")
        object.__setattr__(self, "order", self.order.lower())
        if np.ndim(self.black):
            object.__setattr__(self, "black", triple(self.black))

    @property
    def _is_bgr(self) -> bool:
        return self.order.startswith("bgr")

    @property
    def _is_full_range(self) -> bool:
        return self.bits is None and self.black == 0 and self.white is None

    def _levels(self, dtype: np.dtype[Any]) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The black level and the span of R, G, B and alpha."""
        if dtype.kind == "f":
            if not self._is_full_range:
                raise ValueError("bits, black and white describe integer samples; floats have white at 1")
            return (0.0,) * 4, (1.0,) * 4
        top = 2 ** (self.bits or 8 * dtype.itemsize) - 1
        white = top if self.white is None else self.white
        black = self.black if isinstance(self.black, tuple) else (self.black,) * 3
        if not 0 <= min(black) <= max(black) < white <= top < 256**dtype.itemsize:
            raise ValueError(f"{self} does not fit {dtype}: it needs 0 <= black < white < 2**bits")
        return (*black, 0.0), (*(white - level for level in black), top)

    def _channels_last(self, array: Any) -> Any:
        """A view with the channels on the last axis."""
        axis = -3 if self.planar else -1
        if array.ndim < -axis or array.shape[axis] not in ((4,) if len(self.order) == 4 else (3, 4)):
            form = "(..., C, H, W)" if self.planar else "(..., C)"
            hint = "; for channels first, pass layout=Layout(planar=True)" * (array.ndim > 2 and not self.planar)
            count = "4" if len(self.order) == 4 else "3 or 4"
            raise ValueError(f"expected shape {form} with {count} channels, not {array.shape}{hint}")
        return array.swapaxes(-3, -2).swapaxes(-2, -1) if self.planar else array

    def _shape(self, channels_last: tuple[int, ...]) -> tuple[int, ...]:
        if not self.planar:
            return channels_last
        return (*channels_last[:-3], channels_last[-1], *channels_last[-3:-1])


@cache
def named(order: str, planar: bool = False) -> Layout:
    return Layout(order, planar=planar)


def as_layout(layout: Layout | str) -> Layout:
    return layout if isinstance(layout, Layout) else named(layout)
