"""Turns what callers pass for a white, a space or a method into the value itself.

Any of the three may be a file. The readers sit above this layer, and are imported only then.
"""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gpucat.colorimetry import fitted, models, spaces, spectra, temperature, whites
from gpucat.colorimetry.matrices import Array, Triple, invertible, triple
from gpucat.colorimetry.methods import PUBLISHED, Method, VonKries
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.spectra import Spectra
from gpucat.colorimetry.tone import ToneCurve
from gpucat.colorimetry.whites import White
from gpucat.system.files import PathLike

WhiteLike: TypeAlias = White | PathLike | Sequence[float] | Array | Spectra
SpaceLike: TypeAlias = Space | PathLike | bytes | models.CameraModel
MethodLike: TypeAlias = PathLike | ArrayLike | models.Model

METHODS: Names[Method] = Names(
    "method",
    PUBLISHED | {"pca": fitted.Pca(), "spectral": fitted.Spectral()},
    {"bradford-linear": "bradford", "linear-bradford": "bradford"},
)


def _is_file(spec: object) -> bool:
    """Whether `spec`, which is no known name, was meant as a path."""
    if not isinstance(spec, str):
        return isinstance(spec, os.PathLike)
    return Path(spec).is_file() or os.sep in spec or Path(spec).suffix[1:2].isalpha()


def _numbers(text: str, count: int) -> list[float]:
    form, _, rest = text.partition(":")
    try:
        values = [float(part) for part in rest.split(",")]
    except ValueError:
        values = []
    if len(values) != count:
        raise ValueError(f"cannot read the white {text!r}: {form}: takes {count} numbers separated by commas")
    return values


def parse_pixel(text: str) -> Triple:
    """`rgb:255,200,150` as values from 0 to 1. Its scale is the least of 1, 255 and 65535 that holds it."""
    rgb = np.array(_numbers(text, 3))
    if not 0 <= rgb.min() <= rgb.max() <= 65535:
        raise ValueError(f"cannot read the white {text!r}: values run from 0 to 1, 255 or 65535")
    top = next(top for top in (1, 255, 65535) if rgb.max() <= top)
    return triple(rgb / top)


def white_of_pixel(rgb: Triple, space: Space, absolute: bool, tone: ToneCurve | None = None) -> White:
    light = spaces.decode(space, rgb)
    if tone:
        light = tone.decode(light)
    return White.from_xyz(*spaces.to_xyz(space, absolute) @ light)


def is_pixel(spec: object) -> bool:
    return isinstance(spec, str) and spec.strip().lower().startswith("rgb:")


def white_under(spec: WhiteLike, space: Space, absolute: bool, tone: ToneCurve | None) -> White:
    """`parse_white`, for pixels whose tone curve is undone before they are adapted."""
    white = parse_white(spec, space=space, absolute=absolute)
    if tone and is_pixel(spec):
        return white_of_pixel(parse_pixel(str(spec).strip()), space, absolute, tone)
    return white


def _doubted(white: White, given: str | list[float]) -> White:
    if not temperature.is_near_real_lights(*white.xy):
        hint = (
            "; three numbers are X, Y and Z, and a temperature is written as '3000K'" if np.shape(given) == (3,) else ""
        )
        warnings.warn(f"the white {given} is far from any real light{hint}", stacklevel=4)
    return white


def _from_text(text: str, space: SpaceLike, absolute: bool) -> White:
    if text in whites.NAMED:
        return whites.NAMED[text]
    form = text.lower().partition(":")[0]
    if form == "xy":
        return _doubted(White.from_xy(*_numbers(text, 2)), text)
    if form == "xyz":
        return _doubted(White.from_xyz(*_numbers(text, 3)), text)
    if form == "rgb":
        return _doubted(white_of_pixel(parse_pixel(text), as_space(space), absolute), text)
    if form in ("auto", "as-shot"):
        raise ValueError(
            f"the white {text!r} depends on an image, and none is at hand here; "
            "name a light, such as the one that `gpucat white` finds"
        )
    if text.isdecimal():
        raise ValueError(f"unknown white {text!r}; for a temperature write {text}K")
    return whites.from_temperature(text) or (_from_file(text) if _is_file(text) else whites.NAMED[text])


