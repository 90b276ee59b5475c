"""The table of pixel layouts. A backend reads and writes any row of it by the row's numbers alone."""

from typing import NamedTuple

from gpucat.arrays.types import DType, View
from gpucat.arrays.ycbcr import Video
from gpucat.colorimetry.matrices import Triple


class Packing(NamedTuple):
    """Where a pixel's samples lie on the axis of channels."""

    positions: tuple[int, int, int, int]  # of red, green, blue and alpha
    channels: tuple[int, ...]  # the lengths that the axis may have
    padded: bool = False  # the fourth sample is not alpha, and means nothing


PACKINGS = {
    "rgb": Packing((0, 1, 2, 3), channels=(3, 4)),
    "bgr": Packing((2, 1, 0, 3), channels=(3, 4)),
    "rgba": Packing((0, 1, 2, 3), channels=(4,)),
    "bgra": Packing((2, 1, 0, 3), channels=(4,)),
    "argb": Packing((1, 2, 3, 0), channels=(4,)),
    "abgr": Packing((3, 2, 1, 0), channels=(4,)),
    "rgbx": Packing((0, 1, 2, 3), channels=(4,), padded=True),
    "bgrx": Packing((2, 1, 0, 3), channels=(4,), padded=True),
}


class Levels(NamedTuple):
    """For red, green, blue and alpha: the code of 0, and the number of codes from there to 1."""

    black: tuple[float, ...]
    span: tuple[float, ...]


class PixelFormat(NamedTuple):
    """A row of the table, with what a `Layout` adds to it."""

    packing: Packing
    planar: bool = False
    bits: int | None = None
    black: Triple = (0, 0, 0)
    white: float | None = None
    video: Video | None = None  # for Y′CbCr, which the fields above do not describe

    @property
    def is_full_range(self) -> bool:
        return self.bits is None and not any(self.black) and self.white is None

    def at_full_range(self) -> "PixelFormat":
        return PixelFormat(self.packing, self.planar, video=self.video)

    def channels_for(self, given: int, layout: "PixelFormat") -> int:
        """How many a result in this format has, from pixels in `layout` that have `given`. Alpha is never dropped."""
        return max(3 if layout.packing.padded else given, self.packing.channels[0])

    def levels(self, dtype: DType) -> Levels:
        if dtype.kind == "f":
            if not self.is_full_range:
                raise ValueError("bits, black and white describe integer samples; floats have white at 1")
            return Levels((0.0,) * 4, (1.0,) * 4)
        top = 2 ** (self.bits or 8 * dtype.itemsize) - 1
        white = top if self.white is None else self.white
        if not 0 <= min(self.black) <= max(self.black) < white <= top < 256**dtype.itemsize:
            raise ValueError(f"the layout does not fit {dtype}: it needs 0 <= black < white < 2**bits")
        return Levels((*self.black, 0.0), (*(white - level for level in self.black), top))

    def channels_last(self, array: View) -> View:
        """A view with the channels on the last axis."""
        axis = -3 if self.planar else -1
        if array.ndim < -axis or array.shape[axis] not in self.packing.channels:
            raise ValueError(self._wrong_shape(array.shape))
        return array.swapaxes(-3, -2).swapaxes(-2, -1) if self.planar else array

    def _wrong_shape(self, shape: tuple[int, ...]) -> str:
        form = "(..., C, H, W)" if self.planar else "(..., C)"
        counts = " or ".join(map(str, self.packing.channels))
        message = f"expected shape {form} with {counts} channels, not {shape}"
        if len(shape) > 2 and not self.planar:
            message += '; for channels first, pass layout="chw" or Layout(planar=True)'
        return message

    def shape(self, pixels: tuple[int, ...], channels: int) -> tuple[int, ...]:
        """That of an array whose pixels have that shape."""
        return (*pixels[:-2], channels, *pixels[-2:]) if self.planar else (*pixels, channels)


RGB = PixelFormat(PACKINGS["rgb"])
