"""`photographed_chart`: a transform that corrects a shoot, from one picture of a chart in its light."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import tee
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpucat.arrays.types import Pixels
from gpucat.colorimetry import spaces, spectra
from gpucat.colorimetry.adaptation import Adaptation
from gpucat.colorimetry.kinds import Kind, kind_of
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.methods import bradford
from gpucat.colorimetry.resolve import SpaceLike, as_space
from gpucat.colorimetry.spaces import SRGB
from gpucat.colorimetry.whites import D65, White
from gpucat.estimation import charts, estimate_white
from gpucat.estimation.charts import Grid
from gpucat.fit import patches as fitting
from gpucat.fit.patches import WHITE, Patches, PatchFit
from gpucat.io import image as images
from gpucat.io.image import Image
from gpucat.io.measurements.charts import ChartValues, read_chart_values, under_d65
from gpucat.system.files import PathLike
from gpucat.transform import Transform, conversion_of, transform_of

_GRIDS = {24: (6, 4), 140: (14, 10)}  # the ColorChecker and its Digital SG
_CLIPPED = 0.98  # of the peak
_MOST_CLIPPED = 0.1  # of a patch's samples
_FEWEST_PATCHES = 8
_SURE_ERROR = 4.0  # mean CIEDE2000, below which the search for a chart ends
_MOST_ERROR = 7.0  # above which what was found is no chart
_SEARCH_SIDE = 2000
_MIDDLE_GRAY = 0.18
_OWN_VALUES = "another maker's chart needs its own values (--chart-values)"


@dataclass(frozen=True, eq=False)
class ChartFit:
    """A correction, and how well it fits. Errors are CIEDE2000 for each patch, at the references' brightness.

    Attributes:
        transform: the correction.
        names: of the patches.
        used: which of them were fitted; the others are clipped, covered or in glare.
        before: the errors as the picture is, or for a raw file under its as-shot white.
        after: those after the correction, with the allowances for uneven light and a tone curve.
        left_out: each one's error when the matrix is fitted without it.
        unevenness: the change of the light across the chart that was allowed for, in stops.
        outlines: the four (x, y) of the part of each patch that was sampled, in the upright picture.
    """

    transform: Transform
    names: tuple[str, ...]
    used: NDArray[np.bool_] = field(repr=False)
    before: Array = field(repr=False)
    after: Array = field(repr=False)
    left_out: Array = field(repr=False)
    unevenness: float
    outlines: Array = field(repr=False)


class _Placement(NamedTuple):
    error: float
    corners: Array
    grid: Grid
    patches: Patches


def _kind(picture: Image) -> Kind:
    return Kind.RAW if picture.as_shot else kind_of(picture.space)


def _patches(picture: Image, corners: Array, grid: Grid, references: Array) -> Patches:
    stored = charts.sampled(picture.upright()[..., :3], corners, grid)
    light = Transform(D65, D65, space=picture.space, output_space=spaces.linear(picture.space))(
        stored, dtype=np.float64
    )
    peak = min(spaces.peaks(picture.space))
    is_unbounded = stored.dtype.kind == "f" and light.max() > 1.001 * peak
    blown = (light.max(axis=2) >= _CLIPPED * peak) & (not is_unbounded)
    crushed = (light.min(axis=2) <= 0) & (stored.dtype.kind == "u")
    usable = ((blown | crushed).mean(axis=1) <= _MOST_CLIPPED) & np.isfinite(light).all(axis=(1, 2))
    quarter = light.shape[1] // 4
    middle_half = np.sort(np.nan_to_num(light), axis=1)[:, quarter:-quarter].mean(
        axis=1
    )  # a glint or a speck drops out
    return Patches(middle_half, spaces.to_xyz(picture.space), grid.middles, references, usable)


def _placements(picture: Image, corners: Array, grid: Grid, references: Array) -> Iterator[_Placement]:
    """Every way in which the chart could lie: turned or mirrored."""
    for order in (np.roll(way, turn, axis=0) for way in (corners, corners[::-1]) for turn in range(4)):
        patches = _patches(picture, order, grid, references)
        if patches.usable.sum() >= _FEWEST_PATCHES:
            with suppress(ValueError, np.linalg.LinAlgError), np.errstate(all="ignore"):
                error = fitting.mean_error(patches, fitting.plain(patches))
                if np.isfinite(error):
                    yield _Placement(error, order, grid, patches)


def viewable(picture: Image, step: int = 1) -> Pixels:
    """Upright 8-bit sRGB, as bright and as neutral as a detector likes."""
    pixels = picture.upright()[::step, ::step, :3]
    white = estimate_white(pixels, "gray-world", picture.space)
    light = Transform(white, space=picture.space, output_space="linear-srgb")(pixels, dtype=np.float32)
    light *= 0.9 / max(float(np.nanpercentile(light[::4, ::4], 99.5)), 1e-6)
    return Transform(D65, space="linear-srgb", output_space=SRGB)(light, dtype=np.uint8)


def _candidates(picture: Image, thorough: bool) -> Iterator[Array]:
    step = max(max(picture.pixels.shape[:2]) // _SEARCH_SIDE, 1)
    return (corners * step for corners in charts.candidates(viewable(picture, step), thorough))


def _found_in_tiles(picture: Image) -> Iterator[Array]:
    pixels = picture.upright()
    for left, top, side in charts.tiles(*pixels.shape[1::-1]):
        tile = Image(pixels[top : top + side, left : left + side], picture.space)
        with suppress(ValueError):  # it is all black or white
            yield from (corners + np.array([left, top]) for corners in _candidates(tile, thorough=False))


def _best(
    picture: Image, outlines: Iterable[Array], grid: Grid, references: Array, given: bool
) -> tuple[_Placement, Patches, PatchFit] | None:
    best = None
    least = np.inf
    for corners in outlines:
        try:
            placement = min(_placements(picture, corners, grid, references), key=lambda each: each.error, default=None)
        except ValueError:
            if given:
                raise
            continue
        if placement:
            kept, correction = fitting.robust(placement.patches, _kind(picture) is Kind.FINISHED)
            if (error := fitting.mean_error(kept, correction)) < least:
                best, least = (placement, kept, correction), error
        if least < _SURE_ERROR:
            break
    return best if least < _MOST_ERROR else None


def _grid(grid: tuple[int, int] | None, values: ChartValues) -> Grid:
    count = len(values.xyz)
    if values.grid and sorted(grid or values.grid) == sorted(values.grid):
        return Grid(*values.grid, values.hinge)
    grid = grid or _GRIDS.get(count)
    if grid is None:
        raise ValueError(f"say how the {count} references lie, in columns and rows (--grid)")
    if grid[0] * grid[1] != count:
        raise ValueError(f"a grid of {grid[0]}×{grid[1]} does not hold the {count} references")
    return Grid(*grid)


def _corners(corners: ArrayLike) -> Array:
    points = np.asarray(corners, np.float64)
    if points.size != 8 or not np.isfinite(points).all():
        raise ValueError("a chart's corners are four (x, y), in pixels of the upright picture")
    points = points.reshape(4, 2)
    x, y = (points - points.mean(axis=0)).T
    return np.roll(points[order := np.argsort(np.arctan2(y, x))], -order.argmin(), axis=0)  # clockwise from the first


def _transform(picture: Image, correction: PatchFit, set_brightness: bool) -> Transform:
    white = np.linalg.solve(correction.matrix, WHITE)
    gain = white[1]
    if set_brightness:
        gain = float(correction.tone.decode(np.array(_MIDDLE_GRAY))) / _MIDDLE_GRAY if correction.tone else 1.0
    kind = _kind(picture)
    start = Transform(D65, space=SRGB if kind is Kind.RAW else picture.space, highlights="neutral")
    changes = replace(
        conversion_of(start),
        source=White.from_xyz(*white),
        method_name="chart",
        adaptation=Adaptation(gain * correction.matrix),
        tone=correction.tone,
        measured_on=kind,
    )
    return transform_of(changes)


def _errors_before(picture: Image, patches: Patches) -> Array:
    xyz = patches.rgb @ (bradford(picture.as_shot or D65, D65) @ patches.to_xyz).T
    return fitting.errors(patches, xyz / np.mean(xyz[patches.grays, 1] / patches.references[patches.grays, 1]))


def photographed_chart(
    picture: PathLike | Image,
    corners: ArrayLike | None = None,
    references: PathLike | None = None,
    *,
    grid: tuple[int, int] | None = None,
    space: SpaceLike | None = None,
    set_brightness: bool = False,
) -> ChartFit:
    """The correction that takes a photographed chart to its references under D65, by white-preserving regression.

    The transform of a raw file acts on XYZ, so `convert` applies it through each file's own camera matrix.

    Args:
        picture: a file, raw or finished, or an Image.
        corners: the four (x, y) of the outer corners of the grid of patches, in the upright picture. By default a
            ColorChecker is searched for, which needs the chart extra.
        references: a table of the patches' Lab under D50, XYZ, sRGB codes, hex codes or spectra, as CSV or CGATS;
            or "spydercheckr24" or "spydercheckr48". By default they are the 24 of the ColorChecker.
        grid: (columns, rows) of patches, in the order of the references. It is known for 24 and for 140.
        space: overrides what the file says.
        set_brightness: give the patches their references' brightness. By default the picture keeps its own.

    Returns:
        The transform, with each patch's error.

    Raises:
        ValueError: if no chart is found, or what lies within the corners does not fit the references.
        ImportError: if there are no corners, and the chart extra is not installed.
    """
    if not isinstance(picture, Image):
        picture = images.read(picture, space=space)
    elif space is not None:
        picture = replace(picture, space=as_space(space))
    name = images.path_of(picture) or "the picture"
    values = under_d65(spectra.color_checker()) if references is None else read_chart_values(references)
    names, wanted = values.names, values.xyz
    grids = [_grid(grid, values)]
    if references is not None and not values.grid:  # a table may list its patches by columns
        grids.append(Grid(grids[0].rows, grids[0].columns))
    if corners is None and len(wanted) != 24:
        raise ValueError("only a ColorChecker of 24 patches can be searched for; give this chart's corners (--corners)")
    given = corners is not None
    searches = (
        [_candidates(picture, thorough=True), _found_in_tiles(picture)]
        if corners is None
        else [iter([_corners(corners)])]
    )
    tries = (each for search in searches for each in zip(tee(search, len(grids)), grids, strict=True))
    found = next(filter(None, (_best(picture, outlines, way, wanted, given) for outlines, way in tries)), None)
    if found is None and given:
        raise ValueError(
            f"{name}: what lies within the corners does not fit the references, or is mostly clipped; {_OWN_VALUES}"
        )
    if found is None:
        raise ValueError(
            f"{name}: no ColorChecker was found; give its corners (--corners X,Y,X,Y,X,Y,X,Y); {_OWN_VALUES}"
        )
    placement, patches, correction = found
    seen = placement.patches.usable
    for which, what in ((~seen, "clipped patches"), (seen & ~patches.usable, "patches that seem covered or in glare")):
        if which.any():
            warnings.warn(f"{name}: {what} were left out: {', '.join(np.array(names)[which])}", stacklevel=2)
    return ChartFit(
        _transform(picture, correction, set_brightness),
        tuple(names),
        patches.usable,
        _errors_before(picture, patches),
        correction.errors,
        fitting.left_out(patches, correction),
        correction.unevenness,
        charts.outlines(placement.corners, placement.grid),
    )
