"""Sharpening sensors, with and without positivity: Finlayson and Drew, whose equation numbers these are."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpucat.colorimetry import spectra
from gpucat.colorimetry.matrices import Array, frozen
from gpucat.colorimetry.methods import BRADFORD
from gpucat.colorimetry.spectra import Spectra

Interval = tuple[float, float]
PRIME_INTERVALS = ((600.0, 620.0), (530.0, 550.0), (440.0, 460.0))
WAVELENGTHS = frozen(np.arange(400, 701, 10))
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
    """The per cent of each sensor's energy that lies in its interval, ends included: (14)."""
    energy = sensors.values**2
    return np.asarray(100 * (energy * _masks(sensors, intervals)).sum(axis=1) / energy.sum(axis=1))


def crosstalk(sensors: Spectra) -> Array:
    """The angle in degrees of each pair of sensors, in the order (1, 2), (1, 3), ... (2, 3), ...: (15)."""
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
    if size <= 2 or count <= size:
        facets = (
            [(points.argmin(),), (points.argmax(),)] if size == 2 else combinations(range(count), min(count, size - 1))
        )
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
    if bounds is None:
        bounds, faces = np.zeros((0, q.shape[1])), [()]
    else:
        bounds = linalg.solve_triangular(to_basis, bounds[np.abs(bounds).max(axis=1) > 0].T, trans="T").T
        bounds = bounds / np.linalg.norm(bounds, axis=1)[:, None]
        faces = list(_faces(bounds))  # type: ignore[arg-type]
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
    constraint: Literal["none", "coefficients", "sensors", "data"] = "none",
    norm: Literal[1, 2] = 2,
    *,
    responses: ArrayLike | None = None,
    wavelengths: ArrayLike | None = None,
) -> Sharpening:
    """For each interval, the combination of the sensors with the most of its energy there.

    Args:
        sensors: any number of curves; by default the CIE 1931 observer.
        constraint: what must be non-negative: nothing, the coefficients, the new sensors, or their
            responses to the data.
        responses: for "data", the old sensors' responses to real colours, one colour a row.
        wavelengths: the grid to work on; by default 400 to 700 nm in steps of 10.
    """
    old = sampled(sensors, wavelengths)
    q, masks = old.values.T, _masks(old, intervals)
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
    """For each row of `matrix`, the interval of at most `longest` samples whose sharpening comes nearest to it.

    This is the search of section 3.2 with Λ(ψ) for Λ(φ). They have the same eigenvectors, but with Λ(φ)
    an interval where the sensors are blind fits every row.
    """
    old = sampled(sensors)
    q, grid = old.values.T, old.wavelengths.tolist()

    def distance(row: Array, start: int, stop: int) -> float:
        v = np.linalg.solve(q.T @ q, q[start:stop].T @ q[start:stop] @ row)
        return float(np.linalg.norm(v / (np.linalg.norm(v) or 1) - row / np.linalg.norm(row)))

    spans = [(start, start + n) for n in range(1, longest + 1) for start in range(len(q) - n + 1)]
    best = [min(spans, key=lambda span, row=row: distance(row, *span)) for row in np.asarray(matrix, np.float64)]  # type: ignore[misc]
    return [(grid[start], grid[stop - 1]) for start, stop in best]


def responses_of(sensors: Spectra, surfaces: Spectra, lights: Sequence[Spectra]) -> Array:
    """(16): to every surface under every light."""
    power = np.concatenate([light.power_at(sensors.wavelengths) for light in lights])
    return np.einsum("ns,ls,ps->nlp", surfaces.at(sensors.wavelengths), power, sensors.values).reshape(-1, len(sensors))  # type: ignore[no-any-return]
