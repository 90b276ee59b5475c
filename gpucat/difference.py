"""`delta_e`: colour differences, in one pass from stored pixels."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias, TypedDict, Unpack, overload

import numpy as np

from gpucat import arrays, backends
from gpucat.arrays import frames, masks, results
from gpucat.arrays.layouts import PixelFormat
from gpucat.arrays.tensors import kept_from_dynamo
from gpucat.arrays.types import DType, HostImage, ImageLike, Pixels, TensorT, View
from gpucat.backends import plan
from gpucat.backends.plan import Side, Step
from gpucat.colorimetry import cielab, spaces
from gpucat.colorimetry.formulas import Formula, as_formula
from gpucat.colorimetry.methods import bradford
from gpucat.colorimetry.resolve import SpaceLike, WhiteLike, as_space, parse_white
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import D65, White
from gpucat.layout import Layout, pixel_format
from gpucat.system import machine

Spaces: TypeAlias = SpaceLike | tuple[SpaceLike, SpaceLike]
Layouts: TypeAlias = Layout | str | tuple[Layout | str, Layout | str]
_BRIGHTEST = 1e20  # light beyond this is held there, so that squares of its chroma stay finite


@lru_cache(maxsize=64)
def _reader(space: Space | None, dtype: DType, layout: PixelFormat, white: White, scale: float) -> Side:
    """Stored pixels to CIELAB. A `space` of None is CIELAB already."""
    if space is None:
        if dtype.kind != "f":
            raise TypeError(f"Lab values must be floats, not {dtype}")
        return Side(dtype, scale=(1.0,) * 4, shift=(0.0,) * 4, positions=(0, 1, 2, 3), steps=())
    # An RGB space's own white is (100, 0, 0) under every white; absolute values are only divided by it.
    to_xyz = bradford(D65, white) @ spaces.to_xyz(space) if space.white else space.matrix / scale
    to_lab = cielab.ToLab(to_xyz / np.array(white.xyz)[:, None], keeps_gray=space.white is not None)
    return plan.reader(space, dtype, layout, _BRIGHTEST, [Step(to_lab.record, to_lab)])


def _space(space: SpaceLike) -> Space | None:
    return None if isinstance(space, str) and space.lower() == "lab" else as_space(space)


def _spaces(space: Spaces) -> list[Space | None]:
    if not isinstance(space, tuple | list):
        return [_space(space)] * 2
    if len(space) != 2:
        raise ValueError("space is one space, or a pair of them")
    return [_space(each) for each in space]


def _scale(white: WhiteLike) -> float:
    """The Y of a white that is given as (X, Y, Z)."""
    if isinstance(white, tuple | list | np.ndarray) and len(white) == 3:
        return float(white[1])
    return 1.0


def _colors(value: ImageLike, other: ImageLike, space: Space | None) -> View:
    """Plain Python numbers take the other image's type, where that is what they can only mean."""
    if not isinstance(value, tuple | list):
        return arrays.pixels(value)
    values = np.asarray(value)
    like = None if isinstance(other, tuple | list) else arrays.borrow(other).dtype
    is_rgb = space is not None and space.white is not None
    if values.dtype.kind == "f" or not is_rgb or (like and like.kind == "f"):
        return values.astype(np.float64 if like is None or like.itemsize == 8 else np.float32)
    dtype = like or np.dtype(np.uint8)
    if not 0 <= values.min() <= values.max() <= np.iinfo(dtype).max:
        raise ValueError(f"{value} does not fit {dtype}; pass floats, or an array of the type that you mean")
    return values.astype(dtype)


def _own_layout(image: View, layout: PixelFormat) -> PixelFormat:
    """A single colour is never planar."""
    return PixelFormat(layout.packing) if image.ndim == 1 else layout


def _together(images: Sequence[View], layouts: Sequence[PixelFormat]) -> list[View]:
    """With channels last, and on one device. A single colour follows the other image."""
    first = _own_layout(images[0], layouts[0]).channels_last(images[0])
    second = _own_layout(images[1], layouts[1]).channels_last(images[1])
    if first.ndim == 1:
        first = arrays.moved_beside(second, first)
    if second.ndim == 1:
        second = arrays.moved_beside(first, second)
    arrays.require_together(first, second)
    return [first, second]


def _common_shape(first: View, second: View) -> tuple[int, ...]:
    """That of the pixels, without the channels."""
    if first.shape == second.shape:
        return first.shape[:-1]
    try:
        return np.broadcast_shapes(first.shape[:-1], second.shape[:-1])
    except ValueError:
        raise ValueError(f"shapes {first.shape} and {second.shape} do not broadcast") from None


def _result_for(like: object, out: ImageLike | None, shape: tuple[int, ...], images: Sequence[View]) -> results.Result:
    double = any(image.itemsize == 8 for image in images)
    dtype = np.dtype(np.float64 if double else np.float32) if out is None else None
    result = results.result_for(like, out, shape, dtype, images[0])
    if result.view.dtype not in (np.float32, np.float64):
        raise TypeError(f"out must be float32 or float64, not {result.view.dtype}")
    return result