def _from_file(path: PathLike) -> White:
    from gpucat.io.measurements.spectra import read_spectra

    return _from_spectrum(read_spectra(path, kind="light"), os.fspath(path))


def _from_spectrum(light: Spectra, name: str, observer: int = 2) -> White:
    if len(light) != 1:
        raise ValueError(f"{name} holds {len(light)} spectra, but a white needs exactly one")
    return White(triple(spectra.weights(light, observer).sum(axis=0)), name, light)


def parse_white(spec: WhiteLike, *, space: SpaceLike = "srgb", absolute: bool = False, observer: int = 2) -> White:
    """The white that `spec` stands for.

    Args:
        spec: "tungsten", "daylight", "cloudy", "shade", "fluorescent" or "flash"; a CIE name such as "A" or "F2";
            a temperature such as "3200K", "3200K+0.003" or "daylight:5500K";
            "xy:0.44,0.40", "xyz:1.1,1,0.35" or "rgb:255,200,150"; (x, y) or (X, Y, Z); or a spectrum or its file.
        space: what "rgb:" values are in.
        absolute: for "rgb:" values, leave that space's own white as it is, where by default it is taken to D65.
        observer: 2, or 10 to see a light whose spectrum is known by the CIE 1964 observer.

    Raises:
        ValueError: if it is no known form, or no light has that colour.
        TypeError: if it is neither text nor numbers.

    Examples:
        >>> round(parse_white("3200K+0.003").cct), str(parse_white("f2"))
        (3200, 'FL2')
    """
    if isinstance(spec, White):
        white = spec
    elif isinstance(spec, str):
        white = _from_text(spec.strip(), space, absolute)
    elif isinstance(spec, os.PathLike):
        white = _from_file(spec)
    elif isinstance(spec, Spectra):
        white = _from_spectrum(spec, spec.names[0])
    else:
        values = np.asarray(spec)
        if values.shape not in ((2,), (3,)) or values.dtype.kind not in "fiu":
            error = ValueError if values.ndim else TypeError
            raise error(f"a white is a name such as 'D65' or '3200K', (x, y) or (X, Y, Z), not {spec!r}")
        white = White.from_xy(*values.tolist()) if len(values) == 2 else White.from_xyz(*values.tolist())
        white = _doubted(white, values.tolist())
    if observer != 2 and whites.has_spectrum(white):
        return _from_spectrum(whites.spectrum_of(white), white.name, observer)
    return white


def as_space(spec: SpaceLike) -> Space:
    if isinstance(spec, Space):
        return spec
    if isinstance(spec, models.CameraModel):
        return spec.space
    if isinstance(spec, str) and (spec in spaces.NAMED or not _is_file(spec)):
        return spaces.NAMED[spec]
    if not isinstance(spec, bytes | str | os.PathLike):
        raise TypeError(f"a space is a name, a Space, an ICC profile or a camera fit, not {spec!r}")
    from gpucat.io.tags import icc

    if isinstance(spec, bytes):
        return icc.matrix_space(spec)
    data = Path(spec).read_bytes()
    if not icc.is_profile(data) and b"{" in data[:16]:
        model = models.load(spec)
        if not isinstance(model, models.CameraModel):
            raise ValueError(f"{spec}: this model is a method, not a space")
        return model.space
    try:
        return icc.matrix_space(data)
    except ValueError as error:
        raise ValueError(f"{spec}: {error}") from None


def as_method(spec: MethodLike) -> tuple[str, Method]:
    """A name to show for the method, and the method."""
    if isinstance(spec, str) and (spec in METHODS or not _is_file(spec)):
        name = METHODS.canonical(spec)
        return name, METHODS.entries[name]
    if isinstance(spec, str | os.PathLike):
        spec = models.load(spec)
    if isinstance(spec, models.Model):
        return f"fitted {models.kind_of(spec)}", fitted.method_of(spec)
    return "sensor matrix", VonKries(invertible(spec, "a method that is neither a name nor a model"))
