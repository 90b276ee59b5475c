"""The attributes by which an OpenEXR header names its colour space."""

import numpy as np

from gpucat.colorimetry import spaces
from gpucat.colorimetry.curves import as_curve
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import D65
from gpucat.io.formats.exr.layers import Header

ATTRIBUTES = ("chromaticities", "acesImageContainerFlag", "colorInteropID", "adoptedNeutral")
_XYZ = (1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 1 / 3, 1 / 3)
# An ID of the ASWF's Color Interop Forum is a curve, primaries and "scene", as in lin_ap1_scene.
_CURVES: dict[str, str | float] = {"lin": "linear", "srgb": "srgb", "g18": 1.8, "g22": 2.2, "g24": 2.4}
_PRIMARIES = {
    "rec709": "srgb",
    "p3d65": "display-p3",
    "rec2020": "rec2020",
    "adobergb": "adobe-rgb",
    "ap1": "acescg",
    "ap0": "aces2065-1",
    "ciexyzd65": "xyz",
}


def _identified(identifier: str) -> Space | None:
    curve, primaries, state = (*identifier.split("_"), "", "")[:3]
    if curve not in _CURVES or primaries not in _PRIMARIES or state not in ("scene", "display"):
        return None
    linear = spaces.linear(spaces.NAMED[_PRIMARIES[primaries]])
    return spaces.standard(spaces.with_curves(linear, (as_curve(_CURVES[curve]),) * 3))


def space_of(header: Header) -> Space | None:
    """In the Forum's order: the ACES flag, the ID, then the chromaticities."""
    if header.get("acesImageContainerFlag") == 1:
        return spaces.NAMED["aces2065-1"]
    if space := _identified(str(header.get("colorInteropID", ""))):
        return space
    if "chromaticities" not in header:
        return None
    xy = np.reshape(header["chromaticities"], (4, 2)).astype(np.float64).round(6)
    if np.allclose(xy[:3].ravel(), _XYZ[:6], atol=1e-4):
        return spaces.XYZ
    return spaces.standard(Space.from_primaries(xy[:3], (xy[3, 0], xy[3, 1]), name="EXR chromaticities"))


def _chromaticities(space: Space) -> tuple[float, ...]:
    if space == spaces.XYZ:
        return _XYZ
    if space.white is None:
        raise ValueError(f"OpenEXR cannot describe the space {space.name!r}; choose one with --output-space")
    columns = np.column_stack([space.matrix, space.white.xyz])
    return tuple((columns[:2] / columns.sum(axis=0)).T.ravel().tolist())


def attributes(space: Space, old: Header, assumed: bool) -> dict[str, object]:
    """What to say of pixels in a linear `space`, in a part whose header was `old`."""
    new: dict[str, object] = {}
    identifier = old.get("colorInteropID")
    if identifier and assumed and space == spaces.LINEAR_SRGB:  # one that is not known; nothing may contradict it
        return {"colorInteropID": identifier}
    new["chromaticities"] = _chromaticities(space)
    if identifier:
        state = "display" if identifier.endswith("_display") else "scene"
        candidates = (f"lin_{primaries}_{state}" for primaries in _PRIMARIES)
        new["colorInteropID"] = next((each for each in candidates if _identified(each) == space), "unknown")
    if "adoptedNeutral" in old:
        new["adoptedNeutral"] = np.array((space.white or D65).xy, np.float32)
    return new
