"""`adapt`: from an image and its light, known or not, to the result in one call."""

from typing import TypedDict, Unpack, overload

from numpy.typing import DTypeLike

from gpucat.backends.types import HostImage, ImageLike, Pixels, TensorT
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike
from gpucat.estimation import estimate_white
from gpucat.layout import Layout
from gpucat.transform import Transform


class _Keywords(TypedDict, total=False):
    """For the overloads, which tell a type checker that the result is of the image's library."""

    exposure: float
    luminance: float | tuple[float, float] | None
    surround: str
    absolute: bool
    backend: str
    threads: int | None
    dtype: DTypeLike | None
    layout: Layout | str
    output_layout: Layout | str | None


# fmt: off
@overload
def adapt(
    image: HostImage, source: WhiteLike, target: WhiteLike = ..., method: MethodLike = ..., space: SpaceLike = ...,
    output_space: SpaceLike | None = ..., degree: float = ..., highlights: str = ..., *, out: Pixels | None = ...,
    **options: Unpack[_Keywords],
) -> Pixels: ...
@overload
def adapt(
    image: TensorT, source: WhiteLike, target: WhiteLike = ..., method: MethodLike = ..., space: SpaceLike = ...,
    output_space: SpaceLike | None = ..., degree: float = ..., highlights: str = ..., *, out: TensorT | None = ...,
    **options: Unpack[_Keywords],
) -> TensorT: ...
@overload
def adapt(
    image: ImageLike, source: WhiteLike, target: WhiteLike = ..., method: MethodLike = ..., space: SpaceLike = ...,
    output_space: SpaceLike | None = ..., degree: float = ..., highlights: str = ..., *, out: ImageLike | None = ...,
    **options: Unpack[_Keywords],
) -> ImageLike: ...
# fmt: on


def adapt(
    image: ImageLike,
    source: WhiteLike,
    target: WhiteLike = "D65",
    method: MethodLike = "bradford",
    space: SpaceLike = "srgb",
    output_space: SpaceLike | None = None,
    degree: float = 1.0,
    highlights: str = "clip",
    *,
    exposure: float = 0.0,
    luminance: float | tuple[float, float] | None = None,
    surround: str = "average",
    absolute: bool = False,
    out: ImageLike | None = None,
    backend: str = "auto",
    threads: int | None = None,
    dtype: DTypeLike | None = None,
    layout: Layout | str = "rgb",
    output_layout: Layout | str | None = None,
) -> ImageLike:
    """Adapts one image. For many images under one light, make a `Transform` once.

    Args:
        image: an array of shape (..., 3) or (..., 4). Integers span their full range; floats have white at 1.
        source: the light that it shows, in any form that `parse_white` takes; or "auto" or "auto:METHOD",
            to take it from `estimate_white`.
        target: the light to show instead.
        method: a name such as "bradford" or "cat16", a 3×3 sensor matrix, or a fitted model or its file.
        space: what the image's numbers mean.
        output_space: what the result's numbers mean. By default it is `space`.
        degree: 1 for full adaptation, 0 for none.
        highlights: "clip", or "neutral" to keep blown areas from taking on a tint.
        exposure: a gain on linear light, in stops.
        luminance: of the adapting field in cd/m², from which some methods set the degree.
        surround: "average", "dim" or "dark", together with `luminance`.
        absolute: leave each space's own white as it is, where by default it is taken to D65.
        out: where to write the result. It may be `image` itself.
        backend: "cuda", "cpu" or "numpy"; or "auto", which works where the image lies.
        threads: for the cpu backend. By default there is one for each processor.
        dtype: the result's type. By default it is that of `out`, else of the image.
        layout: the image's channel order, planes and levels.
        output_layout: the result's. By default it is the image's arrangement, at full range.

    Returns:
        `out`, or a new array of the image's library.

    Raises:
        ValueError: if a name is unknown, a number is out of range, or a shape is wrong.
        TypeError: if an argument, or the samples, are of the wrong kind.
        BackendError: if the backend is not available, or fails.

    >>> import numpy as np
    >>> adapt(np.array([200, 160, 110], np.uint8), "rgb:200,160,110")
    array([167, 167, 167], dtype=uint8)
    """
    if isinstance(source, str) and source.lower().partition(":")[0] == "auto":
        estimator = source.partition(":")[2] or None
        source = estimate_white(image, estimator, space, layout=layout, absolute=absolute)
    transform = Transform(
        source,
        target,
        method,
        space,
        output_space,
        degree,
        highlights,
        exposure=exposure,
        luminance=luminance,
        surround=surround,
        absolute=absolute,
    )
    return transform(image, out, backend, threads, dtype=dtype, layout=layout, output_layout=output_layout)
