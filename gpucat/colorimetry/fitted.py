"""The methods that come from data. Each gives one full 3×3 for a pair of whites."""

import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from gpucat.colorimetry import models, regression, spectra
from gpucat.colorimetry.adaptation import Adaptation
from gpucat.colorimetry.matrices import IDENTITY, Array, inverse
from gpucat.colorimetry.methods import Method, Viewing, VonKries, bradford, refuse_luminance
from gpucat.colorimetry.models import MatrixModel, PcaModel, SensorModel
from gpucat.colorimetry.whites import White, spectrum_of

_SAME_WHITE = 0.02  # in x or y
_MOST_STRAY = 0.75  # of a PCA matrix from Bradford's, in the 2-norm; at 1 it may be singular
_CALLER = 5  # the stack level of whoever made the Transform


class FullMatrix:
    def between(self, source: White, target: White) -> Array:
        raise NotImplementedError

    def adaptation(self, source: White, target: White, viewing: Viewing) -> Adaptation:
        refuse_luminance(viewing)
        matrix = IDENTITY if source == target else self.between(source, target)
        return Adaptation(IDENTITY + viewing.degree * (matrix - IDENTITY))


@dataclass(frozen=True)
class FittedMatrix(FullMatrix):
    model: MatrixModel

    def between(self, source: White, target: White) -> Array:
        def gap(start: White, end: White) -> float:
            return float(np.abs(np.subtract((*start.xy, *end.xy), (*source.xy, *target.xy))).max())

        start = White.from_xyz(*self.model.source_white)
        end = White.from_xyz(*self.model.target_white)
        matrix = self.model.matrix
        if gap(end, start) < gap(start, end):
            start, end = end, start
            matrix = inverse(matrix)
        if gap(start, end) > _SAME_WHITE:
            warnings.warn(f"this matrix was fitted for {start} to {end}, not {source} to {target}", stacklevel=_CALLER)
        return bradford(end, target) @ matrix @ bradford(source, start)


@cache
def shipped_pca() -> PcaModel:
    model = models.load(Path(__file__).with_name("pca.json"))
    assert isinstance(model, PcaModel)
    return model


@dataclass(frozen=True)
class Pca(FullMatrix):
    """Funt and Jiang's method. With no model of its own, it reads the shipped one when it is first used."""

    own: PcaModel | None = None

    def published(self, source: Array, target: Array) -> Array:
        """The paper's matrix, for the XYZ of two lights of unit energy. Nothing keeps its Q from being singular."""
        model = self.own or shipped_pca()
        q = (model.basis @ source).T
        weights = np.linalg.lstsq(q, target - model.mean @ source)[0]
        return np.asarray(model.mean + np.tensordot(weights, model.basis, 1))

    def _from_hub(self, white: Array) -> Array | None:
        """The matrix from the hub to a white, both at Y = 1; None if it strays too far from Bradford's."""
        model = self.own or shipped_pca()
        hub = White.from_xyz(*model.hub)
        energy = max(float(white @ model.efficacy), 1e-9)
        matrix = self.published(model.hub, white / energy) * energy * model.hub[1]
        stray = np.linalg.solve(bradford(hub, White.from_xyz(*white)), matrix) - IDENTITY
        keeps_white = np.abs(stray @ hub.xyz).max() < 1e-9
        return matrix if keeps_white and np.linalg.norm(stray, 2) < _MOST_STRAY else None

    def guarded(self, source: Array, target: Array) -> tuple[Array, bool]:
        """A matrix for whites at Y = 1, and whether it is the model's rather than Bradford's.

        Going by way of the hub solves for c at that one white alone. It also makes equal whites give the
        identity, and swapped whites the inverse.
        """
        to_source = self._from_hub(source)
        to_target = self._from_hub(target)
        if to_source is None or to_target is None:
            return bradford(White.from_xyz(*source), White.from_xyz(*target)), False
        return to_target @ inverse(to_source), True

    def between(self, source: White, target: White) -> Array:
        matrix, trusted = self.guarded(np.array(source.xyz), np.array(target.xyz))
        if not trusted:
            message = f"the pca model is ill-conditioned for {source} to {target}; using bradford"
            warnings.warn(message, stacklevel=_CALLER)
        return matrix


@dataclass(frozen=True)
class Spectral(FullMatrix):
    """Regression over reflectances, for two lights whose spectra are known."""

    surfaces: spectra.Spectra | None = None
    observer: int = 2

    def between(self, source: White, target: White) -> Array:
        surfaces = self.surfaces or spectra.evaluation_samples()

        def seen_under(white: White) -> Array:
            xyz, own_white = spectra.tristimulus(surfaces, spectrum_of(white), self.observer)
            return xyz @ bradford(White.from_xyz(*own_white), white).T  # the table's rounding of that white

        return regression.perceptual(seen_under(source), seen_under(target), np.array(source.xyz), np.array(target.xyz))


def method_of(model: models.Model) -> Method:
    if isinstance(model, SensorModel):
        return VonKries(model.matrix)
    if isinstance(model, MatrixModel):
        return FittedMatrix(model)
    if isinstance(model, PcaModel):
        return Pca(model)
    raise ValueError("a camera fit is a space, not a method")
