"""How well methods predict corresponding colours: what observers saw as alike under two lights."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpucat.colorimetry.matrices import Array
from gpucat.colorimetry.methods import PUBLISHED
from gpucat.colorimetry.whites import White
from gpucat.fit import linear, samples
from gpucat.io.colors import Correspondence
from gpucat.summary import Statistics, summarize

METHODS = (*PUBLISHED, "pca")
FORMULAS = ("76", "94", "cmc:1:1", "2000")


@dataclass(frozen=True, eq=False)
class Evaluation:
    """`errors[method][formula]` holds one colour difference for each sample."""

    errors: dict[str, dict[str, Array]]

    def statistics(self, method: str, formula: str) -> Statistics:
        return summarize(self.errors[method][formula])

    def ranking(self, formula: str) -> list[str]:
        """The methods by mean error, least first."""
        return sorted(self.errors, key=lambda method: self.errors[method][formula].mean())

    def t_test(self, first: str, second: str, formula: str) -> tuple[float, float]:
        """Student's t for matched pairs, and its two-sided p. It is positive if `second` has the larger errors."""
        from scipy import stats

        a, b = self.errors[first][formula], self.errors[second][formula]
        if np.allclose(a, b, rtol=0, atol=1e-9):
            return 0.0, 1.0
        result = stats.ttest_rel(b, a)
        return float(result.statistic), float(result.pvalue)


def named_methods(methods: Sequence[Any] | Mapping[str, Any]) -> dict[str, Any]:
    if isinstance(methods, Mapping):
        return dict(methods)
    return {method if isinstance(method, str) else f"method {n}": method for n, method in enumerate(methods, 1)}


def _predict(method: Any, data: Correspondence) -> Array:
    if isinstance(method, str) and method == "least-squares":
        return data.source @ linear.least_squares(data.source, data.target).T
    if isinstance(method, str) and method == "white-preserving":
        return data.source @ linear.white_preserving(data.source, data.target, data.source_white, data.target_white).T
    return samples.predict(method, data.source, White.from_xyz(*data.source_white), White.from_xyz(*data.target_white))


def evaluate_correspondences(
    sets: Sequence[Correspondence] | Correspondence,
    methods: Sequence[Any] | Mapping[str, Any] = METHODS,
    formulas: Sequence[str] = FORMULAS,
) -> Evaluation:
    """The errors over all pairs of all sets, at full adaptation.

    Besides those of `Transform`, a method may be "least-squares" or "white-preserving", which are fitted
    to each set itself. The second predicts exactly what that set's own sharpened sensors do.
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
