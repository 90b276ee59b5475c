"""gpucat export"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import gpucat

from . import options as shared
from . import output
from .options import COLOR, option


def _export_lights(transforms: list["gpucat.Transform"], path: Path | None, format: str | None) -> None:
    from gpucat.io import exports
    from gpucat.system import guard

    if (format or (path.suffix[1:] if path else "json")).lower() != "json":
        raise ValueError("several lights can be exported as JSON only")
    text = exports.lights_json(transforms)
    if path is None:
        print(text, end="")
        return
    guard.write_text(path, text)
    print(output.safe(f"Wrote {path}."))


def _export_one(transform: "gpucat.Transform", path: Path | None, format: str | None, size: int) -> None:
    from gpucat.io import exports

    if path is None:
        if format == "transform":
            raise ValueError("--format transform needs -o FILE")
        print(exports.render(transform, format or "txt", size)[0], end="")
        return
    error = None
    if format == "transform":
        transform.save(path)
    else:
        error = exports.export(transform, path, format=format, size=size)
    print(output.safe(f"Wrote {path}: {error}" if error else f"Wrote {path}."))


def export(
    source: Annotated[
        str | None,
        option(
            "--from",
            metavar="WHITE",
            help=f"{shared.WHITES}. For JSON, also temperatures with commas between.",
            panel=COLOR,
        ),
    ] = None,
    path: Annotated[
        Path | None,
        option("-o", "--output", metavar="FILE", help="A .json, .txt, .cube or .clf file.", default="stdout"),
    ] = None,
    format: Annotated[
        str | None,
        option(
            metavar="NAME",
            help="json or txt (the matrix), cube, clf; or transform, for `convert --transform`.",
            default="by the suffix",
        ),
    ] = None,
    size: Annotated[int, option(metavar="N", help="Points on each axis of a 3-D table.", default=True)] = 33,
    target: shared.Target = None,
    reference: shared.Reference = None,
    card: shared.Card = None,
    chart: shared.Chart = None,
    corners: shared.Corners = None,
    force: shared.Force = False,
    method: shared.Method = None,
    degree: shared.Degree = 1.0,
    luminance: shared.Luminance = None,
    surround: shared.Surround = "average",
    exposure: shared.Exposure = 0.0,
    highlights: shared.Highlights = None,
    space: Annotated[
        str | None, option("--space", metavar="SPACE", help=f"{shared.SPACES}.", panel=COLOR, default="srgb")
    ] = None,
    output_space: shared.OutputSpace = None,
    absolute: shared.Absolute = False,
    tone_curve: shared.ToneCurve = None,
    transform: shared.Saved = None,
) -> None:
    """Write a transform as a matrix, a .cube table or a CLF file, for other programs."""
    colors = shared.color_options(locals())
    from gpucat.colorimetry.whites import from_temperature
    from gpucat.correction.exporting import transform_for
    from gpucat.system import guard

    guard.check(path, colors.files())
    lights = str(source).split(",")
    if len(lights) > 1 and all(from_temperature(light.strip()) for light in lights):
        _export_lights([transform_for(replace(colors, source=light)) for light in lights], path, format)
    else:
        _export_one(transform_for(colors), path, format, size)
