"""The options that several commands share."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from gpucat.correction.options import ColorOptions

COLOR = "Colour"
FILES = "Files"
RUNNING = "Running"
WHITES = (
    "tungsten, shade, A, D50, F2, LED-B3, 3200K, 3200K+0.003, daylight:5500K, xy:0.44,0.40, "
    "rgb:255,200,150 or a spectrum file"
)
SPACES = (
    "srgb, linear-srgb, display-p3, adobe-rgb, prophoto, rec709, rec2020, bt1886, bt1886-rec2020, rec2100-pq, "
    "rec2100-hlg, acescg, acescct, aces2065-1, xyz, an ICC profile or a camera fit"
)
METHODS = (
    "bradford, bradford-nonlinear, von-kries, xyz-scaling, sharp, cat02, cat16, cmccat97, cmccat2000, pca, "
    "spectral or a fitted model's file"
)


def option(
    *names: str, help: str, metavar: str | None = None, panel: str | None = None, default: str | bool = False
) -> Any:
    """`default` is what the help shows as one."""
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel, show_default=default)


def _plottable(path: Path | None) -> Path | None:
    """Whatever would stop a plot is said before the work begins."""
    if path:
        from gpucat.plots import figures

        figures.check(path)
    return path


Target = Annotated[
    str | None, option("--to", metavar="WHITE", help="The light to show instead.", panel=COLOR, default="D65")
]
Method = Annotated[
    str | None, option("--method", metavar="METHOD", help=f"{METHODS}.", panel=COLOR, default="bradford")
]
Degree = Annotated[float, option(metavar="0..1", help="How far to adapt.", panel=COLOR, default="1")]
Luminance = Annotated[
    float | None,
    option(
        metavar="CD/M2",
        help="Adapting luminance, from which cmccat97, cmccat2000, cat02 and cat16 set the degree.",
        panel=COLOR,
    ),
]
Surround = Annotated[str, option(metavar="NAME", help="average, dim or dark; goes with --luminance.", panel=COLOR)]
Exposure = Annotated[float, option(metavar="STOPS", help="A gain on linear light.", panel=COLOR)]
Highlights = Annotated[
    str | None,
    option(
        metavar="MODE",
        help="clip, or neutral to keep blown areas white.",
        panel=COLOR,
        default="neutral for a measured white and for raw files, else clip",
    ),
]
Absolute = Annotated[bool, option("--absolute", help="Do not take each space's own white to D65.", panel=COLOR)]
Override = Annotated[
    str | None, option("--space", metavar="SPACE", help=f"Read the files as {SPACES}, whatever they say.", panel=COLOR)
]
OutputSpace = Annotated[
    str | None, option(metavar="SPACE", help="The space to write.", panel=COLOR, default="the input's")
]
Saved = Annotated[
    Path | None,
    option("--transform", metavar="FILE", help="A saved transform, in place of whites and method.", panel=COLOR),
]
ToneCurve = Annotated[
    str | None,
    option(
        metavar="NAME",
        help="camera undoes a typical tone curve before adapting, and redoes it after; none does not.",
        panel=COLOR,
        default="camera for --from auto on finished pictures",
    ),
]
Force = Annotated[bool, option("--force", help="Correct an auto white's cast in full, however unsure.", panel=COLOR)]
Together = Annotated[
    bool, option("--together", help="Give all the inputs one auto white, as for a shoot.", panel=COLOR)
]
Reference = Annotated[
    Path | None, option(metavar="FILE", help="Take one auto white for all from this picture or folder.", panel=COLOR)
]
Card = Annotated[
    str | None,
    option(
        "--card",
        "--rectangle",
        metavar="X,Y[,W,H]",
        help="Take the white from a grey card at this point or rectangle of the upright picture, in pixels or as 54%.",
        panel=COLOR,
    ),
]
Chart = Annotated[Path | None, option(metavar="FILE", help="Correct by this picture of a colour chart.", panel=COLOR)]
CHART_VALUES = "The chart's own Lab, XYZ, sRGB, hex or spectra, as CSV or CGATS; or spydercheckr24 or spydercheckr48."
ChartValues = Annotated[
    str | None, option(metavar="FILE", help=CHART_VALUES, panel=COLOR, default="the ColorChecker's")
]
Grid = Annotated[
    str | None, option(metavar="COLUMNSxROWS", help="How the chart's patches lie.", panel=COLOR, default="6x4")
]
Corners = Annotated[
    str | None,
    option(
        metavar="X,Y,...", help="The four corners of the chart's patches.", panel=COLOR, default="they are searched for"
    ),
]
Bits = Annotated[
    int | None, option(metavar="N", help="How many bits of 16 are in use, if a file does not say.", panel=FILES)
]
Backend = Annotated[str, option(metavar="NAME", help="auto, cuda, cpu or numpy.", panel=RUNNING, default=True)]
Jobs = Annotated[
    int | None,
    option("--jobs", "-j", metavar="N", help="Files at a time.", panel=RUNNING, default="the available CPUs"),
]
MaxPixels = Annotated[
    int, option(metavar="N", help="Refuse larger images, unless they stream in pieces.", panel=RUNNING, default=True)
]
Json = Annotated[bool, option("--json", help="Print the result as JSON.")]
Plot = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Draw the result, as PNG, SVG or PDF.", callback=_plottable)
]
Observer = Annotated[int, option(metavar="2|10", help="The CIE observer, in degrees.", default=True)]
ModelFile = Annotated[Path | None, option("-o", "--output", metavar="FILE", help="Save the model, as JSON.")]
Surfaces = Annotated[
    Path | None,
    option("--surfaces", "--reflectances", metavar="FILE", help="Reflectances to fit on.", default="the 99 of CIE 224"),
]
SourceWhite = Annotated[
    str | None, option("--from", metavar="WHITE", help="The test light, if the file does not give it.")
]
TargetWhite = Annotated[str | None, option("--to", metavar="WHITE", help="The reference light, likewise.")]
MAX_PIXELS = 1_000_000_000


def split(values: list[str] | None, default: Iterable[str] = ()) -> list[str]:
    """An option that may be repeated, or list its values with commas. A file's name is never cut."""
    return [
        part.strip() for value in values or () for part in ([value] if Path(value).is_file() else value.split(","))
    ] or list(default)


