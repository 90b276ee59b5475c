"""Sharpening sensors, with and without positivity: Finlayson and Drew, whose equation numbers these are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpucat.colorimetry import spectra
from gpucat.colorimetry.adaptation import BRADFORD
from gpucat.colorimetry.matrices import Array, frozen
from gpucat.colorimetry.methods import VonKries
from gpucat.colorimetry.resolve import as_method
from gpucat.colorimetry.spectra import Spectra
from gpucat.fit import samples

Interval = tuple[float, float]
PRIME_INTERVALS = ((600.0, 620.0), (530.0, 550.0), (440.0, 460.0))
WAVELENGTHS = frozen(np.arange(400, 701, 10))
DATA_LIGHTS = ("A", "D50", "D65", "D75", "F2", "F11")
CONSTRAINTS = ("none", "coefficients", "sensors", "data")


@dataclass(frozen=True, eq=False)
class Sharpening:
    """New sensors, which are `matrix @` the old ones. Each sums to what the old one of its place does."""

    matrix: Array
    sensors: Spectra


def sampled(sensors: Spectra | None, wavelengths: ArrayLike | None = None) -> Spectra:
    """By default the 1931 observer, on the paper's grid."""
    sensors = sensors or spectra.observer()
    grid = WAVELENGTHS if wavelengths is None else np.asarray(wavelengths, np.float64)
    return Spectra(grid, sensors.at(grid), sensors.names)


def _inside(sensors: Spectra, interval: Interval) -> NDArray[np.bool_]:
    inside = (sensors.wavelengths >= interval[0]) & (sensors.wavelengths <= interval[1])
    if not inside.any():
        raise ValueError(f"no sample lies in the interval {interval[0]:g} to {interval[1]:g} nm")
    return inside


def _masks(sensors: Spectra, intervals: Sequence[Interval]) -> list[NDArray[np.bool_]]:
    if len(intervals) != len(sensors):
        raise ValueError(f"{len(sensors)} sensors need {len(sensors)} intervals, not {len(intervals)}")
    return [_inside(sensors, interval) for interval in intervals]


def energy_concentration(sensors: Spectra, intervals: Sequence[Interval] = PRIME_INTERVALS) -> Array:
    """The per cent of each sensor's energy that lies in its interval: Finlayson and Drew's (14).

    Args:
        sensors: any number of curves.
        intervals: one (first, last) in nanometres for each, ends included.

    Raises:
        ValueError: if their numbers differ, or an interval holds no sample.
    """
    energy = sensors.values**2
    return np.asarray(100 * (energy * _masks(sensors, intervals)).sum(axis=1) / energy.sum(axis=1))


def crosstalk(sensors: Spectra) -> Array:
    """The angle in degrees between each pair of `sensors`: Finlayson and Drew's (15).

    The pairs are in the order (1, 2), (1, 3), ... (2, 3), and so on.
    """
    unit = sensors.values / np.linalg.norm(sensors.values, axis=1)[:, None]
    return np.asarray(np.degrees(np.arccos(np.minimum(np.abs(unit @ unit.T), 1)))[np.triu_indices(len(unit), 1)])


def _faces(bounds: Array) -> Iterator[tuple[int, ...]]:
    """Every set of constraints `bounds @ c >= 0` that can hold with equality together.

    They are the faces of the convex hull of the constraints' chromaticities, so no other needs checking.
    """
    from scipy import linalg, optimize, spatial

    count, size = bounds.shape
    margin = optimize.linprog([0] * size + [-1], np.c_[-bounds, np.ones(count)], np.zeros(count), bounds=(-1, 1))
    if not margin.success or margin.x[-1] < 1e-9:
        raise ValueError("no combination of these sensors meets the constraint")
    centre = margin.x[:-1]
    points = bounds / (bounds @ centre)[:, None] @ linalg.null_space(centre[None])
    if size == 2:
        facets = [(points.argmin(),), (points.argmax(),)]
    elif count <= size:
        facets = list(combinations(range(count), min(count, size - 1)))
    else:
        facets = spatial.ConvexHull(points, qhull_options="QJ").simplices.tolist()
    yield from sorted({face for facet in facets for n in range(size) for face in combinations(sorted(facet), n)})


