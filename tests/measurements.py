"""Spectra and measurement files that tests make for themselves."""

import numpy as np

from gpucat import io
from gpucat.colorimetry import spectra


def bumps(*centres, width=45):
    return io.Spectra(spectra.VISIBLE, np.exp(-(((spectra.VISIBLE - np.array(centres)[:, None]) / width) ** 2)))


def write_spectra(folder, **tables):
    """chart.csv and camera.csv, and a file for each of `tables`."""
    for name, table in {"chart": spectra.color_checker(), "camera": bumps(600, 535, 455), **tables}.items():
        np.savetxt(folder / f"{name}.csv", np.c_[table.wavelengths, table.values.T], delimiter=",")


def chart_under(light):
    return spectra.tristimulus(spectra.color_checker(), spectra.illuminant(light))[0]
