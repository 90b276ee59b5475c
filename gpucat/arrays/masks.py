"""NumPy's masked arrays. Channels mix, so a colour is masked if any of its three channels is."""

import sys

import numpy as np
from numpy.typing import NDArray

from gpucat.arrays.layouts import PixelFormat
from gpucat.arrays.types import ImageLike

Mask = NDArray[np.bool_]


def is_masked(array: object) -> bool:
    return "numpy.ma" in sys.modules and isinstance(array, np.ma.MaskedArray)  # that module is slow to import


def of_samples(image: ImageLike, layout: PixelFormat) -> Mask:
    """With the channels last, in the order red, green, blue, alpha."""
    mask = layout.channels_last(np.ma.getmaskarray(image))  # type: ignore[arg-type]
    return mask[..., layout.packing.positions[: mask.shape[-1]]]


def of_colors(image: ImageLike, layout: PixelFormat) -> Mask:
    return np.asarray(of_samples(image, layout)[..., :3].any(axis=-1))


def adapted(image: ImageLike, layout: PixelFormat, output_layout: PixelFormat) -> Mask:
    """The mask of an image's result."""
    samples = of_samples(image, layout)
    samples[..., :3] = of_colors(image, layout)[..., None]
    channels = output_layout.channels_for(samples.shape[-1], layout)
    kept = min(channels, samples.shape[-1])
    result = np.zeros(output_layout.shape(samples.shape[:-1], channels), bool)
    output_layout.channels_last(result)[..., output_layout.packing.positions[:kept]] = samples[..., :kept]
    return result


def applied(mask: Mask, result: ImageLike) -> ImageLike:
    """`result` with that mask. One that is a masked array already, as an `out` may be, is itself changed."""
    if isinstance(result, np.ma.MaskedArray):
        result.mask = mask
        return result
    return np.ma.MaskedArray(result, mask)
