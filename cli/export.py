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

    writers = {"json": exports.lights_json, "libcamera": exports.libcamera_json}
    if not (writer := writers.get((format or (path.suffix[1:] if path else "json")).lower())):
        raise ValueError("several lights can be exported as JSON only, or with --format libcamera")
    text = writer(transforms)
    if path is None:
        print(text, end="")
        return
    guard.write_text(path, text)
    output.say(output.safe(f"Wrote {path}."))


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
    output.say(output.safe(f"Wrote {path}: {error}" if error else f"Wrote {path}."))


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
            help="json or txt (the matrix), cube, clf, libcamera; or transform, for `convert --transform`.",
            default="by the suffix",
        ),
    ] = None,
    size: Annotated[
        int, option("--lut-size", "--size", metavar="N", help="Points on each axis of a 3-D table.", default=True)
    ] = 33,
    target: shared.Target = None,
    reference: shared.Reference = None,
    card: shared.Card = None,
    charts: Annotated[
        list[Path] | None,
        option(
            "--chart", metavar="FILE", help="A picture of a colour chart. For an ISP, one for each light.", panel=COLOR
        ),
    ] = None,
    corners: shared.Corners = None,
    chart_values: shared.ChartValues = None,
    grid: shared.Grid = None,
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
    colors = shared.color_options(locals() | {"chart": charts[0] if charts else None})
    from gpucat.colorimetry.whites import from_temperature
    from gpucat.correction import isp
    from gpucat.correction.exporting import transform_for
    from gpucat.system import guard

    guard.check(path, [*colors.files(), *(charts or ())])
    lights = [light.strip() for light in str(source).split(",")]
    for_libcamera = str(format).lower() == "libcamera"
    if charts and (for_libcamera or len(charts) > 1):
        if source:
            raise ValueError("a chart gives the whole correction, so it goes without --from")
        _export_lights(isp.from_charts(colors, charts), path, format)
    elif for_libcamera:
        if not (source and isp.camera_of(colors)):
            raise ValueError(
                "libcamera's table needs --space CAMERA.json with --from LIGHT,LIGHT; or a raw --chart for each light"
            )
        _export_lights(isp.under_lights(replace(colors, output_space=output_space or "srgb"), lights), path, format)
    elif len(lights) > 1 and all(from_temperature(light) for light in lights):
        _export_lights(isp.under_lights(colors, lights), path, format)
    else:
        _export_one(transform_for(colors), path, format, size)
