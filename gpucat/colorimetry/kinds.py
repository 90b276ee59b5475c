"""The kinds of picture, which are corrected in different ways."""

from enum import StrEnum

from gpucat.colorimetry import spaces
from gpucat.colorimetry.spaces import Space

_MOST_DISPLAY_LIGHT = 1.01


class Kind(StrEnum):
    RAW = "raw"  # a sensor's values, which nothing has balanced
    FINISHED = "finished"  # made for viewing, so balanced once and usually bent by a tone curve
    LINEAR = "linear"
    HDR = "hdr"
    DATA = "data"  # it holds no colours


def kind_of(space: Space) -> Kind:
    """That of a picture in this space, if it is neither raw nor data."""
    if space.white is None or spaces.is_linear(space):
        return Kind.LINEAR
    if max(spaces.peaks(space)) > _MOST_DISPLAY_LIGHT:
        return Kind.HDR
    return Kind.FINISHED
