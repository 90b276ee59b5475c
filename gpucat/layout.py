"""`Layout`: how a frame's samples are arranged, and which codes are black and white."""

from dataclasses import KW_ONLY, dataclass
from functools import cache, cached_property

import numpy as np

from gpucat.arrays import ycbcr
from gpucat.arrays.layouts import PACKINGS, RGB, PixelFormat
from gpucat.colorimetry.matrices import Triple, triple

_SAMPLINGS = ycbcr.SAMPLINGS | ycbcr.FFMPEG_NAMES
_AXES = {"hwc": False, "chw": True}  # other names for RGB, and whether each is planar


@dataclass(frozen=True)
class Layout:
    """How a frame's samples are arranged, and their levels. Wherever one is taken, its `order` alone will do.

    A 4:2:0 frame is one array of shape (H × 3 / 2, W), planar 4:2:2 is (H × 2, W), planar 4:4:4 is (H × 3, W) or
    (3, H, W), and packed 4:2:2 is (H, W, 2). A tuple of planes, with any pitch and size, serves too.

    Args:
        order: for RGB, "rgb", "bgr", "rgba", "bgra", "argb" or "abgr", where a fourth channel is alpha; "rgbx" or
            "bgrx", where it is padding; or "chw" for planar RGB. For Y′CbCr, "nv12", "nv21", "p010", "p016", "i420",
            "yv12", "i422", "i444", "yuyv" or "uyvy"; or ffmpeg's name for one, such as "yuv420p10le".
        planar: RGB's channels are the third axis from the end, as in (C, H, W) and (N, C, H, W).
        bits: how many of an integer's low bits are in use. By default all are.
        black: the RGB code that stands for 0; or one each for R, G and B.
        white: the RGB code that stands for 1. By default it is 2**bits - 1.
        matrix: that of Y′CbCr: "bt601", "bt709" or "bt2020".
        full_range: Y′CbCr spans all codes, as in JPEG. By default luma runs from 16 to 235, at 8 bits.
        siting: where chroma lies among its pixels: "left", as in most video; "center", as in JPEG; or "topleft".

    Raises:
        ValueError: if a name is unknown, `bits` is out of range, or an option is for the other kind of layout.

    Examples:
        >>> Layout("bgr", bits=12, black=256).white is None
        True
    """

    order: str = "rgb"
    _: KW_ONLY
    planar: bool = False
    bits: int | None = None
    black: float | Triple = 0
    white: float | None = None
    matrix: str = "bt709"
    full_range: bool = False
    siting: str = "left"

    def __post_init__(self) -> None:
        order = str(self.order).lower()
        if order in _AXES:
            self._set(planar=self.planar or _AXES[order])
            order = "rgb"
        if order not in PACKINGS and order not in _SAMPLINGS:
            known = ", ".join([*PACKINGS, "chw", *ycbcr.SAMPLINGS])
            raise ValueError(f"unknown channel order {self.order!r}; choose from {known}")
        if self.bits is not None and self.bits not in range(1, 17):
            raise ValueError(f"bits must be from 1 to 16, not {self.bits!r}")
        self._set(
            order=order, matrix=ycbcr.MATRICES.canonical(self.matrix), siting=ycbcr.SITINGS.canonical(self.siting)
        )
        if np.ndim(self.black):
            self._set(black=triple(np.ravel(self.black)))
        if order in _SAMPLINGS:
            self._check_video(_SAMPLINGS[order])
        elif (self.matrix, self.full_range, self.siting) != ("bt709", False, "left"):
            raise ValueError(f"matrix, full_range and siting describe Y′CbCr, not {order}")

    def _set(self, **values: object) -> None:
        self.__dict__.update(values)

    def _check_video(self, sampling: ycbcr.Sampling) -> None:
        if self.planar or np.any(self.black) or self.white is not None:
            raise ValueError(f"planar, black and white describe RGB; the levels of {self.order} are set by full_range")
        if self.bits is not None and (self.bits < 8 or sampling.bits not in (None, self.bits)):
            raise ValueError(f"{self.order} has {sampling.bits or 'from 8 to 16'} bits, not {self.bits}")

    @cached_property
    def _format(self) -> PixelFormat:
        if sampling := _SAMPLINGS.get(self.order):
            bits = self.bits or sampling.bits
            return RGB._replace(video=ycbcr.Video(sampling, self.matrix, bool(self.full_range), self.siting, bits))
        black = triple(np.broadcast_to(self.black, 3))
        return PixelFormat(PACKINGS[self.order], self.planar, self.bits, black, self.white)


@cache
def _named(order: str) -> PixelFormat:
    return Layout(order)._format


def pixel_format(layout: Layout | str) -> PixelFormat:
    """What the backends are told of a layout."""
    return layout._format if isinstance(layout, Layout) else _named(layout)
