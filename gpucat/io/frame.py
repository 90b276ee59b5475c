"""What every format module reads and writes: an image whose header is known and whose pixels are still to come."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO, Literal, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.whites import White
from gpucat.io.metadata import Metadata

Pixels: TypeAlias = NDArray[Any]
Warn: TypeAlias = Callable[[str], None]


class Depth(NamedTuple):
    bits: int
    floating: bool = False

    @classmethod
    def of(cls, dtype: np.dtype[Any]) -> Self:
        return cls(8 * dtype.itemsize, dtype.kind == "f")

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(f"f{self.bits // 8}" if self.floating else "u1" if self.bits <= 8 else "u2")

    def __str__(self) -> str:
        return f"{self.bits}-bit{' float' * self.floating}"


@dataclass(frozen=True)
class Source:
    """An open file, and how it is to be read."""

    file: BinaryIO
    warn: Warn
    space: Space | None = None  # overrides what the file says

    def read(self) -> bytes:
        self.file.seek(0)
        return self.file.read()

    def declared(self, describe: Callable[..., Space | None], *tags: Any) -> Space | None:
        """The space that the file's tags describe. They are not looked at if they are overridden."""
        return self.space or describe(*tags)


@dataclass(frozen=True)
class Frame:
    """One image of a file.

    `decode` yields it in raster order, as one array or in pieces of the size `piece`, with channels
    last. Integers span their type's full range, whatever `depth` they are stored at.
    """

    format: str
    height: int
    width: int
    depth: Depth
    decode: Callable[[], Iterator[Pixels]]
    piece: tuple[int, int] | None = None
    alpha: bool = False
    premultiplied: bool = False
    metadata: Metadata = field(default_factory=Metadata)
    quality: int | None = None  # None where the storage is lossless
    habits: Mapping[str, Any] = field(default_factory=dict)  # how it was stored, for a writer of the same format
    levels: tuple["Frame", ...] = ()  # of a pyramid
    # What a reader found out about colour. `color.as_rgb` settles `space` and `home` from these.
    model: Literal["rgb", "gray", "cmyk", "lab"] = "rgb"
    declared: Space | None = None
    profile: bytes | None = None
    space: Space = SRGB  # of the decoded pixels
    home: Space = SRGB  # in which to write them, unless another is asked for
    assumed: bool = False
    as_shot: White | None = None

    @property
    def channels(self) -> int:
        return 3 + self.alpha

    def mapped(self, function: Callable[[Pixels], Pixels], **changes: Any) -> Self:
        return replace(self, decode=lambda: map(function, self.decode()), **changes)

    def pixels(self, step: int = 1) -> Pixels:
        """The whole image, or every `step`th row and column of it."""
        if self.piece is None:
            return next(self.decode())[::step, ::step]
        whole, top, left = None, 0, 0
        for piece in self.decode():
            if whole is None:
                whole = np.empty((-(-self.height // step), -(-self.width // step), piece.shape[2]), piece.dtype)
            part = piece[-top % step :: step, -left % step :: step]
            whole[-(-top // step) :, -(-left // step) :][: part.shape[0], : part.shape[1]] = part
            left += piece.shape[1]
            if left == self.width:
                top, left = top + piece.shape[0], 0
        assert whole is not None
        return whole

    def stored(self) -> Pixels:
        """The whole image as an encoder takes it: contiguous, and with integers at `depth`."""
        return np.ascontiguousarray(narrowed(self.pixels(), self.depth))


def at_once(decode: Callable[[], Pixels], depth: Depth | None = None) -> Callable[[], Iterator[Pixels]]:
    """A frame's `decode`, from a decoder of whole images that leaves its integers at `depth`."""

    def pieces() -> Iterator[Pixels]:
        pixels = np.atleast_3d(decode())
        yield widened(pixels, depth) if depth else pixels

    return pieces


def widened(pixels: Pixels, depth: Depth) -> Pixels:
    if depth.floating or (depth.bits == 8 * pixels.itemsize and pixels.dtype.kind == "u"):
        return pixels
    codes = np.linspace(0, np.iinfo(depth.dtype).max, 2**depth.bits).round().astype(depth.dtype)
    return codes.take(pixels, mode="clip")


def narrowed(pixels: Pixels, depth: Depth) -> Pixels:
    if depth.bits == 8 * pixels.itemsize:
        return pixels
    return np.linspace(0, 2**depth.bits - 1, 256**pixels.itemsize).round().astype(pixels.dtype)[pixels]


def upright(pixels: Pixels, orientation: int) -> Pixels:
    """A view of stored pixels as they are shown under an EXIF orientation."""
    if orientation > 4:
        pixels = pixels.swapaxes(0, 1)
    return np.flip(pixels, FLIPS[(orientation - 1) % 4])


FLIPS = ((), (1,), (0, 1), (0,))  # the axes that orientations 1 to 4 reverse, as do 5 to 8 once transposed
