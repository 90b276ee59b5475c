"""A correction as a `Transform`, for other programs."""

import warnings

from gpucat.colorimetry.resolve import as_space
from gpucat.colorimetry.spaces import SRGB
from gpucat.correction.deciding import correction_for
from gpucat.correction.options import ColorOptions, settings_for
from gpucat.correction.pictures import Picture
from gpucat.transform import Transform, transform_of


def transform_for(options: ColorOptions) -> Transform:
    """What `convert` would do to any picture in the options' space, which is sRGB unless they name one."""
    settings = settings_for(options)
    if settings.source is None:
        raise ValueError("give --from and its options, --reference, --chart, or else --transform alone")
    if options.space is not None:
        as_space(options.space)  # which refuses a profile made of look-up tables
    space = settings.decoding.space or settings.decoding.untagged_space or SRGB
    correction = correction_for(Picture(space), settings)
    for note in correction.notes:
        warnings.warn(f"applied to {space.name}, {note}", stacklevel=2)
    return transform_of(correction.conversion(space, settings.output_space or space))
