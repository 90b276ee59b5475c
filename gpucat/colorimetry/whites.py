"""Whites: the one table of chromaticities, and the ways of writing one down."""

import math
import re
from dataclasses import dataclass, field
from typing import Self

from gpucat.colorimetry import temperature
from gpucat.colorimetry.matrices import Triple, number
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.spectra import Spectra, illuminant

# CIE 15, for the 1931 observer. D50 and D65 are rounded to four places, as the RGB standards round
# them, so that D65 is exactly neutral in sRGB. ICC's D50 is its own constant, (0.9642, 1, 0.8249).
# fmt: off
_CHROMATICITIES = {
    "A": (0.44758, 0.40745), "B": (0.34842, 0.35161), "C": (0.31006, 0.31616), "E": (1 / 3, 1 / 3),
    "D50": (0.3457, 0.3585), "D55": (0.33243, 0.34744), "D60": (0.32162, 0.33762),
    "D65": (0.3127, 0.3290), "D75": (0.29903, 0.31488),
    "ICC-D50": (0.9642 / 2.7891, 1 / 2.7891), "ACES": (0.32168, 0.33767), "DCI": (0.314, 0.351),
    "ID50": (0.3432, 0.3602), "ID65": (0.3107, 0.3307),
    "FL1": (0.3131, 0.3371), "FL2": (0.3721, 0.3751), "FL3": (0.4091, 0.3941), "FL4": (0.4402, 0.4031),
    "FL5": (0.3138, 0.3452), "FL6": (0.3779, 0.3882), "FL7": (0.3129, 0.3292), "FL8": (0.3458, 0.3586),
    "FL9": (0.3741, 0.3727), "FL10": (0.3458, 0.3588), "FL11": (0.3805, 0.3769), "FL12": (0.4370, 0.4042),
    "FL3.1": (0.4407, 0.4033), "FL3.2": (0.3808, 0.3734), "FL3.3": (0.3153, 0.3439),
    "FL3.4": (0.4429, 0.4043), "FL3.5": (0.3749, 0.3672), "FL3.6": (0.3488, 0.3600),
    "FL3.7": (0.4384, 0.4045), "FL3.8": (0.3820, 0.3832), "FL3.9": (0.3499, 0.3591),
    "FL3.10": (0.3455, 0.3560), "FL3.11": (0.3245, 0.3434), "FL3.12": (0.4377, 0.4037),
    "FL3.13": (0.3830, 0.3724), "FL3.14": (0.3447, 0.3609), "FL3.15": (0.3127, 0.3288),
    "HP1": (0.5330, 0.4150), "HP2": (0.4778, 0.4158), "HP3": (0.4302, 0.4075), "HP4": (0.3812, 0.3797),
    "HP5": (0.3776, 0.3713),
    "LED-B1": (0.4560, 0.4078), "LED-B2": (0.4357, 0.4012), "LED-B3": (0.3756, 0.3723),
    "LED-B4": (0.3422, 0.3502), "LED-B5": (0.3118, 0.3236), "LED-BH1": (0.4474, 0.4066),
    "LED-RGB1": (0.4557, 0.4211), "LED-V1": (0.4548, 0.4044), "LED-V2": (0.3781, 0.3775),
}
# fmt: on
_PRESETS = {"tungsten": "A", "daylight": "D55", "cloudy": "D65", "shade": "D75", "fluorescent": "FL2", "flash": "D55"}
_TEMPERATURE = re.compile(r"(daylight:)?\s*(\d+\.?\d*)\s*k\s*([+-]\s*\d*\.?\d+(?:e-?\d+)?)?", re.IGNORECASE)


