"""Frames of video through their corrections."""

import numpy as np

from gpucat.arrays import frames
from gpucat.arrays.types import Pixels
from gpucat.backends.runner import Call, Runner
from gpucat.colorimetry.spaces import Space
from gpucat.correction.deciding import Correction, correction_for, runner_for
from gpucat.correction.pictures import VideoPicture
from gpucat.correction.settings import Settings
from gpucat.correction.smoothing import LightFollower, observe
from gpucat.correction.sources import AsShot, Estimated
from gpucat.io.frame import Warn
from gpucat.layout import Layout, pixel_format

_TIME_CONSTANT = 1.0  # seconds


def check_source(settings: Settings) -> None:
    if settings.source is None or isinstance(settings.source, AsShot):
        raise ValueError("name the light that the video shows (--from), such as tungsten, 3200K or auto")


class FrameCorrector:
    """For the frames of one clip, in their order. `rate` is in frames a second, and `orientation` is as in EXIF."""

    def __init__(
        self,
        settings: Settings,
        space: Space,
        layout: Layout,
        rate: float,
        backend: str,
        warn: Warn,
        orientation: int = 1,
    ) -> None:
        check_source(settings)
        self._settings = settings
        self._space = space
        self._orientation = orientation
        self._call = Call(backend, layout=pixel_format(layout))
        self._warn = warn
        self._warned: set[str] = set()
        self._follower = None
        if isinstance(settings.source, Estimated):
            time_constant = _TIME_CONSTANT * rate if settings.smooth is None else settings.smooth
            self._follower = LightFollower(settings, time_constant)
        self.typical: Correction | None = None  # the last that changed a frame, or else the last

    def _correct_fields(self, planes: tuple[Pixels, ...], runner: Runner) -> None:
        """Each has its own rows of chroma. With 486 lines, the second field lacks the last of them."""
        for first_row in range(2):
            luma, *chroma = (plane[first_row::2] for plane in planes)
            is_short = len(planes[1]) < len(planes[0]) and 2 * len(chroma[0]) < len(luma)
            whole = [np.concatenate([plane, plane[-1:]]) for plane in chroma] if is_short else chroma
            runner.run((luma, *whole), (luma, *whole), self._call)
            for plane, result in zip(chroma, whole, strict=True) if is_short else ():
                plane[...] = result[:-1]

    def correct(self, planes: tuple[Pixels, ...], interlaced: bool) -> None:
        """In place. `planes` are in their stored order."""
        layout = self._call.layout
        frame = planes if layout.video else planes[0]
        picture = VideoPicture(frames.picture_of(frame, layout), self._space, layout, self._orientation)
        own = self._follower.follow(observe(picture, self._settings)) if self._follower else None
        correction = correction_for(picture, self._settings, own)
        if self.typical is None or self.typical.changes_nothing or not correction.changes_nothing:
            self.typical = correction
        for note in set(correction.notes) - self._warned:
            self._warned.add(note)
            self._warn(note)
        runner = runner_for(correction, self._space, self._settings.output_space or self._space)
        if interlaced and len(planes) > 1 and len(planes[1]) > 1:
            self._correct_fields(planes, runner)
        else:
            runner.run(frame, frame, self._call)