def _least_squares(q: Array, masks: list[NDArray[np.bool_]], bounds: Array | None) -> Array:
    """(5), with constraints as in (12), (13) and (20).

    The unit norm makes it non-convex. But the best point within a face of the feasible cone is the top
    eigenvector of (9) on that face's span, so trying every face finds the global optimum.
    """
    from scipy import linalg

    basis, to_basis = np.linalg.qr(q)  # in these coordinates the norm is the plain one
    faces: list[tuple[int, ...]] = [()]
    if bounds is None:
        bounds = np.zeros((0, q.shape[1]))
    else:
        bounds = linalg.solve_triangular(to_basis, bounds[np.abs(bounds).max(axis=1) > 0].T, trans="T").T
        bounds = bounds / np.linalg.norm(bounds, axis=1)[:, None]
        faces = list(_faces(bounds))
    spans = [linalg.null_space(bounds[list(face)]) if face else np.eye(q.shape[1]) for face in faces]
    rows = []
    for inside in masks:
        energy = basis[inside].T @ basis[inside]
        tops = np.array([span @ np.linalg.eigh(span.T @ energy @ span)[1][:, -1] for span in spans])
        candidates = np.concatenate([tops, -tops])
        feasible = candidates[(candidates @ bounds.T >= -1e-9).all(axis=1)]
        rows.append(linalg.solve_triangular(to_basis, max(feasible, key=lambda c: c @ energy @ c)))
    return np.array(rows)


def _least_absolute(q: Array, masks: list[NDArray[np.bool_]], bounds: Array) -> Array:
    """(12) and (13) in L1. The result is non-negative, so these are linear programmes."""
    from scipy import optimize

    rows = []
    for inside in masks:
        result = optimize.linprog(
            q[~inside].sum(axis=0), -bounds, np.zeros(len(bounds)), [q.sum(axis=0)], [1], (None, None)
        )
        if not result.success:
            raise ValueError("no combination of these sensors meets the constraint")
        rows.append(result.x)
    return np.array(rows)


def sharpen_sensors(
    sensors: Spectra | None = None,
    intervals: Sequence[Interval] = PRIME_INTERVALS,
    constraint: str = "none",
    norm: int = 2,
    *,
    responses: ArrayLike | None = None,
    wavelengths: ArrayLike | None = None,
) -> Sharpening:
    """For each interval, the combination of the sensors with the most of its energy there (Finlayson and Drew).

    Args:
        sensors: any number of curves. By default they are the CIE 1931 observer.
        intervals: one (first, last) in nanometres for each, ends included.
        constraint: what must be non-negative: "none", the "coefficients", the new "sensors", or their responses
            to the "data".
        norm: 2, or 1 with the constraints "coefficients" and "sensors".
        responses: for "data", the old sensors' responses to real colours, one colour a row.
        wavelengths: the grid to work on. By default it is 400 to 700 nm in steps of 10.

    Returns:
        The new sensors, and the matrix that makes them from the old.

    Raises:
        ValueError: if the sensors are not independent, or no combination meets the constraint.
    """
    old = sampled(sensors, wavelengths)
    q = old.values.T
    masks = _masks(old, intervals)
    if constraint not in CONSTRAINTS or norm not in (1, 2):
        raise ValueError(f"the constraint is one of {', '.join(CONSTRAINTS)}, and the norm is 1 or 2")
    if len(old) < 2 or np.linalg.matrix_rank(q) < len(old):
        raise ValueError("sharpening needs two or more sensors, none of them a combination of the others")
    if (constraint == "data") != (responses is not None) or np.asarray(responses).shape[1:] not in ((), (len(old),)):
        raise ValueError(f"the constraint 'data', and no other, takes responses: rows of {len(old)} numbers")
    bounds = {"coefficients": np.eye(len(old)), "sensors": q, "data": np.asarray(responses, np.float64)}.get(constraint)
    if norm == 2:
        matrix = _least_squares(q, masks, bounds)
    elif bounds is not None and constraint != "data":
        matrix = _least_absolute(q, masks, bounds)
    else:
        raise ValueError("the L1 norm goes with the constraints 'coefficients' and 'sensors'")
    new = matrix @ q.T
    signs = np.sign([row[inside].sum() for row, inside in zip(new, masks, strict=True)])
    matrix = matrix * (signs * np.abs(q.sum(axis=0) / new.sum(axis=1)))[:, None]
    return Sharpening(frozen(matrix), Spectra(old.wavelengths, matrix @ q.T))


