"""gpucat fit"""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import gpucat

from . import options as shared
from . import output, reflectance, sensors
from .options import option

if TYPE_CHECKING:
    from gpucat.io import Correspondence, Spectra

app = typer.Typer(no_args_is_help=True, help="Fit transforms, sensors, reflectances and cameras to measurements.")
Pairs = Annotated[
    Path,
    typer.Argument(metavar="FILE", help="Corresponding colours: a Luo & Rhodes .dat, or a table of X_test to Z_ref."),
]


def _one_set(path: Path, source: str | None, target: str | None) -> "Correspondence":
    data, *others = gpucat.io.read_correspondences(path, source, target)
    if others:
        raise ValueError(f"{path} lists several sets; name one of them")
    return data


def _surfaces(path: Path | None) -> "Spectra | None":
    return gpucat.io.read_spectra(path) if path else None


def _finish(model: Any, path: Path | None, json: bool, title: str, figures: dict[str, Any]) -> None:
    """Saves a model that has a matrix, and prints it with its `figures`: statistics by name."""
    if path:
        model.save(path)
    if json:
        output.print_json(vars(model) | figures)
        return
    output.matrix(title, model.matrix)
    if figures:
        output.table(
            ("", "mean", "rms", "p95", "max"), [(name, s.mean, s.rms, s.p95, s.max) for name, s in figures.items()]
        )


def _errors(data: "Correspondence", model: Any) -> dict[str, Any]:
    result = gpucat.fit.evaluate_correspondences(data, {"fitted": model, "bradford": "bradford"}, ["76"])
    return {f"{name} CIE76": result.statistics(name, "76") for name in result.errors}


@app.command(no_args_is_help=True)
def matrix(
    file: Pairs,
    source: shared.SourceWhite = None,
    target: shared.TargetWhite = None,
    preserve_white: Annotated[
        bool, option("--white-preserving/--least-squares", help="Whether white must map to white.", default=True)
    ] = True,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
) -> None:
    """Regress a 3×3 on corresponding colours (Finlayson & Süsstrunk)."""
    shared.refuse_overwriting([model_file], [file])
    data, fit = _one_set(file, source, target), gpucat.fit
    whites = data.source_white, data.target_white
    found = (
        fit.white_preserving(data.source, data.target, *whites)
        if preserve_white
        else fit.least_squares(data.source, data.target)
    )
    model = fit.MatrixModel(found, *whites)
    _finish(model, model_file, json, "XYZ to XYZ", _errors(data, model))


@app.command(no_args_is_help=True)
def sharpen(
    file: Pairs,
    source: shared.SourceWhite = None,
    target: shared.TargetWhite = None,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Find sharp sensors from corresponding colours (Finlayson & Süsstrunk)."""
    shared.refuse_overwriting([model_file, plot], [file])
    data = _one_set(file, source, target)
    model = gpucat.fit.sharpen_data(data.source, data.target, data.source_white, data.target_white)
    _finish(model, model_file, json, "XYZ to sensors", _errors(data, model))
    if plot:
        from gpucat import plots
        from gpucat.colorimetry import methods, spectra

        curves = [
            gpucat.io.Spectra(spectra.VISIBLE, m @ spectra.observer().at(spectra.VISIBLE))
            for m in (model.matrix, methods.BRADFORD)
        ]
        plots.sensors(plot, curves[0], curves[1], "Bradford")


app.command("sensors")(sensors.sensors)
app.command("intervals")(sensors.intervals)
app.command("reflectance", no_args_is_help=True)(reflectance.reflectance)


@app.command()
def pca(
    lights: Annotated[
        Path | None,
        option(metavar="FILE", help="Spectra of lights.", default="black bodies, daylights and the CIE's lamps"),
    ] = None,
    surfaces: shared.Surfaces = None,
    observer: shared.Observer = 2,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Train the three-parameter PCA model (Funt & Jiang). With no files it is the shipped `pca` method."""
    shared.refuse_overwriting([model_file, plot], [lights, surfaces])
    model = gpucat.fit.train_pca(
        gpucat.io.read_spectra(lights, "light") if lights else None, _surfaces(surfaces), observer
    )
    if model_file:
        model.save(model_file)
    explained = dict(enumerate((100 * model.variance.cumsum()).tolist(), 1))
    if json:
        output.print_json(model)
    else:
        output.table(("components", "variance explained (%)"), explained.items())
    if plot:
        from gpucat import plots

        plots.bar_chart(
            plot,
            {output.plural(n, "component"): {"": 100 - share} for n, share in explained.items() if n < 7},
            "variance left (%)",
        )


@app.command(no_args_is_help=True)
def spectral(
    source: Annotated[str, option("--from", metavar="WHITE", help="A CIE name, a temperature or a spectrum file.")],
    target: Annotated[str, option("--to", metavar="WHITE", help="Likewise.", default=True)] = "D65",
    surfaces: shared.Surfaces = None,
    observer: shared.Observer = 2,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
) -> None:
    """Regress a white-preserving 3×3 over reflectances, for two lights of known spectrum."""
    shared.refuse_overwriting([model_file], [source, target, surfaces])
    _finish(gpucat.fit.spectral(source, target, _surfaces(surfaces), observer), model_file, json, "XYZ to XYZ", {})


@app.command(no_args_is_help=True)
def camera(
    sensitivities: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="The camera's R, G and B spectral sensitivities.", show_default=False),
    ] = None,
    light: Annotated[str, option(metavar="WHITE", help="The light to fit for.", default=True)] = "D65",
    surfaces: shared.Surfaces = None,
    patches: Annotated[
        Path | None, option(metavar="FILE", help="In place of those: a table of linear R, G, B and measured X, Y, Z.")
    ] = None,
    rgb_scale: Annotated[
        float | None,
        option(
            metavar="N", help="The patches' RGB at the sensor's white level.", default="1; needed if values exceed 2"
        ),
    ] = None,
    neutral: Annotated[
        int | None, option(metavar="ROW", help="The patch to match exactly, from 1.", default="the brightest")
    ] = None,
    observer: shared.Observer = 2,
    model_file: shared.ModelFile = None,
    json: shared.Json = False,
) -> None:
    """Fit a white-preserving camera-to-XYZ matrix. The saved model works as --space."""
    from gpucat.io import colors

    shared.refuse_overwriting([model_file], [sensitivities, surfaces, patches, light])
    if sensitivities and not patches:
        curves = gpucat.io.read_spectra(sensitivities, "sensor")
        letters = [re.sub(r"(ed|reen|lue)$", "", name.lower()) for name in curves.names]
        curves = curves[[letters.index(c) for c in "rgb"]] if sorted(letters) == sorted("rgb") else curves
        result = gpucat.fit.camera(curves, light, _surfaces(surfaces), observer)
    elif patches and not sensitivities:
        values = colors.read_columns(patches, colors.RGB + colors.XYZ, "R, G, B, X, Y and Z")[1]
        if (rgb_scale is None and values[:, :3].max() > 2) or (rgb_scale is not None and not rgb_scale > 0):
            raise ValueError(
                f"{patches}: RGB reaches {values[:, :3].max():g}; "
                "say what stands for white with --rgb-scale (100, 255, 65535, ...)"
            )
        row = None if neutral is None else neutral - 1
        result = gpucat.fit.camera_from_patches(values[:, :3] / (rgb_scale or 1), colors.unit_scale(values[:, 3:]), row)
    else:
        raise ValueError("give a file of sensitivities, or else --patches")
    _finish(result.model, model_file, json, "Camera RGB to XYZ", {"held-out CIEDE2000": result.held_out})
