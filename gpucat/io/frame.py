"""What every format module reads and writes: an image whose header is known and whose pixels are still to come."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, BinaryIO, Literal, NamedTuple, Self, TypeAlias, TypeVar

import numpy as np

from gpucat.arrays.types import DType, Pixels
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.whites import White
from gpucat.io.tags.metadata import Metadata

Model: TypeAlias = Literal["rgb", "gray", "cmyk", "lab"]
Warn: TypeAlias = Callable[[str], None]


class Depth(NamedTuple):
    bits: int
    floating: bool = False

    @classmethod
    def of(cls, dtype: DType) -> Self:
        return cls(8 * dtype.itemsize, dtype.kind == "f")

    @property
    def dtype(self) -> DType:
        if self.floating:
            return np.dtype(f"float{self.bits}")
        return np.dtype(np.uint8 if self.bits <= 8 else np.uint16)

    def __str__(self) -> str:
        return f"{self.bits}-bit float" if self.floating else f"{self.bits}-bit"


D8 = Depth(8)
D10 = Depth(10)
D12 = Depth(12)
D16 = Depth(16)
HALF = Depth(16, floating=True)
FLOAT = Depth(32, floating=True)
DOUBLE = Depth(64, floating=True)


@dataclass(frozen=True)
class Source:
    """An open file, and how it is to be read."""

    file: BinaryIO
    warn: Warn
    space: Space | None = None  # overrides what the file says
    bits: int | None = None  # that are in use in 16-bit samples, likewise
    allocate: Callable[[int], Pixels] | None = None  # gives bytes that a decoder should write into, if it can

    def read(self) -> bytes:
        self.file.seek(0)
        return self.file.read()

    def declared(self, describe: Callable[..., Space | None], *tags: object) -> Space | None:
        """The space that the file's tags describe. They are not looked at if they are overridden."""
        return self.space or describe(*tags)


@dataclass(frozen=True)
class Storage:
    """How a frame was stored, for a writer of the same format. Each format has its own subclass."""

    @property
    def keeps_any_depth(self) -> bool:
        """Whether this way of storing holds depths that the format otherwise does not."""
        return False

    @property
    def extra_bands(self) -> int:
        """How many samples of each pixel it holds besides colour and alpha."""
        return 0

    def lost_in_other_formats(self) -> list[str]:
        """A warning for each thing that only the frame's own format can hold."""
        return []

    def resized(self) -> "Storage":
        """What still holds for pixels of another size."""
        return self

    def detached(self) -> "Storage":
        """What still holds once the file is closed. It can be pickled."""
        return self

    def for_another_quality(self) -> "Storage":
        return self

    def crop(self, height: int, width: int) -> tuple[slice, slice] | None:
        """The rows and columns that are shown, if the format says so beside the pixels."""
        return None

    def space_under(self, white: White) -> Space | None:
        """That of a camera whose matrix depends on the light."""
        return None

    def white_seen_as(self, neutral: Array) -> White | None:
        """The light that such a camera sees as this RGB, by the matrix for that very light."""
        return None


StorageT = TypeVar("StorageT", bound=Storage)


def _no_pieces() -> Iterator[Pixels]:
    return iter(())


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
    storage: Storage = field(default_factory=Storage)
    levels: tuple["Frame", ...] = ()  # of a pyramid
    # What a reader found out about colour. `color.as_rgb` settles the two spaces from these.
    model: Model = "rgb"
    declared: Space | None = None
    profile: bytes | None = None
    preferred_space: Space | None = None  # to write it in, where the decoder gives another
    space: Space = SRGB  # of the decoded pixels
    default_output_space: Space = SRGB
    assumed: bool = False
    as_shot: White | None = None
    is_data: bool = False  # it holds no colours, and is not adapted
    no_data: float | None = None  # the value of decoded samples that mark a gap

    @property
    def channels(self) -> int:
        return 3 + self.alpha

    @property
    def upright_size(self) -> tuple[int, int]:
        """The width and the height at which it is shown."""
        return (self.height, self.width) if self.metadata.orientation > 4 else (self.width, self.height)

    def storage_as(self, kind: type[StorageT]) -> StorageT:
        """Its own storage, or for a frame from another format, the default one."""
        return self.storage if isinstance(self.storage, kind) else kind()

    def without_pixels(self) -> Self:
        """All that a writer needs besides the pixels. It holds no open file, and can be pickled."""
        return replace(self, decode=_no_pieces, levels=(), storage=self.storage.detached())

    def mapped(self, function: Callable[[Pixels], Pixels], **changes: Any) -> Self:
        return replace(self, decode=lambda: map(function, self.decode()), **changes)

    def holding(self, pixels: Pixels) -> Self:
        return replace(self, height=pixels.shape[0], width=pixels.shape[1], decode=lambda: iter([pixels]), piece=None)

    def keeping_pixels(self) -> Self:
        """For a frame that is read twice. One that is decoded whole is decoded now, and once."""
        return self if self.piece else self.holding(next(self.decode()))

    def pixels(self, step: int = 1) -> Pixels:
        """The whole image, or every `step`th row and column of it."""
        if self.piece is None:
            return next(self.decode())[::step, ::step]
        whole = None
        top = left = 0
        for piece in self.decode():
            if whole is None:
                shape = math.ceil(self.height / step), math.ceil(self.width / step), piece.shape[2]
                whole = np.empty(shape, piece.dtype)
            part = piece[-top % step :: step, -left % step :: step]
            row = math.ceil(top / step)
            column = math.ceil(left / step)
            whole[row : row + part.shape[0], column : column + part.shape[1]] = part
            left += piece.shape[1]
            if left == self.width:
                top = top + piece.shape[0]
                left = 0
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


def stretched(pixels: Pixels, bits: int, warn: Warn) -> Pixels:
    """16-bit samples of which only the low `bits` are in use, at full range."""
    if pixels.dtype != np.uint16 or bits == 16:
        return pixels
    if pixels[..., :3].max() >> bits:
        warn(f"some of its samples need more than the {bits} bits that it was said to use, and were clipped")
    return widened(pixels, Depth(bits))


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
