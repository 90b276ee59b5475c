"""gpucat evaluate"""

from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gpucat

from . import options as shared
from . import output
from .options import option
from .usage import App

if TYPE_CHECKING:
    from gpucat.colorimetry.summary import Statistics
    from gpucat.fit.appearance import Evaluation
    from gpucat.fit.pca_experiments import PcaErrors

app = App(no_args_is_help=True, help="Rank methods on corresponding colours, charts and spectra.")
_MOST_PAIRS_SHOWN = 12
Formulas = Annotated[
    list[str] | None, option(metavar="NAME,...", help="76, 94, cmc:1:1 or 2000. The first ranks the methods.")
]

Reflectances = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="Measured reflectances.", show_default="the 99 of CIE 224")
]
_USUAL_SPLITS = 10


def _surfaces(file: Path | None) -> "gpucat.io.Spectra":
    from gpucat.colorimetry import spectra

    return gpucat.io.read_spectra(file) if file else spectra.evaluation_samples()


def _title(formula: str) -> str:
    from gpucat.colorimetry.formulas import as_formula

    return as_formula(formula).title


def _statistics(result: "Evaluation", formulas: list[str]) -> dict[str, dict[str, "Statistics"]]:
    return {
        method: {formula: result.statistics(method, formula) for formula in formulas}
        for method in result.ranking(formulas[0])
    }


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
        output.say(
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


def chart(
    file: Reflectances = None,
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
    result = gpucat.fit.evaluate_chart(_surfaces(file), shared.split(method, charts.METHODS), pairs, formulas, observer)
    found = {pair: _statistics(each, formulas) for pair, each in result.pairs.items()}
    overall = _statistics(result.overall, formulas)
    trained = [name for name in overall if file is None and name == "spectral"]
    variance = {f: result.components(f)[0][:3] for f in formulas}
    if json:
        output.print_json(
            {
                "pairs": found,
                "overall": overall,
                "trained_on_these_samples": trained,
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
                (
                    pair,
                    name + " (trained on these)" * (name in trained),
                    s[f].mean,
                    s[f].max,
                    *(f"{v:.1%}" for v in s[f].shares.values()),
                )
                for pair, each in shown.items()
                for name, s in each.items()
            ]
            output.table((_title(f), "method", "mean", "max", "0-1", "1-3", "3-6", ">6"), rows, left=2)
            output.say(
                "Principal components of these errors explain",
                ", ".join(f"{share:.1%}" for share in variance[f]),
                end="\n\n",
            )
    if plot:
        from gpucat.plots import chart_errors

        chart_errors.draw(plot, result, formulas)


def _print_experiment(name: str, models: "dict[str, PcaErrors]") -> None:
    import statistics  # it loads decimal, which no other command should pay for

    output.say(f"{name}: errors of the cone signals, absolute and relative, and in CIE76")
    rows = [
        (
            model,
            *(f"{error:.4f}" for error in errors.absolute_by_channel),
            *(f"{error:.1%}" for error in errors.relative_by_channel),
            errors.delta_e,
            errors.delta_e_spread,
        )
        for model, errors in models.items()
    ]
    output.table(("model", *"LMSLMS", "CIE76", "spread"), rows)
    tried = models["sharpened"].sharpenings
    figures = {
        "least": min(tried),
        "median": statistics.median(tried),
        "mean": statistics.mean(tried),
        "most": max(tried),
    }
    figures["deviation"] = statistics.pstdev(tried)
    output.table(("absolute error", *figures), [(f"{len(tried)} sharpenings", *(f"{v:.4f}" for v in figures.values()))])


def pca(
    lights: Annotated[
        Path | None, option(metavar="FILE", help="Spectra of lights.", default="the CIE's lamps and daylights")
    ] = None,
    surfaces: Annotated[
        Path | None,
        option("--surfaces", "--reflectances", metavar="FILE", help="Reflectances.", default="the 99 of CIE 224"),
    ] = None,
    seed: Annotated[int | None, option(metavar="N", help="Chooses what is held out.", default="0")] = None,
    splits: Annotated[
        int | None,
        option(metavar="N", help="How often to choose it anew.", default=f"{_USUAL_SPLITS}, or 1 with --seed"),
    ] = None,
    observer: shared.Observer = 2,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Run the three experiments on the PCA model (Funt & Jiang)."""
    from gpucat.fit.pca import standard_lights

    if splits is None:
        splits = _USUAL_SPLITS if seed is None else 1
    powers = gpucat.io.read_spectra(lights, "light") if lights else standard_lights()
    found = gpucat.fit.evaluate_pca(powers, _surfaces(surfaces), seed or 0, observer, splits=splits)
    if json:
        output.print_json(found)
    else:
        for name, models in found.items():
            _print_experiment(name, models)
    if plot:
        from gpucat.plots import figures

        means = {name: {model: errors.delta_e for model, errors in models.items()} for name, models in found.items()}
        figures.bar_chart(plot, means, "mean ΔE*ab")


def reflectance(
    file: Reflectances = None,
    formula: Annotated[
        str, option(metavar="NAME", help="The index's formula. CMCCON02 has cmc:1:1.", default=True)
    ] = "cmc:1:1",
    observer: shared.Observer = 2,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Compare three ways to recover colour-constant reflectances (Li & Luo)."""
    from gpucat.fit import reports

    title = _title(formula)
    found = reports.compare_recoveries(_surfaces(file), formula, observer)
    if not all(report.indices for report in found.values()):
        raise ValueError(f"{file}: no reflectance from 0 to 1 has any of these colours")
    if json:
        output.print_json({method: report.figures for method, report in found.items()})
    else:
        names = found["li-luo"].figures
        output.table(
            (title, *found), [(name, *(f"{each.figures[name]:.4g}" for each in found.values())) for name in names]
        )
    if plot:
        from gpucat.plots import figures

        figures.recoveries(plot, found, title)


app.add(corresponding)
app.add(chart, pca, reflectance, needs_arguments=False)
