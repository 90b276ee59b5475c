"""Methods and spaces that come from data, and their stored form."""

import warnings
from dataclasses import dataclass, fields
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from gpucat import documents
from gpucat.colorimetry import regression, spectra
from gpucat.colorimetry.matrices import IDENTITY, Array, frozen, inverse, invertible
from gpucat.colorimetry.methods import Adaptation, Viewing, VonKries, bradford, refuse_luminance
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.whites import White
from gpucat.documents import PathLike

_MOST_STRAY = 0.75  # of a PCA matrix from Bradford's, in the 2-norm; at 1 it may be singular


class Model:
    """A fitted model: a dataclass whose fields are arrays of the shapes in `_shapes`."""

    _kind: ClassVar[str]
    _shapes: ClassVar[dict[str, tuple[int, ...]]]

    def __post_init__(self) -> None:
        for name, shape in self._shapes.items():
            value = invertible(getattr(self, name), name) if shape == (3, 3) else frozen(getattr(self, name))
            if value.shape != shape or not np.isfinite(value).all():
                raise ValueError(f"{name} must be finite numbers of shape {shape}")
            object.__setattr__(self, name, value)

    def save(self, path: PathLike) -> None:
        """Writes versioned JSON, whose path then works wherever the model does."""
        documents.save(path, "model", {"kind": self._kind} | {k: getattr(self, k).tolist() for k in self._shapes})


class _FullMatrix:
    """A method that gives one 3×3 for a pair of whites."""

    def _between(self, source: White, target: White) -> Array:
        raise NotImplementedError

    def _adaptation(self, source: White, target: White, viewing: Viewing) -> Adaptation:
        refuse_luminance(viewing)
        matrix = IDENTITY if source == target else self._between(source, target)
        return Adaptation(IDENTITY + viewing.degree * (matrix - IDENTITY))


@dataclass(frozen=True, eq=False)
class SensorModel(Model):
    """Von Kries adaptation in the sensors `matrix @ XYZ`. It serves any pair of whites."""

    matrix: Array
    _kind = "sensors"
    _shapes: ClassVar = {"matrix": (3, 3)}

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.matrix, dtype=dtype, copy=copy)

    def _adaptation(self, source: White, target: White, viewing: Viewing) -> Adaptation:
        return VonKries(self.matrix)._adaptation(source, target, viewing)


@dataclass(frozen=True, eq=False)
class MatrixModel(Model, _FullMatrix):
    """A 3×3 from XYZ under one light to XYZ under another, for whites at Y = 1.

    It works in either direction. Linear Bradford bridges any gap between its whites and those asked for.
    """

    matrix: Array
    source_white: Array
    target_white: Array
    _kind = "matrix"
    _shapes: ClassVar = {"matrix": (3, 3), "source_white": (3,), "target_white": (3,)}

    def _between(self, source: White, target: White) -> Array:
        def gap(start: White, end: White) -> float:
            return float(np.abs(np.subtract((*start.xy, *end.xy), (*source.xy, *target.xy))).max())

        start, end, matrix = White.from_xyz(*self.source_white), White.from_xyz(*self.target_white), self.matrix
        if gap(end, start) < gap(start, end):
            start, end, matrix = end, start, inverse(matrix)
        if gap(start, end) > 0.02:
            warnings.warn(f"this matrix was fitted for {start} to {end}, not {source} to {target}", stacklevel=4)
        return bradford(end, target) @ matrix @ bradford(source, start)


@dataclass(frozen=True, eq=False)
class PcaModel(Model, _FullMatrix):
    """Funt and Jiang's three-parameter model: `mean + Σ c_i basis[i]`, with c fixed by the two whites."""

    mean: Array
    basis: Array
    variance: Array  # the share that each of the nine components explains
    efficacy: Array  # XYZ @ efficacy estimates a light's energy, to which the model's whites are scaled
    hub: Array  # the mean white of the training lights
    _kind = "pca"
    _shapes: ClassVar = {"mean": (3, 3), "basis": (3, 3, 3), "variance": (9,), "efficacy": (3,), "hub": (3,)}

    def _published(self, source: Array, target: Array) -> Array:
        """The paper's matrix, for the XYZ of two lights of unit energy. Nothing keeps its Q from being singular."""
        weights = np.linalg.lstsq((self.basis @ source).T, target - self.mean @ source)[0]
        return np.asarray(self.mean + np.tensordot(weights, self.basis, 1))

    def _guarded(self, source: Array, target: Array) -> tuple[Array, bool]:
        """A matrix for whites at Y = 1, and whether it is the model's rather than Bradford's.

        Going by way of the hub solves for c at that one white alone. It also makes equal whites give the
        identity, and swapped whites the inverse.
        """
        legs, hub = [], White.from_xyz(*self.hub)
        for white in (source, target):
            energy = max(float(white @ self.efficacy), 1e-9)
            leg = self._published(self.hub, white / energy) * energy * self.hub[1]
            stray = np.linalg.solve(bradford(hub, White.from_xyz(*white)), leg) - IDENTITY
            if not (np.linalg.norm(stray, 2) < _MOST_STRAY and np.abs(stray @ hub.xyz).max() < 1e-9):
                return bradford(White.from_xyz(*source), White.from_xyz(*target)), False
            legs.append(leg)
        return legs[1] @ inverse(legs[0]), True

    def _between(self, source: White, target: White) -> Array:
        matrix, trusted = self._guarded(np.array(source.xyz), np.array(target.xyz))
        if not trusted:
            warnings.warn(f"the pca model is ill-conditioned for {source} to {target}; using bradford", stacklevel=4)
        return matrix


@cache
def _shipped_pca() -> Any:
    return load(Path(__file__).with_name("pca.json"))


class ShippedPca(_FullMatrix):
    def _between(self, source: White, target: White) -> Array:
        return np.asarray(_shipped_pca()._between(source, target))


@dataclass(frozen=True)
class Spectral(_FullMatrix):
    """Regression over reflectances, for two lights whose spectra are known."""

    surfaces: spectra.Spectra | None = None
    observer: int = 2

    def _between(self, source: White, target: White) -> Array:
        surfaces = self.surfaces or spectra.evaluation_samples()

        def seen_under(white: White) -> Array:
            xyz, own_white = spectra.tristimulus(surfaces, white._spectrum(), self.observer)
            return xyz @ bradford(White.from_xyz(*own_white), white).T  # the table's rounding of that white

        return regression.perceptual(seen_under(source), seen_under(target), np.array(source.xyz), np.array(target.xyz))


@dataclass(frozen=True, eq=False)
class CameraModel(Model):
    """A 3×3 from a camera's linear RGB, before white balance, to XYZ; and the light that it was fitted under."""

    matrix: Array
    white: Array
    _kind = "camera"
    _shapes: ClassVar = {"matrix": (3, 3), "white": (3,)}

    @property
    def space(self) -> Space:
        return Space.from_matrix(self.matrix, name="camera")


_KINDS: dict[str, Any] = {kind._kind: kind for kind in (SensorModel, MatrixModel, PcaModel, CameraModel)}


def load(path: PathLike) -> SensorModel | MatrixModel | PcaModel | CameraModel:
    """Reads a model that `save` wrote."""

    def build(document: dict[str, Any]) -> Any:
        kind = _KINDS[document["kind"]]
        return kind(*(document[field.name] for field in fields(kind)))

    return documents.load(path, "model", build)  # type: ignore[no-any-return]
