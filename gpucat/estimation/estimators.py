"""The table of estimators, and the ways of naming one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from gpucat.backends import arrays
from gpucat.backends.types import View
from gpucat.colorimetry import spaces
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.whites import White
from gpucat.estimation import statistical
from gpucat.estimation.sampling import Encoding, Rectangle, sampling_step, usable_light

DEFAULT = "shades-of-gray"  # by benchmarks/white_error.py


@dataclass(frozen=True)
class Estimator:
    statistic: Callable[[View, float], View]
    parameter: float = 0.0
    limits: tuple[float, float] | None = None  # of the parameter, if it takes one
    rectangle: Rectangle | None = None  # the only part of the image to look at

    def white_of(self, image: View, encoding: Encoding) -> White:
        """`image` has its channels last."""
        if self.rectangle:
            image = self.rectangle.crop(image)
        while image.ndim < 3:
            image = image[None]
        step = sampling_step(image.size // image.shape[-1])
        with arrays.device_of(image), np.errstate(all="ignore"):
            planes = usable_light(image[..., ::step, ::step, :], encoding)
            rgb = np.array(self.statistic(planes, self.parameter).tolist())
        xyz = spaces.to_xyz(encoding.working_space, encoding.absolute) @ rgb
        if not (np.isfinite(xyz).all() and (xyz > 0).all()):
            raise ValueError("no white can be estimated: the image has too little detail or colour for this method")
        return White.from_xyz(*xyz)


ESTIMATORS = Names(
    "estimator",
    {
        "gray-world": Estimator(statistical.gray_world),
        "white-patch": Estimator(statistical.white_patch, 99, limits=(50, 100)),
        "shades-of-gray": Estimator(statistical.shades_of_gray, 6, limits=(1, 20)),
        "gray-edge": Estimator(statistical.gray_edge, 1, limits=(1, 20)),
        "card": Estimator(statistical.gray_world),
    },
    {"max-rgb": "white-patch", "gray-card": "card", "rectangle": "card"},
)


def parse_rectangle(text: str) -> Rectangle:
    parts = [part.strip() for part in text.split(",")]
    if len(parts) != 4 or not all(part.isdecimal() for part in parts) or not all(map(int, parts[2:])):
        raise ValueError(f"a grey card is written card:x,y,width,height, in whole pixels, not {text!r}")
    return Rectangle(*map(int, parts))


def as_estimator(method: str | None) -> Estimator:
    """For `gray-world`, `white-patch:98`, `card:x,y,width,height` and the like."""
    name, _, argument = (DEFAULT if method is None else str(method)).partition(":")
    name = ESTIMATORS.canonical(name)
    estimator = ESTIMATORS[name]
    if name == "card":
        return replace(estimator, rectangle=parse_rectangle(argument))
    if not argument:
        return estimator
    if estimator.limits is None:
        raise ValueError(f"{name} takes no parameter, not {argument!r}")
    low, high = estimator.limits
    if not (argument.replace(".", "", 1).isdecimal() and low <= float(argument) <= high):
        raise ValueError(f"{name} takes a number from {low} to {high}, not {argument!r}")
    return replace(estimator, parameter=float(argument))
