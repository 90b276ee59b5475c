"""Fitted models, as users hold and store them."""

from dataclasses import MISSING, dataclass, fields
from typing import ClassVar, TypeAlias

import numpy as np
from numpy.typing import DTypeLike

from gpucat.colorimetry.matrices import Array, frozen, invertible
from gpucat.colorimetry.spaces import Space
from gpucat.colorimetry.spectra import VISIBLE
from gpucat.system import documents
from gpucat.system.files import PathLike


class Model:
    """A fitted model: a dataclass whose fields are arrays of the shapes in `_shapes`."""

    _shapes: ClassVar[dict[str, tuple[int, ...]]]
    _optional: ClassVar[tuple[str, ...]] = ()  # fields that may be None

    def __post_init__(self) -> None:
        for name, shape in self._shapes.items():
            given = getattr(self, name)
            if given is None and name in self._optional:
                continue
            value = invertible(given, name) if shape == (3, 3) else frozen(given)
            if value.shape != shape or not np.isfinite(value).all():
                raise ValueError(f"{name} must be finite numbers of shape {shape}")
            object.__setattr__(self, name, value)

    def save(self, path: PathLike) -> None:
        """Writes the model to `path` as versioned JSON. That path then works wherever the model does."""
        arrays = {name: getattr(self, name).tolist() for name in self._shapes if getattr(self, name) is not None}
        documents.save(path, "model", {"kind": kind_of(self)} | arrays)


@dataclass(frozen=True, eq=False)
class SensorModel(Model):
    """Von Kries adaptation in fitted sensors. It serves as a `method` for any pair of whites.

    Args:
        matrix: from XYZ to the sensors' responses, for column vectors.

    Raises:
        ValueError: if it is not an invertible 3×3.
    """

    matrix: Array
    _shapes: ClassVar = {"matrix": (3, 3)}

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Array:
        return np.array(self.matrix, dtype=dtype, copy=copy)


@dataclass(frozen=True, eq=False)
class MatrixModel(Model):
    """A 3×3 between two lights, as a `method`.

    It works in either direction. Linear Bradford bridges any gap between its whites and those asked for.

    Args:
        matrix: from XYZ under one light to XYZ under the other, for column vectors.
        source_white: the first light's XYZ, with Y = 1.
        target_white: the second light's.

    Raises:
        ValueError: if a shape is wrong, or the matrix is singular.
    """

    matrix: Array
    source_white: Array
    target_white: Array
    _shapes: ClassVar = {"matrix": (3, 3), "source_white": (3,), "target_white": (3,)}


@dataclass(frozen=True, eq=False)
class PcaModel(Model):
    """Funt and Jiang's three-parameter model, as a `method`: `mean + Σ c_i basis[i]`, with c fixed by the whites.

    Args:
        mean: the mean of the matrices from XYZ to XYZ between the training lights.
        basis: their first three principal components, each a 3×3.
        variance: the share that each of the nine components explains.
        efficacy: `XYZ @ efficacy` estimates a light's energy, to which the model's whites are scaled.
        hub: the mean XYZ of the training lights, at unit energy.

    Raises:
        ValueError: if a shape is wrong, or a number is not finite.
    """

    mean: Array
    basis: Array
    variance: Array
    efficacy: Array
    hub: Array
    _shapes: ClassVar = {"mean": (3, 3), "basis": (3, 3, 3), "variance": (9,), "efficacy": (3,), "hub": (3,)}


@dataclass(frozen=True, eq=False)
class CameraModel(Model):
    """A camera's colour matrix. It serves as a `space`.

    Args:
        matrix: from the camera's linear RGB, before white balance, to XYZ, for column vectors.
        white: the XYZ of the light that it was fitted under, with Y = 1.
        sensitivities: its R, G and B curves in rows, at the wavelengths that the fits use, if it was fitted from them.

    Raises:
        ValueError: if a shape is wrong, or the matrix is singular.
    """

    matrix: Array
    white: Array
    sensitivities: Array | None = None
    _shapes: ClassVar = {"matrix": (3, 3), "white": (3,), "sensitivities": (3, len(VISIBLE))}
    _optional: ClassVar = ("sensitivities",)

    @property
    def space(self) -> Space:
        """The camera's linear RGB."""
        return Space.from_matrix(self.matrix, name="camera")


StoredModel: TypeAlias = SensorModel | MatrixModel | PcaModel | CameraModel
_KINDS: dict[str, type[StoredModel]] = {
    "sensors": SensorModel,
    "matrix": MatrixModel,
    "pca": PcaModel,
    "camera": CameraModel,
}


def kind_of(model: Model) -> str:
    return next(name for name, kind in _KINDS.items() if isinstance(model, kind))


def load(path: PathLike) -> StoredModel:
    """The model that `save` wrote to `path`.

    Raises:
        ValueError: if the file holds no model, or one of a later gpucat.
    """

    def build(document: documents.Fields) -> StoredModel:
        kind = _KINDS[document["kind"]]
        given = (field.name for field in fields(kind) if field.default is MISSING or field.name in document)
        return kind(**{name: document[name] for name in given})

    return documents.load(path, "model", build)
