"""A DNG's colour, by chapter 6 of the DNG specification, 1.4: Mapping Camera Color Space to CIE XYZ Space."""

import math
import struct
from dataclasses import dataclass
from typing import Self

import numpy as np

from gpucat.colorimetry.matrices import IDENTITY, Array, inverse, invertible
from gpucat.colorimetry.methods import bradford
from gpucat.colorimetry.whites import NAMED, White
from gpucat.io.frame import Warn
from gpucat.io.tags.ifd import Directory
from gpucat.io.tags.tiff_tags import Tag

_D50 = NAMED["D50"]
# The temperatures of EXIF's LightSource values.
# fmt: off
_KELVINS = {1: 5500, 2: 4150, 3: 2850, 4: 5500, 9: 5500, 10: 6500, 11: 7500, 12: 6400, 13: 5050, 14: 4150, 15: 3525,
            16: 2925, 17: 2856, 18: 4874, 19: 6774, 20: 5503, 21: 6504, 22: 7504, 23: 5003, 24: 3200}
# fmt: on
_MOST_ROUNDS = 30
_OTHER_LIGHT = 255  # which DNG 1.6 describes in IlluminantData


def _kelvin(tags: Directory, number: int) -> float | None:
    """That of the first calibration's light, or of the second's."""
    light = int((*tags.numbers(Tag.CALIBRATION_ILLUMINANT_1 + number), 0)[0])
    data = tags.data(Tag.ILLUMINANT_DATA_1 + number)
    if light != _OTHER_LIGHT or len(data) < 18:
        return _KELVINS.get(light)
    is_spectrum, x, per_x, y, per_y = struct.unpack_from(f"{tags.order}H4I", data)
    if is_spectrum or not (per_x and per_y):
        return None
    kelvin = White.from_xy(x / per_x, y / per_y).cct
    return None if math.isnan(kelvin) else kelvin


def _matrices(tags: Directory, first: Tag, count: int, what: str) -> list[Array]:
    found = [tags.reals(tag) for tag in (first, first + 1)[:count]]
    return [invertible(np.reshape(values, (3, 3)), f"its {what}") for values in found if len(values) == 9]


@dataclass(frozen=True, eq=False)
class Calibration:
    """Each list has an entry for each of one or two lights."""

    mireds: list[float]
    color: list[Array]  # XYZ to the reference camera's RGB
    individual: list[Array]  # from there to this camera's, with its analogue gains
    forward: list[Array]  # balanced RGB to XYZ under D50; there may be none

    @classmethod
    def of(cls, tags: Directory, warn: Warn) -> Self | None:
        kelvins = [_kelvin(tags, number) for number in (0, 1)]
        has_two_lights = all(kelvins) and kelvins[0] != kelvins[1]
        if Tag.COLOR_MATRIX_2 in tags.entries and not all(kelvins):
            warn("the illuminant of one of its calibrations is unknown or a spectrum, so only the first was used")
        if Tag.COLOR_MATRIX_3 in tags.entries:
            warn("its third calibration was not used")
        color = _matrices(tags, Tag.COLOR_MATRIX_1, 2 if has_two_lights else 1, "ColorMatrix")
        if not color:
            return None
        signed = tags.data(Tag.CAMERA_CALIBRATION_SIGNATURE) == tags.data(Tag.PROFILE_CALIBRATION_SIGNATURE)
        individual = _matrices(tags, Tag.CAMERA_CALIBRATION_1, len(color), "CameraCalibration") if signed else []
        gains = np.diag(tags.reals(Tag.ANALOG_BALANCE)) if len(tags.reals(Tag.ANALOG_BALANCE)) == 3 else IDENTITY
        # Where a HueSatMap follows, the ForwardMatrix may be pale on purpose. The ColorMatrix is right by itself.
        has_table = not tags.entries.keys().isdisjoint({Tag.HUE_SAT_MAP_1, Tag.HUE_SAT_MAP_2})
        forward = [] if has_table else _matrices(tags, Tag.FORWARD_MATRIX_1, len(color), "ForwardMatrix")
        return cls(
            [1e6 / kelvin for kelvin in kelvins if kelvin],
            color,
            [gains @ each for each in individual or [IDENTITY]],
            forward,
        )

    def _between(self, matrices: list[Array], white: White) -> Array:
        """Linear in inverse temperature, and held beyond the two lights."""
        if len(matrices) == 1:
            return matrices[0]
        kelvin = white.cct
        if math.isnan(kelvin):  # it lies beyond one end of the scale
            kelvin = 1000 if white.xy[0] > 1 / 3 else math.inf
        mired = 1e6 / kelvin
        share = min(max((mired - self.mireds[1]) / (self.mireds[0] - self.mireds[1]), 0), 1)
        return share * matrices[0] + (1 - share) * matrices[1]

    def _from_xyz(self, white: White) -> Array:
        return self._between(self.individual, white) @ self._between(self.color, white)

    def neutral_of(self, white: White) -> Array:
        return np.asarray(self._from_xyz(white) @ white.xyz)

    def white_of(self, neutral: Array) -> White:
        """The matrix depends on the white that it is to find, so this iterates."""
        white = _D50
        for _ in range(_MOST_ROUNDS):
            previous, white = white, White.from_xyz(*np.linalg.solve(self._from_xyz(white), neutral))
            if math.dist(previous.xy, white.xy) < 1e-7:
                break
        return white

    def to_xyz(self, white: White) -> Array:
        """From camera RGB to the scene's own XYZ, from which Bradford's transform leads to the specification's."""
        if not self.forward:
            return inverse(self._from_xyz(white))
        to_reference = inverse(self._between(self.individual, white))
        balance = np.diag(1 / (to_reference @ self.neutral_of(white)))
        forward = self._between(self.forward, white)
        forward = forward * (_D50.xyz / forward.sum(axis=1))[:, None]  # equal channels are D50 exactly
        return np.asarray(bradford(_D50, white) @ forward @ balance @ to_reference)
