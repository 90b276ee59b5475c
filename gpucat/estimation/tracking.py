"""`WhiteTracker`: following the light through a video or a time-lapse without flicker."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from gpucat import arrays
from gpucat.arrays import frames
from gpucat.arrays.tensors import kept_from_dynamo
from gpucat.arrays.types import ImageLike, Planes
from gpucat.colorimetry.matrices import Array, number
from gpucat.colorimetry.resolve import SpaceLike, as_space
from gpucat.colorimetry.tone import TONE_CURVES
from gpucat.colorimetry.whites import White
from gpucat.estimation import images, learned
from gpucat.estimation.estimators import Estimator, Learned, as_estimator, white_from
from gpucat.estimation.sampling import Encoding
from gpucat.estimation.thumbnails import SIDE, thumbnails
from gpucat.layout import Layout, pixel_format

_GLANCE = 8  # blocks along a side
_DARK = 0.03  # of the mean level; it keeps noise in the shadows from looking like change
_NEGLIGIBLE = 1e-4  # in xy
_CUT = 0.25  # a change in the logarithm of light, which most blocks must show


class Sighting(NamedTuple):
    """What is known of one frame alone."""

    white: White | None  # a black frame has none
    glance: Array  # the logarithms of a very small picture, of shape (3, blocks)
    estimates: learned.Estimates  # which the white came from
    trust: float  # from 0, for a frame that cannot tell, to 1


def sight(image: Planes, encoding: Encoding, estimator: Estimator) -> Sighting:
    with arrays.device_of(image[0]), np.errstate(all="ignore"):
        small = thumbnails(image, encoding)
        if isinstance(estimator, Learned):
            found = learned.estimate(small, encoding, estimator.force)
        else:
            found = estimator.estimates(image, encoding)
        blocks = np.array(small.reshape(3, _GLANCE, SIDE // _GLANCE, _GLANCE, -1).mean(axis=(2, 4)).tolist())
        try:
            white = white_from(found, encoding) if blocks.any() else None
        except ValueError:
            white = None
        may_abstain = found.evidence is not None and found.verdicts is not None
        trust = float(found.evidence.trust.tolist()[0]) if found.evidence and may_abstain else 1.0
    return Sighting(white, np.log(np.maximum(blocks, 0) + _DARK).reshape(3, -1), found, trust)


def _is_cut(before: Array, after: Array) -> bool:
    """A change of exposure is no cut, and neither is an object that covers less than half of the frame."""
    change = after - before
    change -= np.median(change)
    return bool(np.median(np.abs(change).max(axis=0)) > _CUT)


class Smoother:
    """The median of the last three whites, which drops a stray one, and then an exponential average."""

    def __init__(self, time_constant: float, neutral: White) -> None:
        self._share = -math.expm1(-1 / time_constant) if time_constant else 1.0
        self._recent: deque[Array] = deque(maxlen=3 if time_constant else 1)
        self._glance: Array | None = None
        self._neutral = np.array(neutral.xy)
        self._xy = np.array(neutral.xy)
        self._best_trust = 0.0  # since the last cut
        self._last_cast = np.zeros(2)  # of the last frame with that trust
        self._white = neutral

    def _aim(self, white: White, trust: float) -> Array:
        """What a frame cannot tell as well as an earlier one could is made up from that one."""
        if trust >= self._best_trust:
            self._best_trust = trust
            self._last_cast = white.xy - self._neutral
        return np.asarray(white.xy + (1 - trust / self._best_trust) * self._last_cast)

    def follow(self, sighting: Sighting) -> White:
        white, glance, _, trust = sighting
        if white is None or not trust:
            return white if white and self._glance is None else self._white
        if self._glance is None or _is_cut(self._glance, glance):
            self._recent.extend([np.array(white.xy)] * 3)
            self._xy = np.array(white.xy)
            self._white = white
            self._best_trust = 0.0
        self._glance = glance
        self._recent.append(self._aim(white, trust))
        step = self._share * (np.median(self._recent, axis=0) - self._xy)
        if step.any():
            self._xy += step
            self._white = White.from_xy(*self._xy)
        if white.left_alone and np.abs(self._xy - self._neutral).max() < _NEGLIGIBLE:
            self._white = white
        return self._white


class WhiteTracker:
    """Estimates the light of each frame in turn, and follows it smoothly. At a cut it starts afresh.

    Args:
        time_constant: in frames. After that many, 63% of a change of light has been followed.
        method: as for `estimate_white`.
        space: what the frames' numbers mean.
        layout: their arrangement and levels.
        absolute: leave the space's own white as it is, where by default it is taken to D65.
        tone_curve: "camera" to undo a camera's tone curve first.
        force: never leave a frame alone.

    Raises:
        ValueError: if a name is unknown, or the time constant is negative.

    Examples:
        >>> str(WhiteTracker(25)(np.full((4, 4, 3), 128, np.uint8)))
        'xy:0.312700,0.329000'
    """

    def __init__(
        self,
        time_constant: float = 25.0,
        method: str | None = None,
        space: SpaceLike = "srgb",
        *,
        layout: Layout | str = "rgb",
        absolute: bool = False,
        tone_curve: str = "none",
        force: bool = False,
    ) -> None:
        self._estimator = as_estimator(method, force)
        self._encoding = Encoding(as_space(space), pixel_format(layout), absolute, TONE_CURVES[tone_curve])
        neutral = White.from_xyz(*self._encoding.neutral)
        self._smoother = Smoother(number(time_constant, "time_constant", 0, 1e9), neutral)

    @kept_from_dynamo
    def __call__(self, frame: ImageLike) -> White:
        """The white to adapt the next `frame` from. One that cannot tell keeps the last white."""
        with arrays.on_their_stream(*frames.parts_of(frame)[:1]):
            picture = images.one(frame, self._encoding, self._estimator)
            return self._smoother.follow(sight(picture, self._encoding, self._estimator))
