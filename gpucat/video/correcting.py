"""Frames of video through their corrections."""

from collections.abc import Callable

from gpucat.arrays import frames
from gpucat.arrays.types import Pixels
from gpucat.backends.runner import Call
from gpucat.colorimetry.spaces import Space
from gpucat.correction.deciding import correction_for, runner_for
from gpucat.correction.pictures import VideoPicture
from gpucat.correction.settings import Settings
from gpucat.correction.smoothing import LightFollower, observe
from gpucat.correction.sources import Estimated
from gpucat.layout import Layout, pixel_format

_TIME_CONSTANT = 1.0  # seconds


class FrameCorrector:
    """For the frames of one clip, in their order. `rate` is in frames a second."""

    def __init__(
        self, settings: Settings, space: Space, layout: Layout, rate: float, backend: str, say: Callable[[str], None]
    ) -> None:
        self._settings = settings
        self._space = space
        self._call = Call(backend, layout=pixel_format(layout))
        self._say = say
        self._said: set[str] = set()
        self._follower = None
        if isinstance(settings.source, Estimated):
            time_constant = _TIME_CONSTANT * rate if settings.smooth is None else settings.smooth
            self._follower = LightFollower(settings, time_constant)

    def correct(self, planes: tuple[Pixels, ...], interlaced: bool) -> None:
        """In place. `planes` are in their stored order."""
        layout = self._call.layout
        frame = planes if layout.video else planes[0]
        picture = VideoPicture(frames.picture_of(frame, layout), self._space, layout)
        own = self._follower.follow(observe(picture, self._settings)) if self._follower else None
        correction = correction_for(picture, self._settings, own)
        for note in set(correction.notes) - self._said:
            self._said.add(note)
            self._say(f"warning: {note}")
        runner = runner_for(correction, self._space, self._settings.output_space or self._space)
        if interlaced and len(planes) > 1 and len(planes[0]) % 4 == 0:  # each field has its own rows of chroma
            for first_row in range(2):
                field = tuple(plane[first_row::2] for plane in planes)
                runner.run(field, field, self._call)
        else:
            runner.run(frame, frame, self._call)
