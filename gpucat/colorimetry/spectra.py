"""Sampled spectra, the CIE's tables of them, and tristimulus values."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gpucat.colorimetry import temperature
from gpucat.colorimetry.matrices import Array, frozen
from gpucat.system.documents import Fields

VISIBLE = frozen(np.arange(380, 781, 5))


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
def _table(title: str) -> Fields:
    """One of tables/, whose README gives the sources."""
    table: Fields = json.loads((Path(__file__).with_name("tables") / f"{title}.json").read_bytes())
    return table


def _standard(title: str, *names: str) -> Spectra:
    """The named spectra of a table, or all."""
    names = names or tuple(_table(title))
    rows = [_table(title)[name] for name in names]
    wavelengths = rows[0]["first"] + rows[0]["step"] * np.arange(len(rows[0]["values"]))
    return Spectra(wavelengths, [row["values"] for row in rows], names)


def _daylight(kelvin: float, name: str) -> Spectra:
    """By CIE 15, without rounding M1 and M2."""
    x, y = temperature.daylight(kelvin)
    m = 0.0241 + 0.2562 * x - 0.7341 * y
    m1 = (-1.3515 - 1.7703 * x + 5.9114 * y) / m
    m2 = (0.0300 - 31.4424 * x + 30.0717 * y) / m
    components = _standard("daylight-components")
    return Spectra(components.wavelengths, np.array([1, m1, m2]) @ components.values, (name,))


@cache
def observer(degrees: int = 2) -> Spectra:
    """The CIE 1931 (2°) or 1964 (10°) colour-matching functions."""
    if degrees not in (2, 10):
        raise ValueError(f"the observer is 2 or 10 (degrees), not {degrees!r}")
    return _standard(f"observer-{degrees:g}")


@cache
def illuminant(name: str) -> Spectra:
    """The spectrum of a CIE illuminant, of `3200K` or of `daylight:5500K`."""
    if not name.endswith("K"):
        return _standard("illuminants", name)
    kelvin = float(name.removeprefix("daylight:")[:-1])
    if name.startswith("daylight:"):
        return _daylight(kelvin, name)
    power = (VISIBLE / 560) ** -5 / np.expm1(1.4388e7 / (VISIBLE * kelvin))
    return Spectra(VISIBLE, power / power.max(), (name,))


@cache
def evaluation_samples() -> Spectra:
    """The 99 colour evaluation samples of CIE 224:2017."""
    return _standard("cie-224-samples")


@cache
def color_checker() -> Spectra:
    """The 24 patches of the ColorChecker, as averaged by BabelColor."""
    return _standard("color-checker")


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
