"""`adapt` and `adapt_each`: from images and their lights, known or not, to the result in one call."""

import warnings
from dataclasses import replace
from functools import lru_cache
from typing import TypedDict, Unpack, overload

from numpy.typing import DTypeLike

from gpucat import arrays
from gpucat.arrays import results
from gpucat.arrays.tensors import kept_from_dynamo
from gpucat.arrays.types import HostImage, ImageLike, Pixels, TensorT
from gpucat.backends import lights
from gpucat.backends.lights import Whites
from gpucat.backends.runner import Call, Runner
from gpucat.colorimetry.conversion import HIGHLIGHTS, Conversion
from gpucat.colorimetry.methods import Method, Viewing, VonKries
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike, as_method, as_space
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import White
from gpucat.estimation import estimate_white, estimate_whites
from gpucat.estimation.images import batch
from gpucat.layout import Layout
from gpucat.transform import Transform, conversion_of, parse_call


class _Keywords(TypedDict, total=False):
    """For the overloads, which tell a type checker that the result is of the image's library."""

    exposure: float
    luminance: float | tuple[float, float] | None
    surround: str
    absolute: bool
    tone_curve: str
    clip: bool
    backend: str
    threads: int | None
    dtype: DTypeLike | None
    layout: Layout | str
    output_layout: Layout | str | None


def _is_auto(white: object) -> bool:
    return isinstance(white, str) and white.lower().partition(":")[0] == "auto"


def _estimator(auto: object) -> str | None:
    return str(auto).partition(":")[2] or None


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


