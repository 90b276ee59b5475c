"""How well methods predict a chart of measured surfaces under another light: Đorđević et al."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gpucat.colorimetry import spectra
from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.resolve import WhiteLike
from gpucat.colorimetry.spectra import Spectra
from gpucat.colorimetry.whites import White
from gpucat.fit import samples
from gpucat.fit.appearance import Evaluation, Methods, named_methods

METHODS = ("bradford", "cmccat97", "von-kries", "cmccat2000", "xyz-scaling", "spectral")
PAIRS = (("D50", "A"), ("D50", "D65"), ("D65", "A"))


@dataclass(frozen=True, eq=False)
class ChartEvaluation:
    """By pair of lights: the errors, the true XYZ under the second light, and each method's prediction of it."""

    pairs: dict[str, Evaluation]
    true: dict[str, Array]
    predicted: dict[str, dict[str, Array]]

    @property
    def overall(self) -> Evaluation:
        """The errors of all pairs together."""
        by_pair = [pair.errors for pair in self.pairs.values()]

        def joined(method: str) -> dict[str, Array]:
            formulas = by_pair[0][method]
            return {name: np.concatenate([errors[method][name] for errors in by_pair]) for name in formulas}

        return Evaluation({method: joined(method) for method in by_pair[0]})

    def components(self, formula: str) -> tuple[Array, Array, Array]:
        """Principal components of the errors by `formula`, with a variable for each pair and method, in that order.

        Returns each one's share of the variance, the samples' scores in rows, and the variables' loadings in rows.
        """
        table = np.column_stack([errors[formula] for pair in self.pairs.values() for errors in pair.errors.values()])
        scores, sizes, axes = np.linalg.svd(table - table.mean(axis=0), full_matrices=False)
        signs = np.where(axes.sum(axis=1) < 0, -1, 1)
        return sizes**2 / max((sizes**2).sum(), 1e-300), scores * sizes * signs, axes.T * signs

    def class_components(self, formula: str) -> tuple[Array, dict[str, Array], dict[str, dict[str, Array]]]:
        """The paper's analysis: two principal components of the share of samples in each class of error by `formula`.

        Returns their shares of the variance, each class's place in their plane, and by pair each method's place.
        """
        shares = [each.statistics(method, formula).shares for each in self.pairs.values() for method in each.errors]
        table = np.array([list(row.values()) for row in shares])
        centred = table - table.mean(axis=0)
        variance, axes = np.linalg.eigh(centred.T @ centred)
        plane = axes[:, :-3:-1]
        plane = plane * np.where(plane[0] > 0, -1, 1)  # the smallest errors lie at the bottom left, as in the paper
        scores = iter(centred @ plane)
        methods = {pair: {method: next(scores) for method in each.errors} for pair, each in self.pairs.items()}
        return variance[:-3:-1] / max(variance.sum(), 1e-300), dict(zip(shares[0], plane, strict=True)), methods


def evaluate_chart(
    chart: Spectra,
    methods: Methods = METHODS,
    pairs: Sequence[tuple[WhiteLike, WhiteLike]] = PAIRS,
    formulas: Sequence[str] = ("76", "2000"),
    observer: int = 2,
) -> ChartEvaluation:
    """How well methods predict a chart's colours under another light (Đorđević and others).

    Args:
        chart: the reflectances of its patches.
        methods: those of `Transform`, as a list or a mapping from names.
        pairs: of lights whose spectra are known. Colours are adapted from the first, and compared with the true
            ones under the second.
        formulas: those of `delta_e`.
        observer: 2 or 10, in degrees.

    Raises:
        ValueError: if a method or a formula is unknown, or a light has no known spectrum.
    """

    def under(spec: WhiteLike) -> tuple[Array, White]:
        white, light = samples.light(spec)
        xyz, own_white = spectra.tristimulus(chart, light, observer)
        return xyz, White(White.from_xyz(*own_white).xyz, white.name, light)

    result = ChartEvaluation({}, {}, {})
    for first, second in pairs:
        (xyz, source) = under(first)
        (true, target) = under(second)
        key = f"{source} to {target}"
        result.true[key] = true
        result.predicted[key] = {
            name: samples.predict(method, xyz, source, target) for name, method in named_methods(methods).items()
        }
        result.pairs[key] = Evaluation(
            {
                name: {formula: samples.errors(true, guess, np.array(target.xyz), formula) for formula in formulas}
                for name, guess in result.predicted[key].items()
            }
        )
    return result
