"""Derives the fitted coefficients in gpucat, and prints the error bound of each approximation."""

import json
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from gpucat.backends import cpu_forms, rational
from gpucat.backends.plan import COLORS, Step
from gpucat.colorimetry import spaces
from gpucat.colorimetry.tone import CAMERA

Array = NDArray[np.float64]


def bound(name: str, series: Callable[[Array], Array], exact: Callable[[Array], Array], *span: float) -> None:
    x = np.linspace(span[0], span[1], 100_001)
    print(f"{name}: {np.abs(series(x) - exact(x)).max():.1e}")


def powers() -> None:
    """kernels/targets/simd_power.h fits these itself, for whatever exponent it is given."""
    t = np.linspace(0, 1, 10_001)
    for degree, exponents in {6: [2.4, 1 / 2.4, 1 / 2.2, 1 / 1.8, -0.1, -0.4, 3.9], 8: [1 / 3]}.items():
        nodes = 0.5 - 0.5 * np.cos(np.pi * np.arange(degree + 1) / degree)
        for p in exponents:
            error = Polynomial.fit(nodes, (1 + nodes) ** p, degree)(t) / (1 + t) ** p - 1
            print(f"m^{p:.3f} at degree {degree}: {np.abs(error).max():.1e}, relative")


def splines() -> None:
    """kernels/cpu/spline.h fits these itself. These are its errors for sRGB's curve, before float32's rounding."""

    def decode(x: Array) -> Array:
        return np.asarray(((x + 0.055) / 1.055) ** 2.4)

    def encode(y: Array) -> Array:
        return np.asarray(1.055 * y ** (1 / 2.4) - 0.055)

    cases = ("8-bit decode", decode, 3, 4, -5), ("16-bit decode", decode, 4, 4, -5), ("encode", encode, 4, 2, -9)
    for name, curve, degree, pieces, lowest in cases:
        worst = 0.0
        for octave, piece in product(range(lowest, 0), range(pieces)):
            span = 2.0**octave * (1 + np.array([piece, piece + 1]) / pieces)
            x = np.linspace(span[0], span[1], 1001)
            worst = max(worst, np.abs(Chebyshev.interpolate(curve, degree, span)(x) - curve(x)).max())
        print(f"spline, {name}: {worst:.1e}")


def named_curves() -> Iterator[tuple[str, rational.Curves, str]]:
    """Each named space's curve, alone and with the camera's tone curve, for each use that may fit it."""
    named = {spaces.curves_of(space)[0]: space.name for space in reversed(spaces.NAMED.entries.values())}
    undo, redo = Step(CAMERA.decoder, CAMERA.decode, COLORS), Step(CAMERA.encoder, CAMERA.encode, COLORS)
    for (curve, space), (use, needs) in product(named.items(), rational.USES.items()):
        decode, encode = Step(curve.decoder, curve.decode, COLORS), Step(curve.encoder, curve.encode, COLORS)
        for curves in ((encode,), (redo, encode)) if needs.encodes else ((decode,), (decode, undo)):
            if cpu_forms.fittable(curves, use):
                yield space + " with the tone curve" * (len(curves) - 1), curves, use


def rationals() -> None:
    """Writes the fits that gpucat/backends/rational.py ships."""
    fits = {}
    for name, curves, use in named_curves():
        needs = rational.USES[use]
        fit = fits[rational.key_of(curves, use)] = rational.derive(curves, needs)
        print(
            f"rational, {name}, {use}:",
            f"{fit.form}, {rational.error_of(fit, curves, needs):.1e} codes" if fit else "none",
        )
    rows = (f"{json.dumps(key)}: {json.dumps(fit)}" for key, fit in fits.items())
    rational.SHIPPED.write_text("{\n" + ",\n".join(rows) + "\n}\n")


def series() -> None:
    """kernels/targets/series.h"""
    bound("small_expm1", Polynomial([0, 1, 1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720]), np.expm1, -0.2, 0.01)
    atanh = Polynomial([0, 2, 0, 2 / 3, 0, 2 / 5, 0, 2 / 7])
    bound("small_log1p", lambda x: atanh(x / (2 + x)), np.log1p, -0.17, 0.01)
    sine = Polynomial([0, 1, 0, -1 / 6, 0, 1 / 120, 0, -1 / 5040, 0, 1 / 362880])
    bound("small_sin", sine, np.sin, 0, np.pi / 3)

    def bell(v: Array) -> Array:
        return np.asarray(np.exp(-((np.degrees(np.arccos(1 - v)) / 25) ** 2)))

    v = np.linspace(1e-4, 1.2, 4000)
    root = bell(v) ** (1 / 8)
    fitted = Polynomial.fit(v, (root - 1) / v, 5, w=v * root**7).convert()  # weighted by its effect
    print("hue_bell:", ", ".join(f"{c:.9g}f" for c in fitted.coef))
    bound("hue_bell", lambda x: (1 + np.minimum(x, 1.2) * fitted(np.minimum(x, 1.2))) ** 8, bell, 0, 2)


def planckian_locus() -> None:
    """gpucat/colorimetry/temperature.py: CIE 1960 u and v against 2000 / T - 1."""
    with warnings.catch_warnings(action="ignore"):
        import colour
    observer = colour.MSDS_CMFS["CIE 1931 2 Degree Standard Observer"]
    metres = observer.wavelengths * 1e-9

    def uv(axis: int, x: Array) -> Array:
        xyz = (metres**-5 / np.expm1(1.4388e-2 * (x[:, None] + 1) / 2000 / metres)) @ observer.values
        return np.asarray(xyz[:, axis] * (4, 6)[axis] / (xyz @ [1, 15, 3]))

    for axis, name in enumerate("uv"):
        fitted = Chebyshev.interpolate(partial(uv, axis), 17)
        print(f"_{name.upper()} = (", ", ".join(f"{c:.12f}" for c in fitted.coef), ")")
        bound(f"locus {name}", fitted, partial(uv, axis), -0.99, 1)


if __name__ == "__main__":
    powers()
    splines()
    rationals()
    series()
    planckian_locus()
