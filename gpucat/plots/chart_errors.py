"""The figures of Đorđević and others: where methods err on a chart."""

from typing import TYPE_CHECKING

import numpy as np

from gpucat.colorimetry import spectra
from gpucat.colorimetry.formulas import as_formula
from gpucat.colorimetry.matrices import Array
from gpucat.fit.chart import ChartEvaluation
from gpucat.plots.figures import bars, panels
from gpucat.system.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PAIRS_LABELLED = 6


def _xy(xyz: Array) -> Array:
    return np.asarray((xyz[:, :2] / np.maximum(xyz.sum(axis=1, keepdims=True), 1e-12)).T)


def _chromaticity_errors(axes: "Axes", true: Array, predicted: Array, errors: Array, top: float, title: str) -> None:
    locus = _xy(spectra.observer().at(np.r_[400:701, 400].astype(np.float64)).T)
    order = errors.argsort()
    start = _xy(true[order])
    end = _xy(predicted[order])
    axes.plot(*locus, color="gray", lw=0.7)
    worst = slice(-max(len(order) // 20, 1), None)
    axes.plot([start[0, worst], end[0, worst]], [start[1, worst], end[1, worst]], color="black", lw=0.4)
    dots = axes.scatter(*start, c=errors[order], s=5, vmin=0, vmax=top)
    axes.figure.colorbar(dots, ax=axes, label="ΔE")
    axes.set(title=title, xlabel="x (lines lead to the worst 5% of predictions)", ylabel="y", aspect="equal")


def _components(classes: "Axes", methods: "Axes", result: ChartEvaluation, formula: str) -> None:
    """Figures 4 and 5, or 6 and 7: the classes of error, and the methods under each pair of lights."""
    variance, class_places, method_places = result.class_components(formula)
    for name, place in class_places.items():
        classes.scatter(*place)
        classes.annotate(name, (place[0], place[1]), xytext=(4, 4), textcoords="offset points")
    for number, (pair, places) in enumerate(method_places.items()):
        is_labelled = number < _MOST_PAIRS_LABELLED
        methods.scatter(*np.transpose(list(places.values())), s=14, label=pair if is_labelled else None)
        for name, place in places.items() if is_labelled else ():
            methods.annotate(name, (place[0], place[1]), xytext=(3, 3), textcoords="offset points", fontsize=7)
    methods.legend(fontsize=8)
    for axes, what in ((classes, "classes"), (methods, "methods")):
        axes.axhline(0, color="gray", lw=0.5)
        axes.axvline(0, color="gray", lw=0.5)
        axes.margins(0.15)
        axes.set(
            title=f"{as_formula(formula).title}: {what}",
            xlabel=f"PC1 ({variance[0]:.0%})",
            ylabel=f"PC2 ({variance[1]:.0%})",
        )


def draw(path: PathLike, result: ChartEvaluation, formulas: list[str]) -> None:
    """A row for each formula, and then a row that shows where the best and the worst method err most."""
    with panels(path, len(formulas) + 1, 3, size=(5.5, 4.5)) as axes:
        for row, formula in enumerate(formulas):
            bars(axes[3 * row], _means(result, formula), f"mean {as_formula(formula).title}")
            _components(axes[3 * row + 1], axes[3 * row + 2], result, formula)
        means = _means(result, formulas[0])
        hardest = max(means, key=lambda pair: sum(means[pair].values()))
        errors = {name: each[formulas[0]] for name, each in result.pairs[hardest].errors.items()}
        ranking = result.pairs[hardest].ranking(formulas[0])
        top = float(np.percentile(errors[ranking[-1]], 99))
        for panel, name in zip(axes[-3:-1], (ranking[0], ranking[-1]), strict=True):
            predicted = result.predicted[hardest][name]
            _chromaticity_errors(panel, result.true[hardest], predicted, errors[name], top, f"{name}, {hardest}")
        axes[-1].set_axis_off()


def _means(result: ChartEvaluation, formula: str) -> dict[str, dict[str, float]]:
    return {
        pair: {name: float(errors[formula].mean()) for name, errors in each.errors.items()}
        for pair, each in result.pairs.items()
    }
