"""A correction from a chart's patches as they were photographed, allowing for uneven light and a tone curve."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gpucat.colorimetry import cielab, regression
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.tone import ToneCurve
from gpucat.colorimetry.whites import D65
from gpucat.fit import samples

WHITE = np.array(D65.xyz)
_GRAY_CHROMA = 5  # the most, in CIELAB
_DARKEST_GRAY = 0.05  # darker ones show mostly flare
_WORTHWHILE = 0.8  # an allowance must bring the error down to this share
_NEGLIGIBLE = 0.1  # and by this much CIEDE2000
_BENT_GRAYS = 0.05  # the spread of the logarithms of the greys' gains that shows a tone curve
_STRAY_ERROR = 7.0  # a patch that is off by more,
_STRAY_RATIO = 4.5  # and by this many times the median, is not the chart's own colour
_PATCHES_FOR_A_STRAY = 6
_NO_ALLOWANCE = np.array([0.0, 0.0, 1.0, 0.0])  # two slopes of the light's logarithm, a contrast and a shoulder
_LIMITS = np.array([[-1, -1, 0.6, 0], [1, 1, 2.5, 30]])

Mask = NDArray[np.bool_]


class Patches(NamedTuple):
    rgb: Array  # linear, one patch a row
    to_xyz: Array
    places: Array  # within the unit square
    references: Array  # XYZ under D65
    usable: Mask

    @property
    def grays(self) -> Mask:
        """Those that fix the white. A chart without greys has its least colourful patch."""
        _, a, b = cielab.to_lab((self.references / WHITE).T)
        chroma = np.where(self.usable & (self.references[:, 1] > _DARKEST_GRAY), np.hypot(a, b), np.inf)
        return np.asarray(chroma <= max(_GRAY_CHROMA, chroma.min()))


class PatchFit(NamedTuple):
    matrix: Array  # from XYZ to XYZ, at the references' scale
    tone: ToneCurve | None
    evened: Array  # the patches' XYZ, with the tone curve undone and the light made even
    unevenness: float  # in stops, across the chart
    errors: Array  # CIEDE2000


def _tone(allowance: Array) -> ToneCurve | None:
    return None if (allowance[2:] == _NO_ALLOWANCE[2:]).all() else ToneCurve(*allowance[2:].tolist())


def _evened(patches: Patches, allowance: Array) -> Array:
    tone = _tone(allowance)
    rgb = tone.decode(patches.rgb) if tone else patches.rgb
    return np.asarray(rgb @ patches.to_xyz.T / np.exp((patches.places - 0.5) @ allowance[:2])[:, None])


def _matrix(patches: Patches, xyz: Array) -> Array:
    """It maps the mean of the greys exactly, and is weighted for ΔE in the rest."""
    grays = patches.grays
    seen, wanted = ((each[grays] / patches.references[grays, 1:2]).mean(axis=0) for each in (xyz, patches.references))
    return regression.perceptual(xyz[patches.usable], patches.references[patches.usable], seen, wanted)


def errors(patches: Patches, xyz: Array) -> Array:
    return samples.errors(patches.references, xyz, WHITE, "2000")


def _correction(patches: Patches, allowance: Array) -> PatchFit:
    xyz = _evened(patches, allowance)
    matrix = _matrix(patches, xyz)
    stops = float(np.abs(allowance[:2]).sum() / np.log(2))
    return PatchFit(matrix, _tone(allowance), xyz, stops, errors(patches, xyz @ matrix.T))


def mean_error(patches: Patches, correction: PatchFit) -> float:
    return float(correction.errors[patches.usable].mean())


def plain(patches: Patches) -> PatchFit:
    return _correction(patches, _NO_ALLOWANCE)


def _allowing(patches: Patches, free: list[int]) -> PatchFit:
    from scipy.optimize import least_squares

    def allowance(values: Array) -> Array:
        whole = _NO_ALLOWANCE.copy()
        whole[free] = values
        return whole

    def residuals(values: Array) -> Array:
        found = _correction(patches, allowance(values))
        fitted, wanted = (cielab.to_lab((xyz / WHITE).T) for xyz in (found.evened @ found.matrix.T, patches.references))
        return np.asarray((fitted - wanted) * [[1], [0.5], [0.5]])[:, patches.usable].ravel()

    start = np.array([0, 0, 1.1, 1])[free]
    best = least_squares(residuals, start, bounds=_LIMITS[:, free], loss="soft_l1", xtol=1e-4, ftol=1e-5)
    return _correction(patches, allowance(best.x))


def _grays_show_a_curve(patches: Patches) -> bool:
    gains = (patches.rgb @ patches.to_xyz[1] / patches.references[:, 1])[patches.grays]
    return len(gains) >= 3 and bool(np.log(gains).std() > _BENT_GRAYS)


def best(patches: Patches, may_have_tone: bool) -> PatchFit:
    """With each allowance that clearly lowers the error."""
    slopes, curve = [0, 1], [2, 3]
    choices = [slopes, curve, slopes + curve] if may_have_tone and _grays_show_a_curve(patches) else [slopes]
    found = plain(patches)
    for free in choices:
        trial = _allowing(patches, free)
        so_far = mean_error(patches, found)
        if mean_error(patches, trial) < min(_WORTHWHILE * so_far, so_far - _NEGLIGIBLE):
            found = trial
    return found


def _without(patches: Patches, unwanted: Mask) -> Patches:
    return patches._replace(usable=patches.usable & ~unwanted)


def _strays(patches: Patches, kept: Patches, correction: PatchFit) -> Mask:
    usual = np.median(correction.errors[kept.usable])
    return np.asarray(patches.usable & (correction.errors > max(_STRAY_ERROR, _STRAY_RATIO * usual)))


def robust(patches: Patches, may_have_tone: bool) -> tuple[Patches, PatchFit]:
    """`best`, without the patches that a leaf, a thumb or glare has changed.

    Such a patch drags the fit towards itself. So the worst few are set aside, and judged by a fit to the rest.
    """
    whole = best(patches, may_have_tone)
    if left_out(patches, whole)[patches.usable].max() < _STRAY_ERROR:
        return patches, whole
    kept = patches
    for _ in range(int(patches.usable.sum()) // _PATCHES_FOR_A_STRAY):
        worst = np.where(kept.usable, left_out(kept, whole), -1).argmax()
        kept = _without(kept, np.arange(len(kept.rgb)) == worst)
    for _ in range(2):  # the second fit has all the good patches back, and may clear another
        strays = _strays(patches, kept, best(kept, may_have_tone)) & ~kept.usable
        if not strays.any():
            return patches, whole
        kept = _without(patches, strays)
    return kept, best(kept, may_have_tone)


def left_out(patches: Patches, correction: PatchFit) -> Array:
    """Each patch's error under a matrix that was fitted without it."""
    rows = np.arange(len(patches.rgb))
    matrices = [_matrix(patches._replace(usable=patches.usable & (rows != row)), correction.evened) for row in rows]
    return errors(patches, np.einsum("nij,nj->ni", matrices, correction.evened))
