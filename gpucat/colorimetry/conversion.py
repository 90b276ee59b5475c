"""`Conversion`: all that decides a pixel's result, and its stored form. `Transform` is its public face."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from gpucat.colorimetry import spaces
from gpucat.colorimetry.adaptation import Adaptation, BlueTerm
from gpucat.colorimetry.curves import AcesCct
from gpucat.colorimetry.highlights import KNEE, Highlights
from gpucat.colorimetry.kinds import Kind
from gpucat.colorimetry.matrices import IDENTITY, Array, invertible, number
from gpucat.colorimetry.methods import Method, Viewing
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.tone import ToneCurve
from gpucat.colorimetry.whites import D65, White
from gpucat.system.documents import Fields

HIGHLIGHTS = Names("highlights mode", dict.fromkeys(("clip", "neutral")))
_MOST_STOPS = 32


def parse_exposure(stops: float) -> float:
    return number(stops, "exposure", -_MOST_STOPS, _MOST_STOPS)


@dataclass(frozen=True, eq=False)
class Options:
    """How to adapt, whatever the source white and the spaces are."""

    target: White
    method_name: str
    method: Method
    viewing: Viewing
    exposure: float
    absolute: bool

    def conversion(
        self,
        source: White,
        space: Space = SRGB,
        output_space: Space = SRGB,
        highlights: str = "clip",
        tone: ToneCurve | None = None,
    ) -> "Conversion":
        return Conversion(
            source=source,
            target=self.target,
            method_name=self.method_name,
            adaptation=self.method.adaptation(source, self.target, self.viewing),
            viewing=self.viewing,
            space=space,
            output_space=output_space,
            highlights=highlights,
            exposure=self.exposure,
            absolute=self.absolute,
            tone=tone,
        )


class Stages(NamedTuple):
    """From linear input to linear output, in order. Without a blue term, `after` is the whole matrix."""

    highlights: Highlights | None
    before: Array
    blue: BlueTerm | None
    after: Array


@dataclass(frozen=True, eq=False)
class Conversion:
    source: White
    target: White
    method_name: str
    adaptation: Adaptation
    viewing: Viewing
    space: Space
    output_space: Space
    highlights: str
    exposure: float
    absolute: bool
    tone: ToneCurve | None = None  # undone before the stages, and redone after them
    tone_in_output: bool = False  # it acts on the output's primaries, as an inverse's does, not on the input's
    redoes_tone: bool = True  # an estimator wants the light with the curve left undone
    measured_on: Kind | None = None  # the kind of picture that a chart or a white was measured on

    def inverse(self) -> Self:
        return replace(
            self,
            source=self.target,
            target=self.source,
            adaptation=self.adaptation.inverse(),
            space=self.output_space,
            output_space=self.space,
            highlights="clip",
            exposure=0.0 - self.exposure,
            tone_in_output=bool(self.tone) and not self.tone_in_output,
        )

    @property
    def stage_spaces(self) -> tuple[Space, Space]:
        """Those between which the stages lead. A tone curve is undone and redone in one space."""
        if not self.tone:
            return self.space, self.output_space
        shared = self.output_space if self.tone_in_output else self.space
        return shared, shared

    def _between(self, first: Space, second: Space) -> Array:
        if (first.matrix == second.matrix).all() and first.white == second.white:
            return IDENTITY  # exactly, where the product would leave rounding errors
        return spaces.from_xyz(second, self.absolute) @ spaces.to_xyz(first, self.absolute)

    def around_tone(self) -> tuple[Array | None, Array | None]:
        """The matrices into the tone curve's space and out of it, where one is needed."""
        matrix = self._between(self.space, self.output_space)
        if matrix is IDENTITY:
            return None, None
        return (matrix, None) if self.tone_in_output else (None, matrix)

    def rgb_ends(self) -> tuple[Array, Array, Array]:
        """The stages' matrices to XYZ and from it, exposure included, and their product."""
        first, last = self.stage_spaces
        gain = 2**self.exposure
        from_xyz = gain * spaces.from_xyz(last, self.absolute)
        return spaces.to_xyz(first, self.absolute), from_xyz, gain * self._between(first, last)

    @property
    def keeps_colors(self) -> bool:
        first, last = self.stage_spaces
        return (self.source == self.target or not self.viewing.degree) and first == last

    def _highlights(self) -> Highlights:
        gray = (self.output_space.white or self.target) if self.absolute else D65
        xyz = self.adaptation.inverse()(np.array(gray.xyz))
        neutral = spaces.from_xyz(self.stage_spaces[0], self.absolute) @ xyz
        peak = min(spaces.peaks(self.space))
        knee = float(self.tone.decode(np.array(KNEE * peak))) if self.tone else KNEE * peak
        per_width = 0 if self.keeps_colors else 1 / (peak - knee)
        return Highlights(np.maximum(neutral / neutral.max(), 0.01), knee, per_width)

    def stages(self) -> Stages:
        """Which stages there are does not depend on the whites, so a GPU never recompiles for a new one."""
        highlights = self._highlights() if self.highlights == "neutral" else None
        gain = 2**self.exposure
        if self.keeps_colors:  # exactly, where the product would leave rounding errors
            return Stages(highlights, IDENTITY, self.adaptation.blue, gain * IDENTITY)
        first, last = self.stage_spaces
        before = self.adaptation.before @ spaces.to_xyz(first, self.absolute)
        after = gain * spaces.from_xyz(last, self.absolute) @ self.adaptation.after
        if self.adaptation.blue:
            return Stages(highlights, before, self.adaptation.blue, after)
        return Stages(highlights, IDENTITY, None, after @ before)

    @property
    def format_version(self) -> int:
        """The lowest that can hold it, so that older releases open what they can.

        2 adds tone curves and ACEScct, and 3 the kind of picture that it was measured on.
        """
        if self.measured_on:
            return 3
        all_curves = (*spaces.curves_of(self.space), *spaces.curves_of(self.output_space))
        return 2 if self.tone or AcesCct() in all_curves else 1

    def to_json(self) -> Fields:
        """The fields of a saved transform. Journals hold a hash of them, so their order is fixed too."""
        tone = {"tone_curve": vars(self.tone) | {"in_output": self.tone_in_output}} if self.tone else {}
        measured = {"measured_on": self.measured_on} if self.measured_on else {}
        return {
            "source": {"name": self.source.name, "xyz": self.source.xyz},
            "target": {"name": self.target.name, "xyz": self.target.xyz},
            "method": self.method_name,
            "degree": self.viewing.degree,
            "highlights": self.highlights,
            "exposure": self.exposure,
            "luminance": self.viewing.luminance,
            "surround": self.viewing.surround,
            "absolute": self.absolute,
            "space": spaces.to_json(self.space),
            "output_space": spaces.to_json(self.output_space),
            "before": self.adaptation.before.tolist(),
            "blue": self.adaptation.blue and vars(self.adaptation.blue),
            "after": self.adaptation.after.tolist(),
            **tone,
            **measured,
        }

    @classmethod
    def from_json(cls, data: Fields) -> Self:
        tone = data.get("tone_curve")
        return cls(
            source=_stored_white(data["source"]),
            target=_stored_white(data["target"]),
            method_name=str(data["method"]),
            adaptation=_stored_adaptation(data),
            viewing=Viewing.parse(data["degree"], data["luminance"], data["surround"]),
            space=spaces.from_json(data["space"]),
            output_space=spaces.from_json(data["output_space"]),
            highlights=HIGHLIGHTS.canonical(data["highlights"]),
            exposure=parse_exposure(data["exposure"]),
            absolute=_stored_flag(data["absolute"]),
            tone=_stored_tone(tone) if tone else None,
            tone_in_output=_stored_flag(tone["in_output"]) if tone else False,
            measured_on=_stored_kind(data),
        )


def _stored_kind(data: Fields) -> Kind | None:
    if "measured_on" in data:
        return Kind(data["measured_on"])
    if data["method"] == "chart" and data["highlights"] == "neutral":  # before version 3, only a raw file's had those
        return Kind.RAW
    return None


def _stored_white(data: Fields) -> White:
    x, y, z = (number(value, "a white's xyz", 0, 1e9) for value in data["xyz"])
    return White((x, y, z), str(data["name"]))


def _stored_flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise TypeError(f"expected true or false, not {value!r}")
    return value


def _stored_tone(data: Fields) -> ToneCurve:
    return ToneCurve(number(data["contrast"], "contrast", 0.3, 3), number(data["shoulder"], "shoulder", 0, 100))


def _stored_adaptation(data: Fields) -> Adaptation:
    before = invertible(data["before"], "before")
    after = invertible(data["after"], "after")
    if not data["blue"]:
        return Adaptation(after @ before)
    blue = BlueTerm(number(data["blue"]["p"], "p", 0.27, 3.8), _stored_flag(data["blue"]["inverted"]))
    return Adaptation(after, blue, before)
