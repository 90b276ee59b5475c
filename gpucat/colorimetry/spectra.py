"""Sampled spectra, the CIE's tables of them, and tristimulus values."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpucat.colorimetry.matrices import Array, frozen

VISIBLE = frozen(np.arange(380, 781, 5))
_OBSERVERS = {2: "CIE 1931 2 Degree Standard Observer", 10: "CIE 1964 10 Degree Standard Observer"}


@dataclass(frozen=True, eq=False, init=False)
class Spectra:
    """Spectra of lights, surfaces or sensors on one grid. Indexing picks some of them.

    Args:
        wavelengths: two or more rising wavelengths, in nanometres.
        values: one spectrum, or one in each row.
        names: one for each spectrum. By default they are numbered from 1.

    Raises:
        ValueError: if the shapes disagree, or a value is not finite.
    """

    wavelengths: Array
    values: Array
    names: tuple[str, ...]

    def __init__(self, wavelengths: ArrayLike, values: ArrayLike, names: tuple[str, ...] = ()) -> None:
        grid = frozen(wavelengths)
        rows = frozen(np.atleast_2d(np.asarray(values)))
        if grid.ndim != 1 or grid.size < 2 or not (np.diff(grid) > 0).all():
            raise ValueError("wavelengths must be two or more rising numbers")
        if rows.ndim != 2 or rows.shape[1] != grid.size or not np.isfinite(rows).all():
            raise ValueError(f"each spectrum must be a row of {grid.size} finite values, one per wavelength")
        if names and len(names) != len(rows):
            raise ValueError(f"{len(names)} names for {len(rows)} spectra")
        names = tuple(names) or tuple(str(row + 1) for row in range(len(rows)))
        self.__dict__.update(wavelengths=grid, values=rows, names=names)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(
        self, rows: int | np.integer | slice | Sequence[int] | NDArray[np.integer] | NDArray[np.bool_]
    ) -> Self:
        chosen = np.atleast_1d(np.arange(len(self))[rows])
        return type(self)(self.wavelengths, self.values[chosen], tuple(self.names[i] for i in chosen))

    def at(self, wavelengths: Array) -> Array:
        """Each spectrum at `wavelengths`, by linear interpolation. Beyond its ends the end values hold (CIE 15)."""
        return np.array([np.interp(wavelengths, self.wavelengths, row) for row in self.values])

    def power_at(self, wavelengths: Array) -> Array:
        """Each light at `wavelengths`, like `at`; but finer samples are pooled, so that no emission line is missed."""
        step = float(np.diff(wavelengths).mean())
        if np.diff(self.wavelengths).mean() > 0.99 * step:
            return self.at(wavelengths)
        fine = np.arange(wavelengths[0] - step, wavelengths[-1] + step, 0.25)
        weights = np.maximum(1 - np.abs(fine[:, None] - wavelengths) / step, 0)
        return np.asarray(self.at(fine) @ (weights / weights.sum(axis=0)))


@cache
def _colour() -> Any:
    """colour-science, for its tables alone. It takes a second to import, and changes NumPy's printing."""
    with warnings.catch_warnings(action="ignore"), np.printoptions():
        import colour
    return colour


@cache
def observer(degrees: int = 2) -> Spectra:
    """The CIE 1931 (2°) or 1964 (10°) colour-matching functions."""
    if degrees not in _OBSERVERS:
        raise ValueError(f"the observer is 2 or 10 (degrees), not {degrees!r}")
    table = _colour().MSDS_CMFS[_OBSERVERS[degrees]]
    return Spectra(table.wavelengths, table.values.T, ("X", "Y", "Z"))


@cache
def illuminant(name: str) -> Spectra:
    """The spectrum of a CIE illuminant, of `3200K` or of `daylight:5500K`."""
    if not name.endswith("K"):
        table = _colour().SDS_ILLUMINANTS[name]
        return Spectra(table.wavelengths, table.values, (name,))
    kelvin = float(name.removeprefix("daylight:")[:-1])
    if name.startswith("daylight:"):
        from gpucat.colorimetry.temperature import daylight

        table = _colour().sd_CIE_illuminant_D_series(daylight(kelvin), M1_M2_rounding=False)
        return Spectra(table.wavelengths, table.values, (name,))
    power = (VISIBLE / 560) ** -5 / np.expm1(1.4388e7 / (VISIBLE * kelvin))
    return Spectra(VISIBLE, power / power.max(), (name,))


@cache
def evaluation_samples() -> Spectra:
    """The 99 colour evaluation samples of CIE 224:2017."""
    colour = _colour()
    table = colour.quality.cfi2017.load_TCS_CIE2017(colour.SpectralShape(380, 780, 5))
    return Spectra(table.wavelengths, table.values.T)


@cache
def color_checker() -> Spectra:
    """The 24 patches of the ColorChecker, as averaged by BabelColor."""
    chart = _colour().SDS_COLOURCHECKERS["BabelColor Average"]
    patches = list(chart.values())
    return Spectra(patches[0].wavelengths, [patch.values for patch in patches], tuple(chart))


def weights(light: Spectra, degrees: int = 2, wavelengths: Array = VISIBLE) -> Array:
    """The table that takes reflectances at `wavelengths` to XYZ under `light`, with white at Y = 1.

    Sums run at 5 nm. A coarser grid gets the weights that interpolating its reflectances would give.
    """
    table = (observer(degrees).at(VISIBLE) * light.power_at(VISIBLE)[0]).T
    if not table[:, 1].sum() > 0:
        raise ValueError(f"the light {light.names[0]!r} has no visible power")
    if wavelengths is not VISIBLE:
        table = Spectra(wavelengths, np.eye(len(wavelengths))).at(VISIBLE) @ table
    return np.asarray(table / table[:, 1].sum())


def tristimulus(surfaces: Spectra, light: Spectra, degrees: int = 2) -> tuple[Array, Array]:
    """The XYZ of each surface under a light, and of the light's white."""
    table = weights(light, degrees)
    return surfaces.at(VISIBLE) @ table, table.sum(axis=0)
