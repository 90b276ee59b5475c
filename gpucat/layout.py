"""`Layout`: how a frame's samples are arranged, and which codes are black and white."""

from dataclasses import KW_ONLY, dataclass
from functools import cache, cached_property

import numpy as np

from gpucat.backends.layouts import PACKINGS, PixelFormat
from gpucat.colorimetry.matrices import Triple, triple


@dataclass(frozen=True)
class Layout:
    """A frame's channel order, planarity and levels. Wherever one is taken, its `order` alone will do.

    Args:
        order: "rgb", "bgr", "rgba" or "bgra". A fourth channel is alpha.
        planar: channels are the third axis from the end, as in (C, H, W) and (N, C, H, W).
        bits: how many of an integer's low bits are in use. By default all are.
        black: the code that stands for 0; or one each for R, G and B.
        white: the code that stands for 1. By default it is 2**bits - 1.

    Raises:
        ValueError: if the order is unknown, or `bits` is not from 1 to 16.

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
        if str(self.order).lower() not in PACKINGS:
            raise ValueError(f"unknown channel order {self.order!r}; choose from {', '.join(PACKINGS)}")
        if self.bits is not None and self.bits not in range(1, 17):
            raise ValueError(f"bits must be from 1 to 16, not {self.bits!r}")
        object.__setattr__(self, "order", self.order.lower())
        if np.ndim(self.black):
            object.__setattr__(self, "black", triple(np.ravel(self.black)))

    @cached_property
    def _format(self) -> PixelFormat:
        black = triple(np.broadcast_to(self.black, 3))
        return PixelFormat(PACKINGS[self.order], self.planar, self.bits, black, self.white)


@cache
def _named(order: str) -> PixelFormat:
    return Layout(order)._format


def pixel_format(layout: Layout | str) -> PixelFormat:
    """What the backends are told of a layout."""
    return layout._format if isinstance(layout, Layout) else _named(layout)
