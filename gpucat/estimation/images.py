"""Callers' images, in the form that the estimators take."""

import math

import numpy as np

from gpucat import arrays
from gpucat.arrays import frames, masks
from gpucat.arrays.layouts import PixelFormat
from gpucat.arrays.types import ImageLike, Planes, View
from gpucat.estimation.estimators import Estimator, Learned
from gpucat.estimation.sampling import Encoding


def _pixels(images: ImageLike, encoding: Encoding) -> View:
    pixels = encoding.layout.channels_last(arrays.pixels(images, encoding.space))
    if masks.is_masked(images):  # black is left out, whatever the levels
        return np.where(masks.of_samples(images, encoding.layout).any(axis=-1, keepdims=True), 0, pixels)
    return pixels


def _shaped(images: View, estimator: Estimator) -> View:
    """Each image gets rows and columns. A thumbnail is made of just those two axes."""
    if 0 in images.shape[1:]:
        raise ValueError("no white can be estimated: the image has no pixels")
    if images.ndim < 4 and estimator.rectangle:
        raise ValueError(f"the card at {estimator.rectangle} does not lie within the image")
    count, *_, channels = images.shape
    pixels = math.prod(images.shape[1:-1])
    if not isinstance(estimator, Learned):
        return images if images.ndim >= 4 else images.reshape(count, 1, pixels, channels)
    width = images.shape[-2] if images.ndim >= 4 else math.isqrt(pixels)
    if images.ndim < 4:
        images = images.reshape(count, pixels, channels)[:, : pixels // width * width]
    return images if images.ndim == 4 else images.reshape(count, -1, width, channels)


def one(image: ImageLike, encoding: Encoding, estimator: Estimator) -> Planes:
    """All the pixels of an array, whatever its shape, as one image."""
    if encoding.layout.video:
        return frames.picture_of(image, encoding.layout)
    return (_shaped(_pixels(image, encoding)[None], estimator),)


def many(images: ImageLike, encoding: Encoding, estimator: Estimator) -> View:
    batch(images, encoding.layout)
    return _shaped(_pixels(images, encoding), estimator)


def batch(images: ImageLike, layout: PixelFormat) -> View:
    """An array whose first axis counts images."""
    if layout.video:
        raise ValueError("Y′CbCr is taken a frame at a time; pass each to adapt or estimate_white")
    view = arrays.borrow(images)
    if view.ndim < (4 if layout.planar else 2):
        raise ValueError(
            f"the first axis must count images, as in {'(N, C, H, W)' if layout.planar else '(N, H, W, C)'}"
        )
    return view