@kept_from_dynamo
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
    tone_curve: str = "none",
    out: ImageLike | None = None,
    backend: str = "auto",
    threads: int | None = None,
    dtype: DTypeLike | None = None,
    layout: Layout | str = "rgb",
    output_layout: Layout | str | None = None,
    clip: bool = False,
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
        tone_curve: "camera" undoes a camera's typical tone curve before adapting, and redoes it after.
        out: where to write the result. It may be `image` itself.
        backend: "cuda", "cpu" or "numpy"; or "auto", which works where the image lies.
        threads: for the cpu backend. By default there is one for each processor.
        dtype: the result's type. By default it is that of `out`, else of the image.
        layout: the image's channel order, planes and levels.
        output_layout: the result's. By default it is the image's arrangement, at full range.
        clip: hold floats within 0 to 1, in the same pass.

    Returns:
        `out`, or a new array of the image's library.

    Raises:
        ValueError: if a name is unknown, a number is out of range, or a shape is wrong.
        TypeError: if an argument, or the samples, are of the wrong kind.
        BackendError: if the backend is not available, or fails.

    Examples:
        >>> import numpy as np
        >>> adapt(np.array([200, 160, 110], np.uint8), "rgb:200,160,110")
        array([167, 167, 167], dtype=uint8)
    """
    if _is_auto(source):
        source = estimate_white(
            image, _estimator(source), space, layout=layout, absolute=absolute, tone_curve=tone_curve
        )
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
        tone_curve=tone_curve,
    )
    return transform(image, out, backend, threads, dtype=dtype, layout=layout, output_layout=output_layout, clip=clip)


def _one_by_one(images: ImageLike, out: ImageLike | None, conversions: list[Conversion], call: Call) -> ImageLike:
    source = arrays.pixels(images)
    written = call.output_layout or call.layout
    pixels = call.layout.channels_last(source)
    shape = written.shape(pixels.shape[:-1], written.channels_for(pixels.shape[-1], call.layout))
    result = results.result_for(images, out, shape, call.dtype, source)
    source = arrays.copy_if_overlapping(source, result.view)
    for image, target, conversion in zip(source, result.view, conversions, strict=True):
        Runner(conversion).run(image, target, call)
    finished: ImageLike = result.finished()
    return finished


@lru_cache(maxsize=16)
def _runner(space: Space, output_space: Space, exposure: float, absolute: bool, tone_curve: str) -> Runner:
    """Its passes do not depend on the whites, so a training loop plans them once."""
    options = Transform(
        "D65", "D65", "bradford", space, output_space, exposure=exposure, absolute=absolute, tone_curve=tone_curve
    )
    return Runner(conversion_of(options))


def _between(conversion: Conversion, method: Method, source: White, target: White) -> Conversion:
    return replace(
        conversion, source=source, target=target, adaptation=method.adaptation(source, target, conversion.viewing)
    )


# fmt: off
@overload
def adapt_each(
    images: HostImage, source: Whites, target: Whites = ..., method: MethodLike = ..., space: SpaceLike = ...,
    output_space: SpaceLike | None = ..., degree: float = ..., highlights: str = ..., *, out: Pixels | None = ...,
    **options: Unpack[_Keywords],
) -> Pixels: ...
@overload
def adapt_each(
    images: TensorT, source: Whites, target: Whites = ..., method: MethodLike = ..., space: SpaceLike = ...,
    output_space: SpaceLike | None = ..., degree: float = ..., highlights: str = ..., *, out: TensorT | None = ...,
    **options: Unpack[_Keywords],
) -> TensorT: ...
@overload
def adapt_each(
    images: ImageLike, source: Whites, target: Whites = ..., method: MethodLike = ..., space: SpaceLike = ...,
    output_space: SpaceLike | None = ..., degree: float = ..., highlights: str = ..., *, out: ImageLike | None = ...,
    **options: Unpack[_Keywords],
) -> ImageLike: ...
# fmt: on


@kept_from_dynamo
def adapt_each(
    images: ImageLike,
    source: Whites,
    target: Whites = "D65",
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
    tone_curve: str = "none",
    out: ImageLike | None = None,
    backend: str = "auto",
    threads: int | None = None,
    dtype: DTypeLike | None = None,
    layout: Layout | str = "rgb",
    output_layout: Layout | str | None = None,
    clip: bool = False,
) -> ImageLike:
    """Adapts a batch with a light for each image, in one launch on a GPU or one call into the CPU's kernels.

    The nonlinear methods and neutral highlights cannot be batched: they run image by image, with a warning.

    Args:
        images: an array whose first axis counts images, such as (N, H, W, 3), or (N, 3, H, W) with `layout="chw"`.
        source: the lights that they show: one white, a list of N, an array of xy of shape (N, 2) on the host or the
            images' GPU; or "auto" or "auto:METHOD", to take them from `estimate_whites`.
        target: the lights to show instead, in the same forms.
        method: a name such as "bradford" or "cat16", a 3×3 sensor matrix, or a fitted model or its file.
        space: what the images' numbers mean.
        output_space: what the result's numbers mean. By default it is `space`.
        degree: 1 for full adaptation, 0 for none.
        highlights: "clip", or "neutral" to keep blown areas from taking on a tint.
        exposure: a gain on linear light, in stops.
        luminance: of the adapting field in cd/m², from which some methods set the degree.
        surround: "average", "dim" or "dark", together with `luminance`.
        absolute: leave each space's own white as it is, where by default it is taken to D65.
        tone_curve: "camera" undoes a camera's typical tone curve before adapting, and redoes it after.
        out: where to write the result. It may be `images` itself.
        backend: "cuda", "cpu" or "numpy"; or "auto", which works where the images lie.
        threads: for the cpu backend. By default there is one for each processor.
        dtype: the result's type. By default it is that of `out`, else of the images.
        layout: the images' channel order, planes and levels.
        output_layout: the result's. By default it is the images' arrangement, at full range.
        clip: hold floats within 0 to 1, in the same pass.

    Returns:
        `out`, or a new array of the images' library.

    Raises:
        ValueError: if a name is unknown, a number is out of range, or the count of whites is not that of images.
            Whites on a GPU are not checked, as that would wait for them.
        TypeError: if an argument, or the samples, are of the wrong kind.
        BackendError: if the backend is not available, or fails.

    Examples:
        >>> import numpy as np
        >>> adapt_each(np.full((2, 1, 1, 3), 128, np.uint8), "D65", ["D65", "A"]).reshape(2, 3).tolist()
        [[128, 128, 128], [169, 117, 63]]
    """
    call = parse_call(
        backend, threads, None if dtype is None else arrays.pixel_type(dtype), layout, output_layout, clip
    )
    space = as_space(space)
    output_space = space if output_space is None else as_space(output_space)
    runner = _runner(space, output_space, exposure, absolute, tone_curve)
    highlights = HIGHLIGHTS.canonical(highlights)
    name, chosen = as_method(method)
    conversion = replace(runner.conversion, viewing=Viewing.parse(degree, luminance, surround), highlights=highlights)
    with arrays.on_their_stream(images, out, source, target):
        view = batch(images, call.output_layout if call.output_layout and call.output_layout.video else call.layout)

        def parsed(whites: Whites, own_space: Space) -> lights.Parsed:
            if _is_auto(whites):
                estimator = _estimator(whites)
                whites = estimate_whites(
                    images, estimator, space, layout=layout, absolute=absolute, tone_curve=tone_curve
                )
            return lights.parse(whites, len(view), own_space, absolute, conversion.tone)

        first = parsed(source, space)
        second = parsed(target, output_space)
        is_nonlinear = isinstance(chosen, VonKries) and chosen.nonlinear
        if is_nonlinear or highlights == "neutral":
            what = name if is_nonlinear else "neutral highlights"
            warnings.warn(
                f"{what} cannot be batched, so the images are adapted one by one", RuntimeWarning, stacklevel=3
            )
            each = [_between(conversion, chosen, *pair) for pair in lights.pairs(first, second, len(view))]
            return _one_by_one(images, out, each, call)
        return runner.run(images, out, call, lights.for_backend(conversion, chosen, first, second, view))[0]
