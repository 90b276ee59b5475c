"""gpucat evaluate"""

from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gpucat

from . import options as shared
from . import output
from .options import option

if TYPE_CHECKING:
    from gpucat.colorimetry.summary import Statistics
    from gpucat.fit.appearance import Evaluation

app = typer.Typer(
    no_args_is_help=True, help="Measure how well methods predict corresponding colours or a spectral chart."
)
_MOST_PAIRS_SHOWN = 12
Formulas = Annotated[
    list[str] | None, option(metavar="NAME,...", help="76, 94, cmc:1:1 or 2000. The first ranks the methods.")
]


def _title(formula: str) -> str:
    from gpucat.colorimetry.formulas import as_formula

    return as_formula(formula).title


def _statistics(result: "Evaluation", formulas: list[str]) -> dict[str, dict[str, "Statistics"]]:
    return {
        method: {formula: result.statistics(method, formula) for formula in formulas}
        for method in result.ranking(formulas[0])
    }


@app.command(no_args_is_help=True)
def corresponding(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Luo & Rhodes .dat files, tables of X_test to Z_ref, or an index of them."
        ),
    ],
    method: Annotated[
        list[str] | None,
        option(
            metavar="NAME,...",
            help="Methods or model files; white-preserving and least-squares are fitted to each set. "
            "The t-tests are against the first.",
            default="all that need no spectra",
        ),
    ] = None,
    formula: Formulas = None,
    source: shared.SourceWhite = None,
    target: shared.TargetWhite = None,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Rank methods on corresponding colours, with paired t-tests (Finlayson & Süsstrunk)."""
    from gpucat.fit import appearance

    sets = [data for path in files for data in gpucat.io.read_correspondences(path, source, target)]
    methods = shared.split(method, appearance.METHODS)
    formulas = shared.split(formula, appearance.FORMULAS)
    result = gpucat.fit.evaluate_correspondences(sets, methods, formulas)
    found = _statistics(result, formulas)
    count = sum(len(data.source) for data in sets)
    tests = {
        name: {f: dict(zip("tp", result.t_test(methods[0], name, f), strict=True)) for f in formulas} for name in found
    }
    if json:
        output.print_json(
            {"sets": len(sets), "pairs": count, "methods": found, "baseline": methods[0], "t_tests": tests}
        )
    else:
        print(
            output.safe(f"{output.plural(len(sets), 'set')}, {count} pairs; t and p against {methods[0]}"), end="\n\n"
        )
        for f in formulas:
            rows = [
                (name, s[f].rms, s[f].mean, s[f].min, s[f].max, *(f"{v:.3f}" for v in tests[name][f].values()))
                for name, s in found.items()
            ]
            output.table((_title(f), "rms", "mean", "min", "max", f"t({count - 1})", "p"), rows)
    if plot:
        from gpucat.plots import figures

        figures.bar_chart(
            plot, {name: {_title(f): s[f].mean for f in formulas} for name, s in found.items()}, "mean ΔE"
        )


@app.command(no_args_is_help=True)
def chart(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The chart's reflectances.")],
    method: Annotated[
        list[str] | None,
        option(metavar="NAME,...", help="Methods or model files.", default="the paper's five, and spectral"),
    ] = None,
    source: Annotated[
        list[str] | None,
        option(
            "--from",
            metavar="WHITE,...",
            help="Lights of known spectrum, or files of them.",
            default="D50 to A, D50 to D65, D65 to A",
        ),
    ] = None,
    target: Annotated[
        list[str] | None, option("--to", metavar="WHITE,...", help="Each is paired with each --from.", default="D65")
    ] = None,
    formula: Formulas = None,
    observer: shared.Observer = 2,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Compare methods on a spectral chart over pairs of lights (Đorđević et al.)."""
    from gpucat.fit import chart as charts
    from gpucat.fit.samples import each_light

    if target and not source:
        raise ValueError("--to needs --from")
    pairs = list(product(each_light(shared.split(source)), each_light(shared.split(target, ["D65"])))) or charts.PAIRS
    formulas = shared.split(formula, ["76", "2000"])
    result = gpucat.fit.evaluate_chart(
        gpucat.io.read_spectra(file), shared.split(method, charts.METHODS), pairs, formulas, observer
    )
    found = {pair: _statistics(each, formulas) for pair, each in result.pairs.items()}
    overall = _statistics(result.overall, formulas)
    variance = {f: result.components(f)[0][:3] for f in formulas}
    if json:
        output.print_json(
            {
                "pairs": found,
                "overall": overall,
                "variance": variance,
                "loadings": {f: result.components(f)[2][:, :3] for f in formulas},
            }
        )
    else:
        shown = dict(found) if len(found) <= _MOST_PAIRS_SHOWN else {}
        if len(found) > 1:
            shown[f"all {len(found)} pairs"] = overall
        for f in formulas:
            rows = [
                (pair, name, s[f].mean, s[f].max, *(f"{v:.1%}" for v in s[f].shares.values()))
                for pair, each in shown.items()
                for name, s in each.items()
            ]
            output.table((_title(f), "method", "mean", "max", "0-1", "1-3", "3-6", ">6"), rows, left=2)
            print(
                "Principal components of these errors explain",
                ", ".join(f"{share:.1%}" for share in variance[f]),
                end="\n\n",
            )
    if plot:
        from gpucat.plots import figures

        figures.chart(plot, result, formulas[0], _title(formulas[0]))


@app.command(no_args_is_help=True)
def pca(
    lights: Annotated[Path, option(metavar="FILE", help="Spectra of lights.")],
    surfaces: Annotated[Path, option("--surfaces", "--reflectances", metavar="FILE", help="Reflectances.")],
    seed: Annotated[int, option(metavar="N", help="Chooses what is held out.", default=True)] = 0,
    observer: shared.Observer = 2,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Run the three experiments on the PCA model (Funt & Jiang)."""
    found = gpucat.fit.evaluate_pca(
        gpucat.io.read_spectra(lights, "light"), gpucat.io.read_spectra(surfaces), seed, observer
    )
    if json:
        output.print_json(found)
    else:
        for name, models in found.items():
            rows = [(model, f"{e.absolute:.4f}", f"{e.relative:.2%}", e.delta_e) for model, e in models.items()]
            output.table((name, "absolute", "relative", "CIE76"), rows)
    if plot:
        from gpucat.plots import figures

        figures.bar_chart(
            plot,
            {name: {model: e.delta_e for model, e in models.items()} for name, models in found.items()},
            "mean ΔE*ab",
        )