@dataclass(frozen=True)
class White:
    """The colour of a light. `parse_white` makes one from any form, and `str(white)` is a form that it accepts.

    Args:
        xyz: its tristimulus values for the CIE 1931 observer. They are scaled to Y = 1.
        name: what to call it. Like the two below, it plays no part in comparisons.
        expected_error: of a learned estimate, in degrees.
        left_alone: why an estimate is the neutral white, which changes nothing, if that is so.

    Raises:
        ValueError: if no light has that colour.
    """

    xyz: Triple
    name: str = field(default="", compare=False)
    # What the light's spectrum is, if that is known: the samples, or a name for `spectra.illuminant`.
    _light: Spectra | str | None = field(default=None, compare=False, repr=False)
    expected_error: float | None = field(default=None, compare=False, repr=False, kw_only=True)
    left_alone: str | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if len(self.xyz) != 3:
            raise ValueError(f"a White takes (X, Y, Z), not {self.xyz!r}; for a chromaticity use White.from_xy")
        x, y, z = map(float, self.xyz)
        if not (y > 0 and 0 < x / y < math.inf and 0 <= z / y < math.inf):
            raise ValueError(f"XYZ ({x:g}, {y:g}, {z:g}) is not the colour of a light")
        object.__setattr__(self, "xyz", (x / y, 1.0, z / y))

    @classmethod
    def from_xyz(cls, x: float, y: float, z: float) -> Self:
        """The white with the tristimulus values `x`, `y` and `z`, at any scale.

        Raises:
            ValueError: if no light has that colour.
        """
        return cls((x, y, z))

    @classmethod
    def from_xy(cls, x: float, y: float) -> Self:
        """The white with the CIE 1931 chromaticity `x`, `y`.

        Raises:
            ValueError: if no light has that colour.
        """
        if not (x > 0 and y > 0 and x + y <= 1):
            raise ValueError(f"xy ({x:g}, {y:g}) is not the colour of a light: x, y > 0 and x + y <= 1")
        return cls.from_xyz(x, y, max(1 - x - y, 0))

    @classmethod
    def from_temperature(cls, kelvin: float, duv: float = 0.0) -> Self:
        """A black body at `kelvin`, from 1000 to 100000, moved by `duv` towards green.

        `temperatures_to_xy` does the same for arrays.

        Raises:
            ValueError: if either is out of range.

        Examples:
            >>> str(White.from_temperature(3200, 0.003))
            '3200K+0.003'
        """
        white = _of_temperature(number(kelvin, "kelvin", 0, math.inf), number(duv, "duv", -math.inf, math.inf))
        return cls(white.xyz, white.name, white._light)

    @property
    def xy(self) -> tuple[float, float]:
        """The CIE 1931 chromaticity."""
        total = sum(self.xyz)
        return self.xyz[0] / total, self.xyz[1] / total

    @property
    def cct(self) -> float:
        """The correlated colour temperature in kelvin; NaN outside 1000 K to 100000 K."""
        return temperature.correlated(*self.xy)[0]

    @property
    def duv(self) -> float:
        """The distance from the Planckian locus in CIE 1960 uv; positive is greener."""
        return temperature.correlated(*self.xy)[1]

    def __str__(self) -> str:
        return self.name or "xy:{:.6f},{:.6f}".format(*self.xy)


def has_spectrum(white: White) -> bool:
    return white._light is not None


def described(white: White) -> str:
    """For people: its name, or else its temperature in a form that `parse_white` takes."""
    kelvin, duv = temperature.correlated(*white.xy)
    return str(white) if white.name or math.isnan(kelvin) else f"{kelvin:.0f}K{duv:+.3f}"


def spectrum_of(white: White) -> Spectra:
    if white._light is None:
        raise ValueError(f"the spectrum of {white} is not known; give a CIE name, a temperature or a spectrum file")
    return illuminant(white._light) if isinstance(white._light, str) else white._light


NAMED = Names(
    "white",
    {
        name: White(White.from_xy(*xy).xyz, name, None if name in ("ACES", "DCI") else name.removeprefix("ICC-"))
        for name, xy in _CHROMATICITIES.items()
    },
    {name.replace("FL", "F"): name for name in _CHROMATICITIES} | {"CWF": "FL2", "TL84": "FL11"} | _PRESETS,
    advice=(
        "a white is a kind of light (tungsten, daylight, cloudy, shade, fluorescent, flash), a CIE name (D50, F2, "
        "LED-B3), a temperature (3200K, 3200K+0.003, daylight:5500K), a chromaticity (xy:0.44,0.40), a colour that "
        "should be neutral (rgb:255,200,150) or a spectrum's file"
    ),
)
D65 = NAMED["D65"]
ICC_D50 = NAMED["ICC-D50"]


def from_temperature(text: str) -> White | None:
    """The white of `3200K`, `3200K+0.003` or `daylight:5500K`; None if the text has no such form."""
    match = _TEMPERATURE.fullmatch(text)
    if not match:
        return None
    return _of_temperature(float(match[2]), float((match[3] or "0").replace(" ", "")), daylight=bool(match[1]))


def _of_temperature(kelvin: float, duv: float, daylight: bool = False) -> White:
    if abs(duv) > temperature.MOST_DUV:
        raise ValueError(f"Duv is at most 0.1 either way, as in 3200K+0.003, not {duv:g}")
    locus, prefix = (temperature.daylight, "daylight:") if daylight else (temperature.black_body, "")
    name = f"{prefix}{kelvin:.10g}K"
    xyz = White.from_xy(*locus(kelvin, duv)).xyz
    return White(xyz, f"{name}{duv:+.10g}") if duv else White(xyz, name, name)
