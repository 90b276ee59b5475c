"""The table of estimators, and the ways of naming one."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from gpucat import arrays
from gpucat.arrays.types import Planes, View
from gpucat.colorimetry import spaces
from gpucat.colorimetry.matrices import IDENTITY, triple
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.whites import White
from gpucat.estimation import cues, learned, sampling, statistical
from gpucat.estimation.learned import Estimates
from gpucat.estimation.sampling import Card, Encoding
from gpucat.estimation.thumbnails import thumbnails

DEFAULT = "learned"
_MOST_CLIPPED_OF_CARD = 0.1
_MOST_UNEVEN_CARD = 0.2  # the spread of its light over the mean, in any channel


def _with_some_blue(x: Any, y: Any, z: Any, xp: Any) -> Any:
    """Z, raised where a light is so warm that Bradford's blue sensor would see nothing to adapt from."""
    return xp.maximum(z, xp.maximum(0.08 * y - 0.035 * x, 0.01 * y))


@dataclass(frozen=True)
class Estimator:
    """RGB images come with their channels last, and a first axis that counts them."""

    rectangle: Card | None = None  # the only part of the image to look at

    def estimates(self, images: Planes, encoding: Encoding) -> Estimates:
        raise NotImplementedError

    def white_of(self, image: Planes, encoding: Encoding) -> White:
        """Of one image, on the host."""
        with arrays.device_of(image[0]), np.errstate(all="ignore"):
            return white_from(self.estimates(image, encoding), encoding)

    def chromaticities(self, images: Planes, encoding: Encoding) -> View:
        """Of shape (images, 2), where the images lie. One that gives no estimate gets the neutral white."""
        xp = arrays.namespace(images[0])
        with arrays.device_of(images[0]), np.errstate(all="ignore"):
            rgb, to_xyz, _, verdicts, _ = self.estimates(images, encoding)
            x, y, z = cues.through(to_xyz, rgb.astype(np.float64))
            total = x + y + _with_some_blue(x, y, z, xp)
            counts = (x > 0) & (y > 0) & (total < np.inf)
            if verdicts is not None:
                counts &= verdicts == int(learned.Verdict.CORRECTED)
            neutral = encoding.neutral / encoding.neutral.sum()
            xy: View = xp.stack(
                [xp.where(counts, x / total, neutral[0]), xp.where(counts, y / total, neutral[1])], axis=1
            )
        return xy


def white_from(found: Estimates, encoding: Encoding) -> White:
    error = None if found.errors is None else round(found.errors.tolist()[0], 2)
    if found.verdicts is not None and (reason := learned.REASONS.get(found.verdicts.tolist()[0])):
        return White(triple(encoding.neutral), expected_error=error, left_alone=reason)
    x, y, z = found.to_xyz @ np.ravel(found.rgb.tolist())
    if not (x > 0 and y > 0 and math.isfinite(x + y + z)):
        raise ValueError(
            "no white can be estimated: every pixel is clipped, black or transparent, or the image has too little "
            "detail or colour for this method"
        )
    return White((x, y, _with_some_blue(x, y, z, np)), expected_error=error)


@dataclass(frozen=True)
class Learned(Estimator):
    force: bool = False

    def estimates(self, images: Planes, encoding: Encoding) -> Estimates:
        if self.rectangle:
            raise ValueError("the learned estimator looks at a whole picture, not at a card")
        return learned.estimate(thumbnails(images, encoding), encoding, self.force)


def _check_card(light: View) -> None:
    """A card that is clipped or uneven gives a wrong white."""
    values = light.reshape(3, -1)
    kept = values[:, values[0] == values[0]]
    lost = 1 - kept.shape[1] / values.shape[1]
    if not kept.size:
        return
    if lost > _MOST_CLIPPED_OF_CARD:
        warnings.warn(f"{lost:.0%} of the card is clipped or black, so its white is not reliable", stacklevel=5)
    elif float((kept.std(axis=1) / kept.mean()).max()) > _MOST_UNEVEN_CARD:
        warnings.warn("the card is uneven, so the rectangle may reach beyond it or lie in a shadow", stacklevel=5)


@dataclass(frozen=True, kw_only=True)
class Statistical(Estimator):
    statistic: Callable[[View, float], View]
    parameter: float = 0.0
    limits: tuple[float, float] | None = None  # of the parameter, if it takes one
    is_card: bool = False

    def estimates(self, images: Planes, encoding: Encoding) -> Estimates:
        own, working = spaces.linear(encoding.space), encoding.working_space
        to_working = spaces.from_xyz(working, encoding.absolute) @ spaces.to_xyz(own, encoding.absolute)
        samples = sampling.evenly(images, encoding, self.rectangle)
        light = sampling.usable_light(samples, encoding, IDENTITY if own == working else to_working)
        if self.is_card and not arrays.on_device(light) and light.shape[1] == 1:
            _check_card(light)
        return Estimates(self.statistic(light, self.parameter), spaces.to_xyz(working, encoding.absolute))


ESTIMATORS: Names[Estimator] = Names(
    "estimator",
    {
        "learned": Learned(),
        "gray-world": Statistical(statistic=statistical.gray_world),
        "white-patch": Statistical(statistic=statistical.white_patch, parameter=99, limits=(50, 100)),
        "shades-of-gray": Statistical(statistic=statistical.shades_of_gray, parameter=6, limits=(1, 20)),
        "gray-edge": Statistical(statistic=statistical.gray_edge, parameter=1, limits=(1, 20)),
        "card": Statistical(statistic=statistical.gray_world, is_card=True),
    },
    {"max-rgb": "white-patch", "gray-card": "card", "rectangle": "card"},
)


def as_estimator(method: str | None, force: bool = False) -> Estimator:
    """For `learned`, `learned:force`, `white-patch:98`, `card:x,y,width,height` and the like."""
    name, _, argument = (DEFAULT if method is None else str(method)).partition(":")
    name = ESTIMATORS.canonical(name)
    estimator = ESTIMATORS[name]
    if name == "card":
        return replace(estimator, rectangle=Card.parse(argument))
    if isinstance(estimator, Learned) and argument in ("", "force"):
        return Learned(force=force or bool(argument))
    if not argument:
        return estimator
    if not isinstance(estimator, Statistical) or estimator.limits is None:
        raise ValueError(f"{name} takes no parameter, not {argument!r}")
    low, high = estimator.limits
    if not (argument.replace(".", "", 1).isdecimal() and low <= float(argument) <= high):
        raise ValueError(f"{name} takes a number from {low} to {high}, not {argument!r}")
    return replace(estimator, parameter=float(argument))
