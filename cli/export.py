"""gpucat export"""

from pathlib import Path
from typing import Annotated

import gpucat

from . import options as shared
from . import output
from .options import COLOR, option


def export(
    source: Annotated[str | None, option("--from", metavar="WHITE", help=f"{shared.WHITES}.", panel=COLOR)] = None,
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
    highlights: Annotated[
        str | None, option(metavar="MODE", help="clip or neutral.", panel=COLOR, default="clip")
    ] = None,
    space: Annotated[
        str | None, option("--space", metavar="SPACE", help=f"{shared.SPACES}.", panel=COLOR, default="srgb")
    ] = None,
    output_space: shared.OutputSpace = None,
    absolute: shared.Absolute = False,
    transform: shared.Saved = None,
) -> None:
    """Write a transform as a matrix, a .cube table or a CLF file, for other programs."""
    from gpucat.io import exports

    shared.refuse_overwriting([path], [transform, source, target, method, space, output_space])
    named = (source, target, method, luminance, highlights, space, output_space)
    all_default = all(each is None for each in named) and (degree, surround, exposure, absolute) == (
        1,
        "average",
        0,
        False,
    )
    if transform and all_default:
        chosen = gpucat.Transform.load(transform)
    elif source and not transform:
        chosen = gpucat.Transform(
            source,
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
        )
    else:
        raise ValueError("give --from and its options, or else --transform alone")
    if format == "transform":
        if path is None:
            raise ValueError("--format transform needs -o FILE")
        chosen.save(path)
    elif path is None:
        print(exports.render(chosen, format or "txt", size)[0], end="")
    elif error := exports.export(chosen, path, format=format, size=size):
        print(output.safe(f"{path}: {error}"))
