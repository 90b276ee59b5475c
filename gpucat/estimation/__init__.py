"""`estimate_white` and `estimate_whites`: the light that pictures show, from the pictures alone."""

from dataclasses import replace

import numpy as np

from gpucat import arrays
from gpucat.arrays import frames, results
from gpucat.arrays.tensors import kept_from_dynamo
from gpucat.arrays.types import ImageLike
from gpucat.colorimetry.resolve import SpaceLike, as_space
from gpucat.colorimetry.tone import TONE_CURVES
from gpucat.colorimetry.whites import White
from gpucat.estimation import images as given
from gpucat.estimation.estimators import ESTIMATORS, as_estimator
from gpucat.estimation.sampling import Card, Encoding
from gpucat.layout import Layout, pixel_format

_IMAGES_AT_A_TIME = 8  # on the host, so that the work stays in the cache


@kept_from_dynamo
def estimate_white(
    image: ImageLike,
    method: str | None = None,
    space: SpaceLike = "srgb",
    *,
    rectangle: tuple[int | str, ...] | None = None,
    layout: Layout | str = "rgb",
    absolute: bool = False,
    tone_curve: str = "none",
    force: bool = False,
) -> White:
    """The white that `Transform` should take as its source to make an image neutral.

    Pixels that are clipped, black, transparent or masked are left out. The learned method takes an image whose space
    has a curve, such as sRGB, for a finished picture. It then gives a share of the cast that grows with the evidence.
    Where that is none, the result is the neutral white, and its `left_alone` says why.
    It also sets the result's `expected_error`.

    Args:
        image: an array or frame as `Transform` takes it. One on a GPU stays there.
        method: "learned" (the default), "shades-of-gray" (Finlayson and Trezzi), "gray-world", "white-patch" or
            "gray-edge" (Van de Weijer, Gevers and Gijsenij). A norm or a percentile may follow, as in "white-patch:98".
        space: what the image's numbers mean.
        rectangle: (x, y) or (x, y, width, height) of a grey card, in pixels or as "54%". Unless a method is named,
            its mean is the white.
        layout: the image's channel order, planes and levels.
        absolute: leave the space's own white as it is, where by default it is taken to D65.
        tone_curve: "camera" to undo a camera's tone curve first, for a `Transform` that does so too.
        force: give the whole cast, and never leave a picture alone.

    Raises:
        ValueError: if a name is unknown, the card is not within the image, or no pixel is usable.

    Examples:
        >>> str(estimate_white(np.full((4, 4, 3), 128, np.uint8)))
        'xy:0.312700,0.329000'
    """
    estimator = as_estimator(method, force)
    if rectangle is not None:
        card = Card.parse(",".join(map(str, rectangle)))
        estimator = replace(ESTIMATORS["card"] if method is None else estimator, rectangle=card)
    encoding = Encoding(as_space(space), pixel_format(layout), absolute, TONE_CURVES[tone_curve])
    with arrays.on_their_stream(*frames.parts_of(image)[:1]):
        return estimator.white_of(given.one(image, encoding, estimator), encoding)


@kept_from_dynamo
def estimate_whites(
    images: ImageLike,
    method: str | None = None,
    space: SpaceLike = "srgb",
    *,
    layout: Layout | str = "rgb",
    absolute: bool = False,
    tone_curve: str = "none",
    force: bool = False,
) -> ImageLike:
    """`estimate_white` for each image of a batch. On a GPU it does not wait for the result.

    Args:
        images: an array whose first axis counts images.
        method: as for `estimate_white`.
        space: what the images' numbers mean.
        layout: their channel order, planes and levels.
        absolute: leave the space's own white as it is, where by default it is taken to D65.
        tone_curve: "camera" to undo a camera's tone curve first.
        force: give the whole cast, and never leave a picture alone.

    Returns:
        Chromaticities of shape (N, 2) in float64, where the images lie and in their library. An image that is left
        alone, or has no usable pixel, gets the neutral white.

    Raises:
        ValueError: if a name is unknown, or the array is no batch.
    """
    estimator = as_estimator(method, force)
    encoding = Encoding(as_space(space), pixel_format(layout), absolute, TONE_CURVES[tone_curve])
    with arrays.on_their_stream(images):
        pixels = given.many(images, encoding, estimator)
        result = results.NewArray(images, (len(pixels), 2), np.dtype(np.float64), pixels)
        step = max(len(pixels), 1) if arrays.on_device(pixels) else _IMAGES_AT_A_TIME
        with arrays.device_of(pixels):
            for start in range(0, len(pixels), step):
                result.view[start : start + step] = estimator.chromaticities((pixels[start : start + step],), encoding)
        xy: ImageLike = result.finished()
    return xy
