"""What the learned estimator measures in a thumbnail: histograms of chroma, for pixels of several kinds.

Chroma is two logarithms of ratios of a typical camera's RGB, here called warmth and tint. A change of light nearly
shifts such a histogram (Barron, Convolutional Color Constancy, 2015).
The counting is done by kernels/cues.h, of which `counted_by_numpy` is the twin.
"""

import numpy as np

from gpucat import arrays
from gpucat.arrays.types import View
from gpucat.backends import cpu
from gpucat.colorimetry.matrices import Array, frozen
from gpucat.colorimetry.whites import D65

# From XYZ. Unlike sRGB's channels, a camera's stay positive by candlelight. D65 gives (1, 1, 1).
_CAMERA = np.array([[0.70, -0.12, -0.08], [-0.45, 1.22, 0.25], [-0.08, 0.17, 0.62]])
TO_CAMERA = frozen(_CAMERA / (_CAMERA @ D65.xyz)[:, None])
AXES = frozen([np.array([1, 0, -1]) / 2**0.5, np.array([-1, 2, -1]) / 6**0.5])  # 0.03 is about a degree
BINS = (64, 32)  # the grid wraps around
BIN_WIDTHS = (0.05, 0.03)
NEUTRAL_BINS = (18, 14)
WARMTH, TINT = np.meshgrid(
    *((np.arange(count) - zero) * width for count, zero, width in zip(BINS, NEUTRAL_BINS, BIN_WIDTHS, strict=True)),
    indexing="ij",
)
NAMES = ("any", "bright", "gray", "bright gray", "edge", "strong edge", "gloss")
_DARKEST = 1e-3  # of the mean level, in any channel
_CHROMA_NOISE = 0.02
_TINY = np.float32(1e-9)


def through(matrix: Array, planes: View) -> View:
    """The matrix times each column of `planes`. CuPy's own product would need cuBLAS."""
    if not arrays.on_device(planes):
        return np.asarray(matrix.astype(planes.dtype) @ planes.reshape(3, -1)).reshape(-1, *planes.shape[1:])
    rows = [row[0] * planes[0] + row[1] * planes[1] + row[2] * planes[2] for row in matrix.astype(planes.dtype)]
    stacked: View = arrays.namespace(planes).stack(rows)
    return stacked


def chroma(rgb: View) -> View:
    xp = arrays.namespace(rgb)
    return through(AXES, xp.log(xp.maximum(rgb, _TINY)))


def _neighbours(planes: View) -> View:
    """Those above, below, left and right, on a new first axis. Edges repeat."""
    around = np.stack([planes] * 4)
    around[0, ..., 1:, :] = planes[..., :-1, :]
    around[1, ..., :-1, :] = planes[..., 1:, :]
    around[2, ..., 1:] = planes[..., :-1]
    around[3, ..., :-1] = planes[..., 1:]
    return around


def _contrast(planes: View) -> View:
    contrast: View = abs(_neighbours(planes) - planes).sum(axis=0) / 4
    return contrast


def histograms(points: View, weights: View) -> View:
    """Of shape (images, kinds, *BINS), from points (2, images, ...) and weights (kinds, images, ...).

    A point is shared among its four bins, so that an estimate moves smoothly with the picture.
    """
    kinds, images = weights.shape[:2]
    bins = []
    shares = []
    for values, count, zero, width in zip(
        points.reshape(2, images, 1, -1), BINS, NEUTRAL_BINS, BIN_WIDTHS, strict=True
    ):
        low, share = np.divmod(values / width + zero, 1)
        bins.append(np.stack([low, low + 1]).astype(int) % count)
        shares.append(np.stack([1 - share, share]))
    size = BINS[0] * BINS[1]
    cells = bins[0][:, None] * BINS[1] + bins[1] + np.arange(images * kinds).reshape(images, kinds, 1) * size
    amounts = shares[0][:, None] * shares[1] * weights.reshape(kinds, images, -1).swapaxes(0, 1)
    totals = np.bincount(cells.ravel(), amounts.ravel(), images * kinds * size)
    return totals.astype(np.float32).reshape(images, kinds, *BINS)


def darkest_lit(rgb: View) -> View:
    """For each thumbnail, the level above which every channel of a block must be for its chroma to count."""
    level: View = rgb.sum(axis=(0, 2, 3)) * (_DARKEST / rgb[0, 0].size)
    return level


def counted_by_numpy(rgb: View, darkest: View, brightest: View) -> View:
    lit = rgb.min(axis=0) > darkest[:, None, None]
    inner = lit & _neighbours(lit).all(axis=0)
    level = rgb.sum(axis=0) * lit / (brightest[:, None, None] + _TINY)
    own = chroma(rgb)

    # On a grey surface, shading changes the brightness and leaves the chroma (Yang, Gao and Li, 2015).
    shading = _contrast(np.log(np.maximum(rgb[1], _TINY)))
    gray = inner * shading / (_contrast(own).sum(axis=0) + _CHROMA_NOISE)
    surfaces = histograms(own, np.stack([lit, level**6, gray**2, gray**3 * level]))

    edge = _contrast(rgb)
    edges = histograms(chroma(edge), inner * np.stack([np.sqrt(edge[1]), edge[1] ** 2]))

    # A highlight adds the light's own colour to its surroundings.
    rise = (rgb - _neighbours(rgb)).sum(axis=0) / 4
    is_highlight = inner & (rise.min(axis=0) > 1e-4 * rgb[1])
    gloss = histograms(chroma(rise), (is_highlight * np.sqrt(abs(rise[1])))[None])
    return np.concatenate([surfaces, edges, gloss], axis=1)


def of_thumbnails(rgb: View) -> View:
    """A histogram for each of NAMES, with a sum of 1, from thumbnails (3, images, 32, 32) in the camera's RGB."""
    limits = darkest_lit(rgb), rgb.sum(axis=0).max(axis=(1, 2))
    counts: View = arrays.namespace(rgb).zeros((rgb.shape[1], len(NAMES), *BINS), np.float32)
    if arrays.on_device(rgb):
        from gpucat.backends.cuda import statistics

        statistics.count_cues(rgb, *limits, counts)
    elif cpu.instruction_sets():
        cpu.count_cues(rgb, *limits, counts)
    else:
        counts = counted_by_numpy(rgb, *limits)
    counts *= 1 / (counts.sum(axis=(2, 3), keepdims=True) + np.float32(1e-30))
    return counts
