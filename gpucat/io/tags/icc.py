"""Reading ICC profiles. One that is a matrix and curves becomes a Space, and so runs in the kernels."""

import struct
from functools import lru_cache

import numpy as np

from gpucat.colorimetry import curves, spaces
from gpucat.colorimetry.curves import Curve, Parametric
from gpucat.colorimetry.matrices import Array, inverse, invertible, triple
from gpucat.colorimetry.methods import bradford
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import D65, ICC_D50, White
from gpucat.io.tags import cicp

PARAMETERS_OF_FORM = (1, 3, 4, 5, 7)  # of a parametricCurveType, by its function type
_MODELS = {b"RGB ": "rgb", b"GRAY": "gray", b"CMYK": "cmyk", b"Lab ": "lab"}
_COLORANTS = (b"rXYZ", b"gXYZ", b"bXYZ")
_CURVES = (b"rTRC", b"gTRC", b"bTRC")
_ROUNDINGS_OF_D50 = np.array([ICC_D50.xyz, (0.9643, 1, 0.8251), (0.96422, 1, 0.82521)])
# Profiles round the standard spaces in many ways. Within these bounds they are taken to mean them.
_SAME_MATRIX = 2e-4
_SAME_CURVE = 0.1 / 255


class BrokenProfileError(ValueError):
    def __init__(self, cause: object) -> None:
        super().__init__(f"its ICC profile is broken ({cause})")


def is_profile(data: bytes) -> bool:
    return data[36:40] == b"acsp"


def model(profile: bytes) -> str:
    if len(profile) < 132 or not is_profile(profile):
        raise BrokenProfileError("it has no ICC header")
    if profile[16:20] not in _MODELS:
        raise BrokenProfileError(f"it describes {profile[16:20].decode('latin-1')!r} colours")
    return _MODELS[profile[16:20]]


def _tags(profile: bytes) -> dict[bytes, bytes]:
    count = int.from_bytes(profile[128:132])
    if count > 1000 or 132 + 12 * count > len(profile):
        raise ValueError("its tag table is cut short")
    table = list(struct.iter_unpack(">4sII", profile[132 : 132 + 12 * count]))
    if any(start + size > len(profile) for _, start, size in table):
        raise ValueError("it is cut short")
    return {name: profile[start : start + size] for name, start, size in table}


def _fixed(tag: bytes, count: int, offset: int = 8) -> Array:
    return np.ldexp(struct.unpack_from(f">{count}i", tag, offset), -16, dtype=np.float64)


def _sampled(tag: bytes) -> Curve:
    count = int.from_bytes(tag[8:12])
    samples = np.frombuffer(tag, ">u2", count, 12)
    if count < 2:
        return curves.as_curve(samples[0] / 256 if count else 1)
    return curves.Table(tuple((samples / 65535).tolist()))


def _parametric(tag: bytes) -> Curve:
    form = int.from_bytes(tag[8:10])
    gamma, *rest = _fixed(tag, PARAMETERS_OF_FORM[form], 12).tolist()
    if form == 0:
        return curves.as_curve(gamma)
    if form > 2:
        return Parametric(gamma, *rest)
    a, b, floor = (*rest, 0.0)[:3]
    return Parametric(gamma, a, b, 0.0, max(-b / a, 0), floor, floor)


def _curve(tag: bytes) -> Curve | None:
    """None for a curve that the kernels cannot invert."""
    try:
        curve = {b"curv": _sampled, b"para": _parametric}[tag[:4]](tag)
    except curves.CurveError:
        return None
    codes = np.linspace(0, 1, 256)
    light = curve.decode(codes)
    for standard in curves.NAMED.entries.values():
        slope = np.gradient(standard.decode(codes), codes)
        if (np.abs(light - standard.decode(codes)) <= _SAME_CURVE * slope + 1e-5).all():
            return standard
    return curve


def _name(tag: bytes) -> str:
    if tag[:4] == b"mluc":
        size = int.from_bytes(tag[20:24])
        start = int.from_bytes(tag[24:28])
        text = tag[start : start + size].decode("utf-16-be", "replace")
    else:
        text = tag[12:].partition(b"\0")[0].decode("latin-1")
    return "".join(filter(str.isprintable, text)).strip()[:80] or "ICC profile"


def _own_white(tags: dict[bytes, bytes]) -> White:
    """The white before the adaptation to D50: by `chad`, or in a v2 profile with none, by `wtpt`."""
    try:
        if b"chad" in tags:
            white = White.from_xyz(*inverse(_fixed(tags[b"chad"], 9).reshape(3, 3)) @ ICC_D50.xyz)
        else:
            white = White.from_xyz(*_fixed(tags[b"wtpt"], 3))
        bradford(white, D65)
    except (KeyError, ValueError, struct.error):
        return ICC_D50
    return white


def _matrix(tags: dict[bytes, bytes]) -> tuple[Array, White | None]:
    colorants = invertible(np.transpose([_fixed(tags[name], 3) for name in _COLORANTS]), "its matrix")
    total = colorants.sum(axis=1)
    if np.abs(total - ICC_D50.xyz).max() > 0.01:  # R = G = B is not white, as in a profile of XYZ itself
        return bradford(ICC_D50, D65) @ colorants, None
    # Colorants that add up to any rounding of D50 mean neutral greys. Others are taken at their word.
    meant = total if np.abs(total - _ROUNDINGS_OF_D50).max(axis=1).min() < 6e-5 else np.array(ICC_D50.xyz)
    white = _own_white(tags)
    return bradford(White.from_xyz(*meant), white) @ colorants / meant[1], white


def _space(profile: bytes) -> Space | None:
    tags = _tags(profile)
    kind = model(profile)
    code = tags.get(b"cicp", b"")[8:10]
    if kind == "rgb" and len(code) == 2 and code[1] in cicp.HDR:  # the curves of such a profile only approximate
        return cicp.space(code[0], code[1])
    if kind not in ("rgb", "gray") or profile[20:24] != b"XYZ " or b"A2B0" in tags or b"A2B1" in tags:
        return None
    found = [_curve(tags[name]) for name in (_CURVES if kind == "rgb" else (b"kTRC",) * 3)]
    usable = tuple(curve for curve in found if curve)
    if len(usable) < 3:
        return None
    matrix, white = _matrix(tags) if kind == "rgb" else (spaces.SRGB.matrix, D65)
    space = Space(_name(tags.get(b"desc", b"")), tuple(map(triple, matrix)), white, usable)
    return spaces.standard(space, _SAME_MATRIX)


@lru_cache(maxsize=32)
def space_of(profile: bytes) -> Space | None:
    """The profile's space, with the profile kept in it; None for one that needs lcms2."""
    kind = model(profile)
    try:
        space = _space(profile)
    except KeyError as error:
        raise BrokenProfileError(f"{error.args[0].decode('latin-1')!r} is missing or unknown") from None
    except (ValueError, IndexError, ZeroDivisionError, struct.error) as error:
        raise BrokenProfileError(error) from None
    return spaces.with_profile(space, profile) if space and kind == "rgb" else space


def matrix_space(profile: bytes) -> Space:
    space = space_of(profile)
    if space is None:
        raise ValueError("only a profile made of a matrix and rising curves can be given as a space")
    return space
