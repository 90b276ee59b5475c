"""Smooth, colour-constant reflectances from XYZ: Li and Luo, whose equation numbers these are."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gpucat.colorimetry import cielab, spectra
from gpucat.colorimetry.matrices import IDENTITY, Array, inverse
from gpucat.colorimetry.names import Names
from gpucat.colorimetry.resolve import WhiteLike
from gpucat.colorimetry.spectra import Spectra
from gpucat.colorimetry.whites import White
from gpucat.fit import nayatani, samples
from gpucat.fit.sensors import WAVELENGTHS

TEST_LIGHTS = ("D65", "A", "D50", "F2", "F7", "F11")
SMOOTHNESS = 100.0
INDEX_LIGHTS = ("C", "D50", "A", "F2", "F7", "F11")
# Berns, Billmeyer and Sacher took A and nine filtered incandescent daylights, whose spectra Li and Luo do not give.
# An ideal filter turns A into another black body.
_BERNS_LIGHTS = ("A", *(f"{kelvin}K" for kelvin in range(4000, 8001, 500)))
_STEP = 0.05  # the limit on first differences in (4)
_BEND = 0.03  # the limit on second differences in (7)
_INEQUALITY = 0  # daqp's kinds of constraint
_EQUALITY = 5
_SOLVED = 1  # its least status of success
_FIRST = np.diff(np.eye(len(WAVELENGTHS)), axis=0)
_SECOND = np.diff(np.eye(len(WAVELENGTHS)), 2, axis=0) / 2


class _Lights:
    """Weighting tables that take a reflectance to XYZ, and CAT02 from each test light to the reference."""

    def __init__(self, reference: WhiteLike, tests: Sequence[WhiteLike], observer: int, wavelengths: Array) -> None:
        tables = [spectra.weights(samples.light(spec)[1], observer, wavelengths).T for spec in (reference, *tests)]
        self.reference = tables[0]
        self.tests = np.array(tables[1:])
        self.white = self.reference.sum(axis=1)
        self.whites = self.tests.sum(axis=2)
        to = White.from_xyz(*self.white)
        self.adapt = np.array(
            [samples.predict("cat02", IDENTITY, White.from_xyz(*white), to).T for white in self.whites]
        )
        self.corresponding = self.adapt @ self.tests  # (17)


def inconstancy(
    surfaces: Spectra,
    reference: WhiteLike = "D65",
    lights: Sequence[WhiteLike] = INDEX_LIGHTS,
    formula: str = "76",
    observer: int = 2,
) -> Array:
    """Each surface's mean colour difference from itself under other lights, after CAT02: Li and Luo's (22).

    Args:
        surfaces: reflectances.
        reference: the light under which their colours are the standard.
        lights: the other lights. The spectra of all must be known.
        formula: one of `delta_e`'s. With "cmc:1:1" and the default lights, this is the index CMCCON02.
        observer: 2 or 10, in degrees.

    Raises:
        ValueError: if a light has no known spectrum.
    """
    scene = _Lights(reference, lights, observer, surfaces.wavelengths)
    seen = surfaces.values @ scene.corresponding.swapaxes(1, 2)
    true = surfaces.values @ scene.reference.T
    return np.asarray(samples.errors(np.broadcast_to(true, seen.shape), seen, scene.white, formula).mean(axis=0))


def _li_luo(xyz: Array, scene: _Lights, smoothness: float) -> Array | None:
    import daqp

    size = len(WAVELENGTHS)
    anchor = np.where(xyz >= 0.1 * scene.white, xyz, 0.0241 * scene.white)  # (13)
    b = np.concatenate(cielab.jacobian(anchor, scene.white) @ (scene.reference - scene.corresponding))  # (19)
    hessian = b.T @ b / len(scene.tests) + smoothness * _FIRST.T @ _FIRST  # (20), (21)
    hessian += np.eye(size) * 1e-9 * np.trace(hessian) / size  # a flat spectrum costs nothing, and daqp needs it to
    r, _, status, _ = daqp.solve(
        H=hessian,
        f=np.zeros(size),
        A=np.ascontiguousarray(scene.reference),  # (16)
        bupper=np.concatenate([np.ones(size), xyz]),
        blower=np.concatenate([np.zeros(size), xyz]),
        sense=np.array([_INEQUALITY] * size + [_EQUALITY] * 3, np.int32),
        primal_tol=1e-11,
    )
    return np.asarray(r) if status >= _SOLVED else None


def _programme(
    xyz: Array, scene: _Lights, tables: Array, wanted: Array, moves: Array, rough: Array, limit: float
) -> Array | None:
    """Least total of the moves a >= 0 such that tables @ r = wanted + moves @ a, for each light.

    A limit on roughness that a colour cannot meet is doubled until it can.
    """
    from scipy import linalg, optimize

    slack = linalg.block_diag(*moves)
    size = len(WAVELENGTHS)
    equalities = np.block([[scene.reference, np.zeros((3, slack.shape[1]))], [tables.reshape(-1, size), -slack]])
    roughness = np.c_[np.r_[rough, -rough], np.zeros((2 * len(rough), slack.shape[1]))]
    cost = [0] * size + [1] * slack.shape[1]
    bounds = [(0, 1)] * size + [(0, None)] * slack.shape[1]
    while limit < 2:
        result = optimize.linprog(
            cost, roughness, np.full(len(roughness), limit), equalities, np.r_[xyz, wanted.ravel()], bounds
        )
        if result.success:
            return np.asarray(result.x[:size])
        limit *= 2
    return None


def _takahama_nayatani(xyz: Array, scene: _Lights, _: float) -> Array | None:
    """(2) to (4): the sum of absolute XYZ errors."""
    moves = np.tile(np.c_[IDENTITY, -IDENTITY], (len(scene.tests), 1, 1))
    return _programme(xyz, scene, scene.corresponding, np.tile(xyz, len(scene.tests)), moves, _FIRST, _STEP)


def _berns_with_cat02(xyz: Array, scene: _Lights, _: float) -> Array | None:
    return _berns(xyz, scene, np.array([inverse(matrix) @ xyz for matrix in scene.adapt]))


def _berns_with_nayatani(xyz: Array, scene: _Lights, _: float) -> Array | None:
    return _berns(xyz, scene, np.array([nayatani.corresponding(xyz, scene.white, white) for white in scene.whites]))


def _berns(xyz: Array, scene: _Lights, wanted: Array) -> Array | None:
    """(5) to (7): moves from the `wanted` colours along each light's hue vector, and in eight directions across it."""
    turns = np.arange(8) * np.pi / 4
    moves = []
    for hue in scene.whites - wanted:
        across = np.linalg.svd(hue[None])[2][1:]
        moves.append(np.column_stack([hue, -hue, across.T @ [np.cos(turns), np.sin(turns)]]))
    return _programme(xyz, scene, scene.tests, wanted, np.array(moves), _SECOND, _BEND)


