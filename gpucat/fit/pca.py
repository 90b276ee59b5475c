"""Funt and Jiang's three-parameter model of a change of light."""

from collections.abc import Iterable

import numpy as np

from gpucat.colorimetry import spectra, whites
from gpucat.colorimetry.matrices import Array, inverse
from gpucat.colorimetry.methods import HUNT_POINTER_ESTEVEZ
from gpucat.colorimetry.models import PcaModel
from gpucat.colorimetry.spectra import VISIBLE, Spectra

CONES = HUNT_POINTER_ESTEVEZ


def standard_lights() -> Spectra:
    """What the shipped model is trained on: the CIE's lamps, and black bodies and daylights with tints.

    Lights on the locus alone would leave the model blind to green and magenta.
    """

    def power(names: Iterable[str]) -> Array:
        return np.concatenate([spectra.illuminant(name).power_at(VISIBLE) for name in names])

    bodies = power(f"{1e6 / mired:.0f}K" for mired in range(50, 551, 25))
    smooth = np.r_[bodies, power(f"daylight:{1e6 / mired:.0f}K" for mired in range(60, 251, 10))]
    lamps = power(name for name in whites.NAMED.entries if name.startswith(("FL", "LED", "HP")))
    green = 1 + 0.25 * np.exp(-(((VISIBLE - 540) / 60) ** 2))
    return Spectra(VISIBLE, np.r_[smooth, smooth * green, smooth / green, lamps])


class Scenes:
    """Surfaces under lights of unit energy."""

    def __init__(self, lights: Spectra, surfaces: Spectra, observer: int) -> None:
        power = lights.power_at(VISIBLE)
        if len(lights) < 4 or len(surfaces) < 3 or not (power.sum(axis=1) > 0).all():
            raise ValueError("the model needs at least 4 lights, each with visible power, and 3 surfaces")
        tables = (power / power.sum(axis=1)[:, None])[:, :, None] * spectra.observer(observer).at(VISIBLE).T
        self.whites = tables.sum(axis=1)
        self.xyz = surfaces.at(VISIBLE) @ tables  # light, surface, channel

    def matrices(self) -> Array:
        """[a, b] is the least-squares matrix from light a to light b."""
        return np.asarray(np.einsum("ajn,bni->abij", np.linalg.pinv(self.xyz), self.xyz, optimize=True))


def train_on(scenes: Scenes) -> PcaModel:
    different = ~np.eye(len(scenes.whites), dtype=bool)
    rows = (CONES @ scenes.matrices()[different] @ inverse(CONES)).reshape(-1, 9)
    mean = rows.mean(axis=0)
    variance, axes = np.linalg.eigh((rows - mean).T @ (rows - mean))
    if not variance[-3] > 1e-12 * max(variance[-1], 1):
        raise ValueError("the lights are too alike to span three components")
    basis = axes.T[:-4:-1] * np.sign(axes.T[:-4:-1].sum(axis=1))[:, None]
    in_xyz = inverse(CONES) @ np.concatenate([mean[None], basis]).reshape(4, 3, 3) @ CONES
    efficacy = np.linalg.lstsq(scenes.whites, np.ones(len(scenes.whites)))[0]
    return PcaModel(
        in_xyz[0], in_xyz[1:], variance[::-1].clip(0) / variance.sum(), efficacy, scenes.whites.mean(axis=0)
    )


def train_pca(lights: Spectra | None = None, surfaces: Spectra | None = None, observer: int = 2) -> PcaModel:
    """Funt and Jiang's model: three principal components of the matrices between all pairs of lights, in cone space.

    With no arguments this is the shipped `pca` method.

    Args:
        lights: four or more spectra. By default they are black bodies, daylights and the CIE's lamps.
        surfaces: reflectances. By default they are the 99 of CIE 224.
        observer: 2 or 10, in degrees.

    Raises:
        ValueError: if the lights are too few, or too alike.
    """
    return train_on(Scenes(lights or standard_lights(), surfaces or spectra.evaluation_samples(), observer))
