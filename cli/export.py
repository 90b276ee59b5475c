"""gpucat export"""

from pathlib import Path
from typing import Annotated

import gpucat

from . import options as shared
from . import output
from .options import COLOR, option


def _export_lights(transforms: list["gpucat.Transform"], path: Path | None, format: str | None) -> None:
    from gpucat.io import exports
    from gpucat.system.files import replacing

    if (format or (path.suffix[1:] if path else "json")).lower() != "json":
        raise ValueError("several lights can be exported as JSON only")
    text = exports.lights_json(transforms)
    if path is None:
        print(text, end="")
        return
    with replacing(path) as file:
        file.write(text.encode())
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
    method: shared.Method = None,
    degree: shared.Degree = 1.0,
    luminance: shared.Luminance = None,
    surround: shared.Surround = "average",
    exposure: shared.Exposure = 0.0,
    highlights: shared.PlainHighlights = None,
    space: Annotated[
        str | None, option("--space", metavar="SPACE", help=f"{shared.SPACES}.", panel=COLOR, default="srgb")
    ] = None,
    output_space: shared.OutputSpace = None,
    absolute: shared.Absolute = False,
    tone_curve: shared.PlainToneCurve = None,
    transform: shared.Saved = None,
) -> None:
    """Write a transform as a matrix, a .cube table or a CLF file, for other programs."""
    from gpucat.colorimetry.whites import from_temperature

    shared.refuse_overwriting([path], [transform, source, target, method, space, output_space])
    named = (source, target, method, luminance, highlights, space, output_space, tone_curve)
    all_default = all(each is None for each in named) and (degree, surround, exposure, absolute) == (
        1,
        "average",
        0,
        False,
    )
    if not (all_default if transform else source):
        raise ValueError("give --from and its options, or else --transform alone")

    def made(white: str) -> "gpucat.Transform":
        return gpucat.Transform(
            white,
            target or "D65",
            method or "bradford",
            space or "srgb",
            output_space,
            degree,
            highlights or "clip",
            exposure=exposure,
            luminance=luminance,
            surround=surround,
            absolute=absolute,
            tone_curve=tone_curve or "none",
        )

    lights = str(source).split(",")
    if len(lights) > 1 and all(from_temperature(light.strip()) for light in lights):
        _export_lights([made(light) for light in lights], path, format)
    else:
        _export_one(gpucat.Transform.load(transform) if transform else made(str(source)), path, format, size)
