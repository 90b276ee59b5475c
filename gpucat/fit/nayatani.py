"""Nayatani's nonlinear chromatic adaptation, in the form that CIE 109-1994 gives it."""

import numpy as np

from gpucat.colorimetry.matrices import Array, inverse
from gpucat.colorimetry.methods import HUNT_POINTER_ESTEVEZ as CONES

_BACKGROUND = (
    20.0  # the luminance factor of the grey that the eye is adapted to, in per cent; at 20, the CIE's factor K is 1
)
_LUX = 1000.0
_NOISE = 1.0


def _adapted_to(white: Array) -> tuple[Array, Array]:
    """The cones' signals for the background, and their exponents."""
    x, y = white[:2] / white.sum()
    relative = (
        np.array([0.48105 * x + 0.78841 * y - 0.08081, -0.27200 * x + 1.11962 * y + 0.04570, 0.91822 * (1 - x - y)]) / y
    )
    level = _BACKGROUND / 100 * _LUX / np.pi * relative
    long_and_middle = (6.469 + 6.362 * level[:2] ** 0.4495) / (6.469 + level[:2] ** 0.4495)
    short = 0.7844 * (8.414 + 8.091 * level[2] ** 0.5128) / (8.414 + level[2] ** 0.5128)
    return _BACKGROUND * relative, np.r_[long_and_middle, short]


def corresponding(xyz: Array, source: Array, target: Array) -> Array:
    """The colour under the white `target` that looks as `xyz` does under `source`. Whites have Y = 1."""
    source_grey, source_exponents = _adapted_to(source)
    target_grey, target_exponents = _adapted_to(target)
    contrast = np.maximum(100 * CONES @ xyz + _NOISE, 0) / (source_grey + _NOISE)
    response = contrast**source_exponents
    return np.asarray(inverse(CONES) @ ((target_grey + _NOISE) * response ** (1 / target_exponents) - _NOISE) / 100)
