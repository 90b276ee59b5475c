"""`estimate_white`: the light that a picture shows, from the picture alone."""

from dataclasses import replace

import numpy as np

from gpucat.backends import arrays, masks
from gpucat.backends.types import ImageLike
from gpucat.colorimetry.resolve import SpaceLike, as_space
from gpucat.colorimetry.whites import White
from gpucat.estimation.estimators import ESTIMATORS, as_estimator, parse_rectangle
from gpucat.estimation.sampling import Encoding
from gpucat.layout import Layout, pixel_format


def estimate_white(
    image: ImageLike,
    method: str | None = None,
    space: SpaceLike = "srgb",
    *,
    rectangle: tuple[int, int, int, int] | None = None,
    layout: Layout | str = "rgb",
    absolute: bool = False,
) -> White:
    """The white that `Transform` should take as its source to make an image neutral.

    Pixels that are clipped, black, transparent or masked are left out.

    Args:
        image: an array as `Transform` takes it. One on a GPU stays there.
        method: "shades-of-gray" (the default; Finlayson and Trezzi), "gray-world", "white-patch" or "gray-edge"
            (Van de Weijer, Gevers and Gijsenij). A norm or a percentile may follow, as in "white-patch:98".
        space: what the image's numbers mean.
        rectangle: (x, y, width, height) of a grey card. Unless a method is named, its mean is the white.
        layout: the image's channel order, planes and levels.
        absolute: leave the space's own white as it is, where by default it is taken to D65.

    Raises:
        ValueError: if a name is unknown, the card is not within the image, or no pixel is usable.

    >>> str(estimate_white(np.full((4, 4, 3), 128, np.uint8)))
    'xy:0.312700,0.329000'
    """
    estimator = as_estimator(method)
    if rectangle is not None:
        card = parse_rectangle(",".join(map(str, rectangle)))
        estimator = replace(ESTIMATORS["card"] if method is None else estimator, rectangle=card)
    encoding = Encoding(as_space(space), pixel_format(layout), absolute)
    pixels = encoding.layout.channels_last(arrays.pixels(image, encoding.space))
    if masks.is_masked(image):  # black is left out, whatever the levels
        pixels = np.where(masks.of_samples(image, encoding.layout).any(axis=-1, keepdims=True), 0, pixels)
    return estimator.white_of(pixels, encoding)