SOLVERS: Names[Callable[[Array, _Lights, float], Array | None]] = Names(
    "recovery method",
    {
        "li-luo": _li_luo,
        "takahama-nayatani": _takahama_nayatani,
        "berns": _berns_with_cat02,
        "berns-1985": _berns_with_nayatani,
    },
)


@dataclass(frozen=True, eq=False)
class Recovery:
    """`reflectances` has a spectrum for each of the input's `rows`. No surface has the colours of `unreachable`."""

    reflectances: Spectra
    rows: tuple[int, ...]
    unreachable: tuple[int, ...]


def recover_reflectances(
    xyz: ArrayLike,
    light: WhiteLike = "C",
    method: str = "li-luo",
    *,
    smoothness: float = SMOOTHNESS,
    test_lights: Sequence[WhiteLike] = TEST_LIGHTS,
    observer: int = 2,
) -> Recovery:
    """Reflectances that have given colours under one light, and change least under others (Li and Luo).

    Args:
        xyz: one colour a row, with white at Y = 1.
        light: the light of those colours. Its spectrum must be known.
        method: "li-luo", or one of the linear programmes "takahama-nayatani", "berns" and "berns-1985". The
            last adapts by Nayatani's nonlinear transform, as Berns did; the others adapt by CAT02.
        smoothness: Li and Luo's s, the weight of first differences.
        test_lights: those under which the colours should stay alike. By default they are D65, A, D50, F2, F7 and
            F11; for "berns-1985", A and nine black bodies from 4000 to 8000 K.
        observer: 2 or 10, in degrees.

    Returns:
        Spectra from 0 to 1, at 400 to 700 nm in steps of 10, and the rows whose colour no surface has.

    Raises:
        ValueError: if the method is unknown, or a light has no known spectrum.
    """
    colors = samples.colors(np.atleast_2d(np.asarray(xyz)), "xyz")
    solve = SOLVERS[method]
    if solve is _berns_with_nayatani and test_lights is TEST_LIGHTS:  # the caller named none
        test_lights = _BERNS_LIGHTS
    if not 0 < smoothness < np.inf or not len(test_lights):
        raise ValueError("smoothness must be above 0, and there must be a test light")
    scene = _Lights(light, test_lights, observer, WAVELENGTHS)
    found = {}
    for row, color in enumerate(colors):
        r = solve(color, scene, smoothness)
        if r is not None and np.abs(scene.reference @ r.clip(0, 1) - color).max() < 1e-6:
            found[row] = r.clip(0, 1)
    values = np.reshape(list(found.values()), (-1, len(WAVELENGTHS)))
    unreachable = tuple(row for row in range(len(colors)) if row not in found)
    return Recovery(Spectra(WAVELENGTHS, values, tuple(str(row + 1) for row in found)), tuple(found), unreachable)


def colors_of(surfaces: Spectra, light: WhiteLike = "C", observer: int = 2) -> tuple[Spectra, Array]:
    """The surfaces on the grid of the recovery, and their XYZ."""
    sampled = Spectra(WAVELENGTHS, surfaces.at(WAVELENGTHS), surfaces.names)
    return sampled, sampled.values @ spectra.weights(samples.light(light)[1], observer, WAVELENGTHS)
