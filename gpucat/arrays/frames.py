"""A Y′CbCr frame as a caller holds it, seen as three planes without a copy."""

from collections.abc import Sequence
from typing import Any

from gpucat import arrays
from gpucat.arrays import results
from gpucat.arrays.layouts import PixelFormat
from gpucat.arrays.types import DType, ImageLike, Planes, View
from gpucat.arrays.ycbcr import Sampling


def chroma_shape(sampling: Sampling, height: int, width: int) -> tuple[int, int]:
    return -(-height // sampling.down), -(-width // sampling.across)


def shape_of_one_array(sampling: Sampling, height: int, width: int) -> tuple[int, ...]:
    if height % sampling.down or width % sampling.across:
        raise ValueError(f"a frame of {width}×{height} has odd sides, so it is no one array; pass a tuple of planes")
    if sampling.arrangement == "packed":
        return height, width, 2
    return height + 2 * height // (sampling.across * sampling.down), width


def shapes_of_planes(sampling: Sampling, height: int, width: int) -> list[tuple[int, ...]]:
    chroma = chroma_shape(sampling, height, width)
    return [(height, width), (*chroma, 2)] if sampling.arrangement == "pairs" else [(height, width), chroma, chroma]


def _unpacked(frame: View, sampling: Sampling) -> list[View]:
    if frame.ndim != 3 or frame.shape[2] != 2 or frame.shape[1] % 2:
        raise ValueError(f"a packed 4:2:2 frame has the shape (H, W, 2) with W even, not {frame.shape}")
    luma, chroma = (0, 1) if sampling.luma_first else (1, 0)
    return [frame[:, :, luma], frame[:, ::2, chroma], frame[:, 1::2, chroma]]


def _cut(frame: View, sampling: Sampling) -> list[View]:
    """The planes of one array, in the order in which they are stored."""
    if sampling.arrangement == "packed":
        return _unpacked(frame, sampling)
    if frame.ndim == 3 and len(frame) == 3 and sampling.across == 1:
        return [frame[0], frame[1], frame[2]]
    cell = sampling.across * sampling.down
    if frame.ndim != 2 or len(frame) * cell % (cell + 2) or frame.shape[1] % sampling.across:
        rows = {1: "H × 3", 2: "H × 2", 4: "H × 3 / 2"}[cell]
        raise ValueError(f"expected one array of shape ({rows}, W), or a tuple of planes, not {frame.shape}")
    height = len(frame) * cell // (cell + 2)
    if sampling.arrangement == "pairs":
        return [frame[:height], frame[height:]]
    if sampling.across > 1 and not frame.flags.c_contiguous:
        raise ValueError("this frame's rows are padded, so its chroma planes cannot be found; pass a tuple of planes")
    chroma = frame[height:].reshape(2, *chroma_shape(sampling, height, frame.shape[1]))
    return [frame[:height], chroma[0], chroma[1]]


def _split_pairs(pairs: View) -> list[View]:
    if pairs.ndim == 3 and pairs.shape[2] == 2:
        return [pairs[:, :, 0], pairs[:, :, 1]]
    if pairs.ndim == 2:
        return [pairs[:, ::2], pairs[:, 1::2]]
    raise ValueError(f"a plane of Cb and Cr has the shape (H / 2, W / 2, 2) or (H / 2, W), not {pairs.shape}")


def planes_of(parts: Sequence[View], sampling: Sampling) -> Planes:
    """Y′, Cb and Cr, from one array or from the planes in their stored order."""
    planes = _cut(parts[0], sampling) if len(parts) == 1 else list(parts)
    if len(planes) == 2 and sampling.arrangement == "pairs":
        planes[1:] = _split_pairs(planes[1])
    if len(planes) != 3 or planes[0].ndim != 2:
        raise ValueError(f"planes of the shapes {[part.shape for part in parts]} are no frame of this layout")
    luma, first, second = planes
    wanted = chroma_shape(sampling, *luma.shape)
    for chroma in (first, second):
        arrays.require_together(luma, chroma)
        if chroma.shape != wanted or chroma.dtype != luma.dtype:
            raise ValueError(f"chroma must be {luma.dtype} of shape {wanted}, not {chroma.dtype} of {chroma.shape}")
    return (luma, second, first) if sampling.cr_first else (luma, first, second)


def parts_of(frame: object) -> Sequence[object]:
    return frame if isinstance(frame, tuple | list) else (frame,)


def picture_of(image: ImageLike, layout: PixelFormat) -> Planes:
    """One frame in any layout."""
    if layout.video:
        return planes_of([arrays.pixels(part) for part in parts_of(image)], layout.video.sampling)
    pixels = layout.channels_last(arrays.pixels(image))
    if pixels.ndim != 3:
        raise ValueError(f"Y′CbCr is converted a frame at a time, so RGB must be one image, not {pixels.shape}")
    return (pixels,)


class Target:
    """The result of a pass from or to Y′CbCr: `out`, or new arrays in the form of `image`."""

    def __init__(
        self, image: ImageLike, source: Planes, out: ImageLike | None, layout: PixelFormat, dtype: DType | None
    ) -> None:
        beside = source[0]
        size = beside.shape[0], beside.shape[1]
        like = parts_of(image)[0]
        self._is_tuple = bool(layout.video) and isinstance(image if out is None else out, tuple | list)
        self._parts: list[results.Result]
        if not layout.video:
            channels = 4 if out is not None and _has_alpha(out, layout) else min(layout.packing.channels)
            self._parts = [results.result_for(like, out, layout.shape(size, channels), dtype, beside)]
            self.picture: Planes = (layout.channels_last(self._parts[0].view),)
            return
        sampling = layout.video.sampling
        if out is not None:
            self._parts = [results.OutArgument(part, None, dtype, beside) for part in parts_of(out)]
        else:
            self._is_tuple &= sampling.arrangement != "packed"
            shapes = shapes_of_planes(sampling, *size) if self._is_tuple else [shape_of_one_array(sampling, *size)]
            self._parts = [results.NewArray(like, shape, dtype, beside) for shape in shapes]
        self.picture = planes_of([part.view for part in self._parts], sampling)
        if self.picture[0].shape != size:
            raise ValueError(f"out is a frame of shape {self.picture[0].shape}, but the image's is {size}")

    def finished(self) -> Any:
        parts = tuple(part.finished() for part in self._parts)
        return parts if self._is_tuple else parts[0]


def _has_alpha(out: ImageLike, layout: PixelFormat) -> bool:
    return bool(layout.channels_last(arrays.borrow(out)).shape[-1] == 4)


def copy_if_overlapping(source: Planes, target: Planes, by_cells: bool) -> Planes:
    """A pass by cells can work in place. One that resamples chroma reads its neighbours, and cannot."""
    if by_cells and all(map(arrays.in_same_places, source, target)):
        return source
    if any(arrays.may_overlap(first, second) for first in source for second in target):
        return tuple(map(arrays.copied, source))
    return source
