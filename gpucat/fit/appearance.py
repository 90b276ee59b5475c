"""How well methods predict corresponding colours: what observers saw as alike under two lights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.methods import PUBLISHED
from gpucat.colorimetry.resolve import MethodLike
from gpucat.colorimetry.summary import Statistics, summarize
from gpucat.colorimetry.whites import White
from gpucat.fit import linear, samples
from gpucat.io.measurements.colors import Correspondence

Methods: TypeAlias = Sequence[MethodLike] | Mapping[str, MethodLike]
METHODS = (*PUBLISHED, "pca")
FORMULAS = ("76", "94", "cmc:1:1", "2000")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`errors[method][formula]` holds one colour difference for each sample."""

    errors: dict[str, dict[str, Array]]

    def statistics(self, method: str, formula: str) -> Statistics:
        """A summary of the errors of one `method` by one `formula`."""
        return summarize(self.errors[method][formula])

    def ranking(self, formula: str) -> list[str]:
        """The methods by their mean error by `formula`, least first."""
        return sorted(self.errors, key=lambda method: self.errors[method][formula].mean())

    def t_test(self, first: str, second: str, formula: str) -> tuple[float, float]:
        """Student's t for matched pairs, and its two-sided p, for the errors of two methods by one `formula`.

        It is positive if the method `second` has larger errors than `first`.
        """
        from scipy import stats

        a = self.errors[first][formula]
        b = self.errors[second][formula]
        if np.allclose(a, b, rtol=0, atol=1e-9):
            return 0.0, 1.0
        result = stats.ttest_rel(b, a)
        return float(result.statistic), float(result.pvalue)


def named_methods(methods: Methods) -> dict[str, MethodLike]:
    if isinstance(methods, Mapping):
        return dict(methods)
    return {method if isinstance(method, str) else f"method {n}": method for n, method in enumerate(methods, 1)}


def _predict(method: MethodLike, data: Correspondence) -> Array:
    if isinstance(method, str) and method == "least-squares":
        return data.source @ linear.least_squares(data.source, data.target).T
    if isinstance(method, str) and method == "white-preserving":
        return data.source @ linear.white_preserving(data.source, data.target, data.source_white, data.target_white).T
    return samples.predict(method, data.source, White.from_xyz(*data.source_white), White.from_xyz(*data.target_white))


def evaluate_correspondences(
    sets: Sequence[Correspondence] | Correspondence,
    methods: Methods = METHODS,
    formulas: Sequence[str] = FORMULAS,
) -> Evaluation:
    """How well methods predict corresponding colours at full adaptation (Finlayson and Süsstrunk, 2000).

    Args:
        sets: what `gpucat.io.read_correspondences` gives.
        methods: a list, or a mapping from names. Besides those of `Transform`, a method may be "least-squares" or
            "white-preserving", which are fitted to each set itself. The second predicts exactly what that set's
            own sharpened sensors do.
        formulas: those of `delta_e`. The observed colour is the standard.

    Returns:
        The errors over all pairs of all sets.

    Raises:
        ValueError: if a method or a formula is unknown.
    """
    sets = [sets] if isinstance(sets, Correspondence) else sets
    errors = {}
    for name, method in named_methods(methods).items():
        predictions = [(data, _predict(method, data)) for data in sets]
        errors[name] = {
            formula: np.concatenate(
                [samples.errors(data.target, xyz, data.target_white, formula) for data, xyz in predictions]
            )
            for formula in formulas
        }
    return Evaluation(errors)