class _Measure(NamedTuple):
    """The options of `delta_e`, parsed."""

    formula: Formula
    spaces: list[Space | None]
    layouts: list[PixelFormat]
    white: White
    scale: float
    backend: str
    threads: int

    def _readers(self, images: Sequence[View]) -> tuple[Side, Side]:
        first, second = (
            _reader(space, image.dtype, layout, self.white, self.scale)
            for space, image, layout in zip(self.spaces, images, self.layouts, strict=True)
        )
        return first, second

    def of_arrays(self, a: ImageLike, b: ImageLike, out: ImageLike | None) -> ImageLike:
        images = _together([_colors(a, b, self.spaces[0]), _colors(b, a, self.spaces[1])], self.layouts)
        shape = _common_shape(*images)
        result = _result_for(b if isinstance(a, tuple | list | np.ndarray) else a, out, shape, images)
        readers = self._readers(images)
        runner = backends.select(self.backend, arrays.on_device(result.view))
        if result.view.size:
            target = result.view[..., None]
            p, q = (_spread(arrays.copy_if_overlapping(image, target), shape) for image in images)
            runner.compare(readers, self.formula, (p, q), target, self.threads)
        given: ImageLike = result.finished()
        if (masks.is_masked(a) or masks.is_masked(b)) and (out is None or masks.is_masked(out)):
            first, second = map(masks.of_colors, (a, b), map(_own_layout, map(arrays.borrow, (a, b)), self.layouts))
            return masks.applied(first | second, given)
        return given

    def of_frames(self, a: ImageLike, b: ImageLike, out: ImageLike | None) -> ImageLike:
        if None in self.spaces:
            raise ValueError("Y′CbCr frames are compared in an RGB space, not in Lab")
        first, second = map(frames.picture_of, (a, b), self.layouts)
        images = first[0], second[0]
        arrays.require_together(*images)
        if images[0].shape[:2] != images[1].shape[:2]:
            raise ValueError(f"the frames have the shapes {images[0].shape[:2]} and {images[1].shape[:2]}")
        result = _result_for(frames.parts_of(a)[0], out, images[0].shape[:2], images)
        runner = backends.select(self.backend, arrays.on_device(result.view))
        if result.view.size:
            target = result.view[..., None]
            runner.compare_frames(self._readers(images), self.formula, (first, second), target, self.threads)
        given: ImageLike = result.finished()
        return given


def _spread(image: View, shape: tuple[int, ...]) -> View:
    return image if image.shape[:-1] == shape else np.broadcast_to(image, (*shape, image.shape[-1]))


class _DifferenceKeywords(TypedDict, total=False):
    """For the overloads, which tell a type checker that the result is of the images' library."""

    weights: Sequence[float] | None
    white: WhiteLike
    layout: Layouts
    out: ImageLike | None


# fmt: off
@overload
def delta_e(
    a: HostImage, b: HostImage, formula: str | int = ..., space: Spaces = ..., backend: str = ...,
    threads: int | None = ..., **options: Unpack[_DifferenceKeywords],
) -> Pixels: ...
@overload
def delta_e(
    a: TensorT, b: ImageLike, formula: str | int = ..., space: Spaces = ..., backend: str = ...,
    threads: int | None = ..., **options: Unpack[_DifferenceKeywords],
) -> TensorT: ...
@overload
def delta_e(
    a: ImageLike, b: ImageLike, formula: str | int = ..., space: Spaces = ..., backend: str = ...,
    threads: int | None = ..., **options: Unpack[_DifferenceKeywords],
) -> ImageLike: ...
# fmt: on


@kept_from_dynamo
def delta_e(
    a: ImageLike,
    b: ImageLike,
    formula: str | int = "2000",
    space: Spaces = "srgb",
    backend: str = "auto",
    threads: int | None = None,
    *,
    weights: Sequence[float] | None = None,
    white: WhiteLike = "D65",
    layout: Layouts = "rgb",
    out: ImageLike | None = None,
) -> ImageLike:
    """The colour difference of each pixel. Shapes broadcast, and alpha is ignored.

    Args:
        a: the standard: an image, or one colour.
        b: what is compared with it.
        formula: "76" (CIE 15), "94" or "94-textiles" (CIE 116), "cmc" (2:1; ISO 105-J03) or "2000" (CIE 142, as
            Sharma, Wu and Dalal set it out).
        space: an RGB space, "xyz" or "lab"; or a pair, one for each image.
        backend: "cuda", "cpu" or "numpy"; or "auto", which works where the images lie.
        threads: for the cpu backend. By default there is one for each processor.
        weights: (kL, kC, kH), or for CMC (l, c).
        white: CIELAB's white. RGB is adapted to it. XYZ is divided by it, and an (X, Y, Z) sets its scale.
        layout: the channel order, planes and levels of both images; or a pair, one for each.
        out: where to write the result.

    Returns:
        `out`, or a new array without the axis of channels: float64 if either image is, else float32.

    Raises:
        ValueError: if a name is unknown, the shapes do not broadcast, or the images are on different devices.
        TypeError: if the samples are of the wrong type.
        BackendError: if the backend is not available, or fails.

    Examples:
        >>> delta_e([50, 2.6772, -79.7751], [50, 0, -82.7485], space="lab").round(4)
        np.float64(2.0425)
    """
    pair = layout if isinstance(layout, tuple) else (layout, layout)
    layouts = [pixel_format(each) for each in pair]
    if len(layouts) != 2:
        raise ValueError("layout is one layout, or a pair of them")
    chosen = as_formula(formula, weights)
    workers = machine.thread_count(threads)
    measure = _Measure(chosen, _spaces(space), layouts, parse_white(white), _scale(white), backend, workers)
    if any(each.video for each in layouts):
        with arrays.on_their_stream(*frames.parts_of(a), *frames.parts_of(b), out):
            return measure.of_frames(a, b, out)
    with arrays.on_their_stream(a, b, out):
        return measure.of_arrays(a, b, out)
