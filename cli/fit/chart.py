"""gpucat fit chart"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gpucat

from .. import options as shared
from .. import output
from ..options import option

if TYPE_CHECKING:
    from gpucat.fit.photograph import ChartFit


def _print(fit: "ChartFit") -> None:
    errors = fit.before, fit.after, fit.left_out
    rows: list[tuple[object, ...]] = [
        (name if used else f"{name} (not used)", *(each[row] if used else None for each in errors))
        for row, (name, used) in enumerate(zip(fit.names, fit.used, strict=True))
    ]
    rows.append(("mean", *(each[fit.used].mean() for each in errors)))
    output.table(("CIEDE2000", "before", "after", "left out"), rows)
    if fit.unevenness:
        output.say(f"The light changes by {fit.unevenness:.2f} stops across the chart, which the fit allows for.")
    if fit.transform.tone_curve != "none":
        output.say("The greys show a tone curve, which the transform undoes and redoes.")


def chart(
    picture: Annotated[Path, typer.Argument(metavar="PICTURE", help="A photograph of the chart, raw or finished.")],
    path: Annotated[Path | None, option("-o", "--output", metavar="FILE", help="Save it, for --transform.")] = None,
    corners: shared.Corners = None,
    references: Annotated[
        str | None,
        option(
            "--chart-values", "--references", metavar="FILE", help=shared.CHART_VALUES, default="the ColorChecker's"
        ),
    ] = None,
    grid: shared.Grid = None,
    set_brightness: Annotated[bool, option("--set-brightness", help="Take the brightness from the chart too.")] = False,
    space: shared.Override = None,
    plot: Annotated[
        Path | None, option(metavar="FILE", help="Draw where the patches were sampled, as a picture.")
    ] = None,
    json: shared.Json = False,
) -> None:
    """Fit a correction to a photographed colour chart."""
    from gpucat.io.output import Output
    from gpucat.plots import sheet
    from gpucat.system import guard

    shared.guard_text(path, [picture, references, space])
    if plot:
        Output.parse(plot.suffix, None, None, None, False)
        guard.check(plot, [picture, references, space], sheet.is_marked_picture)
    image = gpucat.io.read(picture, space=space)
    shape = None if grid is None else shared.dimensions(grid, "--grid")
    fit = gpucat.fit.photographed_chart(
        image, shared.corners(corners), references, grid=shape, set_brightness=set_brightness
    )
    if path:
        fit.transform.save(path)
    if plot:
        import numpy as np

        from gpucat.fit.photograph import viewable

        pixels = viewable(image)
        gpucat.io.write(plot, np.asarray(sheet.marked(pixels, list(fit.outlines / pixels.shape[1::-1]), sheet.LARGE)))
    if json:
        transform = fit.transform
        output.print_json(
            vars(fit)
            | {
                "transform": {
                    "white": transform.source.xy,
                    "matrix": transform.matrix,
                    "tone_curve": transform.tone_curve,
                }
            }
        )
    else:
        _print(fit)