def find_intervals(matrix: ArrayLike = BRADFORD, sensors: Spectra | None = None, longest: int = 2) -> list[Interval]:
    """For each of some sensors, the interval whose sharpening comes nearest to it (Finlayson and Drew, section 3.2).

    The paper searches by the energy outside an interval, and this by the energy inside. Both have the same
    eigenvectors, but with the first an interval where the sensors are blind fits every row.

    Args:
        matrix: the sensors to explain, one a row, as combinations of `sensors`.
        sensors: by default the CIE 1931 observer.
        longest: the most samples in an interval, at steps of 10 nm.

    Returns:
        One (first, last) in nanometres for each row.
    """
    old = sampled(sensors)
    q = old.values.T
    grid = old.wavelengths.tolist()

    def distance(row: Array, start: int, stop: int) -> float:
        v = np.linalg.solve(q.T @ q, q[start:stop].T @ q[start:stop] @ row)
        return float(np.linalg.norm(v / (np.linalg.norm(v) or 1) - row / np.linalg.norm(row)))

    spans = [(start, start + n) for n in range(1, longest + 1) for start in range(len(q) - n + 1)]
    best = [spans[np.argmin([distance(row, *span) for span in spans])] for row in np.asarray(matrix, np.float64)]
    return [(grid[start], grid[stop - 1]) for start, stop in best]


def responses_of(sensors: Spectra, surfaces: Spectra, lights: Sequence[Spectra]) -> Array:
    """(16): to every surface under every light."""
    power = np.concatenate([light.power_at(sensors.wavelengths) for light in lights])
    responses: Array = np.einsum("ns,ls,ps->nlp", surfaces.at(sensors.wavelengths), power, sensors.values)
    return responses.reshape(-1, len(sensors))


def responses_to_data(sensors: Spectra, surfaces: Spectra | None, lights: Sequence[str]) -> Array:
    """For lights as users name them. By default the surfaces are the 99 of CIE 224."""
    powers = [samples.light(light)[1] for light in samples.each_light(lights or DATA_LIGHTS)]
    return responses_of(sensors, surfaces or spectra.evaluation_samples(), powers)


def sensors_of(method: str) -> Array:
    """The matrix from XYZ to the sensors of a von Kries method."""
    found = as_method(method)[1]
    if not isinstance(found, VonKries):
        raise ValueError(f"{method} has no sensors")
    return found.sensors


def pearson_yule(degrees: int, wavelengths: Array) -> Spectra:
    """MacAdam's non-negative curves, which Pearson and Yule quote, as combinations of a CIE observer.

    Each is a side of a triangle round the spectrum locus, and so is zero at two wavelengths. Red touches the locus at
    its blue corner, green is the line of purples, and blue is the locus's straight red end.
    """
    zeros = ((430, 450), (400, 700), (650, 700))
    rows = np.array([np.cross(*spectra.observer(degrees).at(np.array(pair, np.float64)).T) for pair in zeros])
    curves = rows @ spectra.observer(degrees).at(wavelengths)
    totals = curves.sum(axis=1, keepdims=True)
    return Spectra(wavelengths, curves / totals)