def corners(text: str | None) -> list[float] | None:
    if text is None:
        return None
    parts = re.split(r"[,;\s]+", text.strip())
    if len(parts) != 8 or not all(re.fullmatch(r"-?\d+\.?\d*", part) for part in parts):
        raise ValueError(f"--corners takes eight numbers, X,Y for each of the four corners, not {text!r}")
    return list(map(float, parts))


def dimensions(text: str, flag: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"([1-9]\d*)[x×]([1-9]\d*)", text.lower())):
        raise ValueError(f"{flag} is written as two numbers with an x between, not {text!r}")
    return int(found[1]), int(found[2])


def _exposure(text: str) -> float | str:
    try:
        return text.lower() if text.lower() in ("auto", "chart") else float(text)
    except ValueError:
        raise ValueError(f"--exposure takes a number of stops, auto or chart, not {text!r}") from None


def parsed(arguments: dict[str, Any]) -> dict[str, Any]:
    """A command's arguments, with those that are typed as text in the form that the library takes."""
    parsers: dict[str, Callable[[str], object]] = {
        "corners": corners,
        "exposure": _exposure,
        "grid": lambda text: dimensions(text, "--grid"),
    }
    typed = {name: parse(arguments[name]) for name, parse in parsers.items() if isinstance(arguments.get(name), str)}
    return arguments | typed


def color_options(arguments: dict[str, Any]) -> "ColorOptions":
    from gpucat.correction.options import ColorOptions

    return ColorOptions.among(parsed(arguments))


def guard_text(path: Path | None, inputs: list[Path | str | None]) -> None:
    """Raises now, and not after the work, if a table or a model may not be written there."""
    from gpucat.system import guard

    guard.check(path, inputs)
