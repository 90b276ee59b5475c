"""What a decision may know of a picture. A file's frame gives one, and so does a frame of video."""

from dataclasses import replace

import numpy as np

from gpucat.arrays.layouts import RGB, PixelFormat
from gpucat.arrays.types import Pixels, Planes
from gpucat.colorimetry.kinds import Kind, kind_of
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.tone import ToneCurve
from gpucat.colorimetry.whites import White
from gpucat.estimation.estimators import Estimator, Learned
from gpucat.estimation.sampling import Card, Encoding, Rectangle, sampling_step
from gpucat.io import color
from gpucat.io.frame import Frame, Storage, upright

_CARD_SAMPLES = 16  # across its shorter side, at least
_BEYOND_WHITE = 1.001


class Picture:
    """A picture of which only the space is known, as when a correction is exported."""

    def __init__(self, space: Space, layout: PixelFormat = RGB) -> None:
        self.kind = kind_of(space)
        self.space = space  # of its samples
        self.shown_space = space  # in which a viewer gives its pixels' values
        self.layout = layout
        self.as_shot: White | None = None
        self.camera = Storage()  # which knows a raw file's calibrations

    def encoding(self, absolute: bool, tone: ToneCurve | None) -> Encoding:
        return Encoding(self.space, self.layout, absolute, tone, was_rendered=self.kind is Kind.FINISHED)

    def samples_for(self, estimator: Estimator) -> tuple[Estimator, Planes]:
        """What the estimator is to look at, and the estimator with its card placed among those samples."""
        raise ValueError("there is no picture to estimate a white from; name the light, or give --reference")

    def thinned(self) -> Pixels:
        """An even sample of a raw file's RGB."""
        raise NotImplementedError

    def runs_past_white(self) -> bool:
        """Such light was never clipped, so it has no blown highlights."""
        return False


class FilePicture(Picture):
    """Pixels that had to be decoded for a decision stay in `frame`, so that converting does not decode them again."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame.space)
        self.frame = frame
        self.shown_space = frame.default_output_space
        self.as_shot = frame.as_shot
        self.camera = frame.storage
        if frame.is_data:
            self.kind = Kind.DATA
        elif frame.as_shot:
            self.kind = Kind.RAW
        else:
            self.kind = kind_of(self.shown_space)

    def _pixels(self, step: int) -> Pixels:
        self.frame = self.frame.keeping_pixels()
        return self.frame.pixels(step)

    def samples_for(self, estimator: Estimator) -> tuple[Estimator, Planes]:
        frame = self.frame
        step = sampling_step(frame.height * frame.width)
        if estimator.rectangle:  # it is sampled less thinly than a whole picture
            card = estimator.rectangle.within(*frame.upright_size)
            card_step = max(min(card.width, card.height) // _CARD_SAMPLES, 1)
            step = min(step, card_step) if frame.piece else 1
            estimator = replace(estimator, rectangle=Card.at(card.reduced(step)))
        elif isinstance(estimator, Learned) and not (frame.piece or frame.premultiplied):
            step = 1  # a thumbnail picks its own samples
        pixels = upright(self._pixels(step), frame.metadata.orientation)  # a card is placed as a viewer shows it
        if frame.premultiplied:
            pixels = color.unpremultiplied(pixels)
        return estimator, (pixels[None],)

    def thinned(self) -> Pixels:
        return self._pixels(2 * sampling_step(self.frame.height * self.frame.width))[..., :3]

    def runs_past_white(self) -> bool:
        if not self.frame.depth.floating:
            return False
        light = self._pixels(1)[..., :3] if self.frame.piece is None else self.thinned()
        return bool(np.fmax.reduce(light, axis=None) > _BEYOND_WHITE)


class VideoPicture(Picture):
    """`planes` are those of a whole frame, with both its fields."""

    def __init__(self, planes: Planes, space: Space, layout: PixelFormat, orientation: int) -> None:
        super().__init__(space, layout)
        self._orientation = orientation
        self._planes = planes

    def _as_stored(self, card: Card) -> Card:
        """A card is placed as a player shows it."""
        height, width = self._planes[0].shape[:2]
        rows, columns = (upright(each, self._orientation) for each in np.broadcast_arrays(*np.ogrid[:height, :width]))
        x, y, across, down = card.within(*rows.shape[::-1])
        corners = [y, y + down - 1], [x, x + across - 1]
        (top, bottom), (left, right) = sorted(rows[corners].tolist()), sorted(columns[corners].tolist())
        return Card.at(Rectangle(left, top, right - left + 1, bottom - top + 1))

    def samples_for(self, estimator: Estimator) -> tuple[Estimator, Planes]:
        if estimator.rectangle:
            estimator = replace(estimator, rectangle=self._as_stored(estimator.rectangle))
        if self.layout.video:
            return estimator, self._planes
        return estimator, (self._planes[0][None],)
