"""A fit together with the figures by which it is judged."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.colorimetry import spectra
from gpucat.colorimetry.adaptation import BRADFORD
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.models import Model
from gpucat.colorimetry.resolve import WhiteLike
from gpucat.colorimetry.spectra import Spectra
from gpucat.colorimetry.summary import Statistics
from gpucat.fit import reflectance, sensors
from gpucat.fit.appearance import evaluate_correspondences
from gpucat.fit.reflectance import Recovery
from gpucat.fit.sensors import Interval, Sharpening
from gpucat.io.measurements.colors import Correspondence


def errors_beside_bradford(data: Correspondence, model: Model) -> dict[str, Statistics]:
    result = evaluate_correspondences(data, {"fitted": model, "bradford": "bradford"}, ["76"])
    return {f"{name} CIE76": result.statistics(name, "76") for name in result.errors}


def curves_of(matrix: Array) -> Spectra:
    """The sensors `matrix @ XYZ`."""
    return Spectra(spectra.VISIBLE, matrix @ spectra.observer().at(spectra.VISIBLE))


@dataclass(frozen=True)
class SharpnessReport:
    """Finlayson and Drew's two tables, each by the name of a set of sensors."""

    energy: dict[str, Array]
    crosstalk: dict[str, Array]


def sharpness(old: Spectra, new: Sharpening, intervals: Sequence[Interval], observer: int | None) -> SharpnessReport:
    """`observer` is in degrees, if the `old` sensors are the CIE's."""
    curves = {"original": old, "sharpened": new.sensors}
    if observer:
        curves["bradford"] = Spectra(old.wavelengths, BRADFORD @ old.values)
        curves["pearson-yule"] = sensors.pearson_yule(observer, old.wavelengths)
    return SharpnessReport(
        energy={name: sensors.energy_concentration(each, intervals) for name, each in curves.items()},
        crosstalk={name: sensors.crosstalk(each) for name, each in curves.items()},
    )


@dataclass(frozen=True)
class RecoveryReport:
    recovery: Recovery
    names: Sequence[str]  # of all the input's rows
    figures: dict[str, float]
    measured: Spectra | None = None  # of the rows that were solved
    indices: tuple[Array, Array] | None = None  # the inconstancy of the measured, and of the recovered


def recover(
    given: Spectra | tuple[list[str], Array],
    light: WhiteLike,
    method: str,
    smoothness: float,
    observer: int,
    formula: str = "76",
) -> RecoveryReport:
    """For names and XYZ; or for measured surfaces, whose colours are matched."""
    measured = None
    names: Sequence[str]
    if isinstance(given, Spectra):
        names = given.names
        measured, xyz = reflectance.colors_of(given, light, observer)
    else:
        names, xyz = given
    started = time.perf_counter()
    recovery = reflectance.recover_reflectances(xyz, light, method, smoothness=smoothness, observer=observer)
    figures = {"solved": len(recovery.rows), "seconds": time.perf_counter() - started}
    if not recovery.rows:
        return RecoveryReport(recovery, names, figures)

    rows = list(recovery.rows)
    matched = reflectance.colors_of(recovery.reflectances, light, observer)[1]
    after = reflectance.inconstancy(recovery.reflectances, formula=formula, observer=observer)
    figures["largest XYZ error"] = float(np.abs(matched - xyz[rows]).max())
    figures["mean inconstancy"] = float(after.mean())
    if measured is None:
        return RecoveryReport(recovery, names, figures)
    before = reflectance.inconstancy(measured[rows], formula=formula, observer=observer)
    figures["mean inconstancy of the measured"] = float(before.mean())
    figures["share improved"] = float((after < before).mean())
    return RecoveryReport(recovery, names, figures, measured[rows], (before, after))


def compare_recoveries(surfaces: Spectra, formula: str, observer: int) -> dict[str, RecoveryReport]:
    """Li and Luo's experiment: each method matches the surfaces' colours under C."""
    methods = ("li-luo", "berns-1985", "takahama-nayatani")
    return {method: recover(surfaces, "C", method, reflectance.SMOOTHNESS, observer, formula) for method in methods}
