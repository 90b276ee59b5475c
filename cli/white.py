"""gpucat white"""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

import gpucat

from . import options as shared
from . import output
from .options import option


def _temperature(cct: float, duv: float) -> tuple[str, str]:
    return ("-", "-") if math.isnan(cct) else (f"{cct:.0f}K", f"{duv:+.4f}")


def white(
    inputs: Annotated[
        list[str],
        typer.Argument(metavar="INPUT...", help="Pictures, folders or patterns; or any white, to see its figures."),
    ],
    method: Annotated[
        str | None,
        option(
            metavar="NAME",
            help="shades-of-gray, gray-world, white-patch, gray-edge or as-shot. "
            "A norm or a percentile may follow, as in white-patch:98.",
            default="shades-of-gray",
        ),
    ] = None,
    card: Annotated[
        str | None,
        option(
            "--card",
            "--rectangle",
            metavar="X,Y,W,H",
            help="Take the mean of this rectangle over a grey card, in the upright picture.",
        ),
    ] = None,
    space: shared.Override = None,
    absolute: shared.Absolute = False,
    observer: shared.Observer = 2,
    max_pixels: shared.MaxPixels = shared.MAX_PIXELS,
    json: shared.Json = False,
) -> None:
    """Estimate the light that pictures show, in a form that --from accepts."""
    from gpucat.batch import inputs as finder
    from gpucat.batch import white_sources
    from gpucat.colorimetry.resolve import as_space, parse_white
    from gpucat.io import formats
    from gpucat.system.errors import cause

    if card and method:
        raise ValueError("give --card or --method, not both")
    wanted = white_sources.parse(
        "as-shot" if method == "as-shot" else f"auto:card:{card}" if card else f"auto:{method or ''}"
    )
    override = None if space is None else as_space(space)
    rows = list[dict[str, Any]]()
    failed = False

    def is_picture(name: str) -> bool:
        path = Path(name)
        if not path.is_file():
            return path.is_dir() or "*" in name or bool(formats.by_suffix(name))
        with path.open("rb") as file:
            return bool(formats.by_suffix(name) or formats.by_content(file.read(formats.HEAD)))

    def add(name: str, found: "gpucat.White") -> None:
        spelt = "xy:{:.5f},{:.5f}".format(*found.xy)
        rows.append(
            {"input": name, "white": spelt, "xy": found.xy, "xyz": found.xyz, "cct": found.cct, "duv": found.duv}
        )

    for name in inputs:
        if not is_picture(name):
            add(name, parse_white(name, space=override or "srgb", absolute=absolute, observer=observer))
            continue
        for entry, relative, is_image, error in sorted(finder.find([name], (), "-", {})):
            try:
                if error:
                    raise ValueError(f"{entry.path}: {error}")
                if is_image:
                    add(
                        name if Path(name).is_file() else relative,
                        wanted.of_file(entry.path, override, absolute, max_pixels),
                    )
            except (ValueError, OSError, ImportError) as problem:
                failed = True
                output.note(
                    f"error: {problem if isinstance(problem, ValueError) else f'{entry.path}: {cause(problem)}'}"
                )
    if json:
        output.print_json({"whites": rows})
    elif rows:
        lines = [(row["input"], row["white"], *_temperature(row["cct"], row["duv"])) for row in rows]
        output.table(("input", "white", "CCT", "Duv"), lines, left=2)
    raise typer.Exit(failed or not rows)
