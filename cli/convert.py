"""gpucat convert"""

import os
import sys
from collections.abc import Iterator
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import gpucat

from . import options as shared
from . import output
from .options import COLOR, FILES, RUNNING, option
from .progress import progress_bar
from .summary import Messages, summarize

if TYPE_CHECKING:
    from gpucat.batch.convert.report import FileResult, Report


def listed(path: str) -> Iterator[str]:
    """Names, one a line or separated by NULs as from `find -print0`. They need not be valid text."""
    from gpucat.io.measurements import text

    data = sys.stdin.buffer.read() if path == "-" else Path(path).read_bytes()
    if text.wide_encoding(data):
        data = os.fsencode(text.decode(data))
    data = data.removeprefix(b"\xef\xbb\xbf")
    for name in map(os.fsdecode, data.split(b"\0") if b"\0" in data else data.splitlines()):
        bare = name.strip().strip('"')  # as Windows's "Copy as path" quotes them
        if bare:
            spellings = (name, bare, os.fsencode(bare).decode("cp1252", "replace"))
            yield name if name == bare and name.isascii() else next(filter(os.path.lexists, spellings), bare)


def convert(
    output_dir: Annotated[
        str,
        option(
            "-o",
            "--output",
            metavar="DIR",
            help="A folder or URL, which mirrors the input's tree; for one file, also a name, or - for stdout.",
        ),
    ],
    inputs: Annotated[
        list[str] | None,
        typer.Argument(metavar="INPUT...", help="Files, folders, patterns or URLs; - is stdin.", show_default=False),
    ] = None,
    source: Annotated[
        str | None,
        option(
            "--from",
            metavar="WHITE",
            help=f"The cast that the pictures show: {shared.WHITES}; "
            "or auto, auto:METHOD (see `gpucat white`) or as-shot.",
            panel=COLOR,
            default="as-shot for raw files",
        ),
    ] = None,
    target: shared.Target = None,
    together: shared.Together = False,
    reference: shared.Reference = None,
    card: shared.Card = None,
    chart: shared.Chart = None,
    corners: shared.Corners = None,
    chart_values: shared.ChartValues = None,
    grid: shared.Grid = None,
    force: shared.Force = False,
    smooth: Annotated[
        float | None,
        option(metavar="N", help="Follow an auto white through a time-lapse, over about N files.", panel=COLOR),
    ] = None,
    tone_curve: shared.ToneCurve = None,
    whites: Annotated[
        Path | None,
        option(metavar="CSV", help="A table of each file's white, as `gpucat white --csv` writes.", panel=COLOR),
    ] = None,
    method: shared.Method = None,
    degree: shared.Degree = 1.0,
    luminance: shared.Luminance = None,
    surround: shared.Surround = "average",
    exposure: Annotated[
        str, option(metavar="STOPS", help="A gain on linear light; or auto, for raw files; or chart.", panel=COLOR)
    ] = "0",
    highlights: shared.Highlights = None,
    space: shared.Override = None,
    output_space: shared.OutputSpace = None,
    absolute: shared.Absolute = False,
    transform: shared.Saved = None,
    format: Annotated[
        str | None,
        option(
            metavar="NAME",
            help="jpeg, png, tiff, exr, webp, avif, heif, jxl, jp2, ppm, pfm, tga, hdr or npy.",
            panel=FILES,
            default="the input's",
        ),
    ] = None,
    depth: Annotated[
        str | None,
        option(metavar="BITS", help="8, 10, 12, 16, half, float or double.", panel=FILES, default="the input's"),
    ] = None,
    quality: Annotated[
        int | None, option(metavar="1..100", help="For lossy formats.", panel=FILES, default="the input's")
    ] = None,
    strip: Annotated[
        bool, option("--strip", help="Remove all metadata but colour and orientation.", panel=FILES)
    ] = False,
    background: Annotated[
        str | None,
        option(metavar="COLOUR", help="What shows through where alpha must go.", panel=FILES, default="white"),
    ] = None,
    bits: shared.Bits = None,
    keep_dates: Annotated[bool, option("--keep-dates", help="Give each output its input's date.", panel=FILES)] = False,
    videos: Annotated[bool, option("--videos", help="Convert the clips in folders too.", panel=FILES)] = False,
    exclude: Annotated[
        list[str] | None,
        option(metavar="PATTERN", help="Leave out files and folders with this name or path.", panel=FILES),
    ] = None,
    files_from: Annotated[
        str | None, option(metavar="FILE", help="Read input names from this file, or with - from stdin.", panel=FILES)
    ] = None,
    overwrite: Annotated[bool, option("--overwrite", help="Replace outputs that exist.", panel=FILES)] = False,
    resume: Annotated[
        bool, option("--resume", help="Convert only what is missing or out of date.", panel=FILES)
    ] = False,
    dry_run: Annotated[
        bool, option("--dry-run", help="Say what would be done, and write nothing.", panel=FILES)
    ] = False,
    backend: shared.Backend = "auto",
    device: Annotated[
        list[str] | None, option(metavar="N,...", help="The GPUs to use.", panel=RUNNING, default="all")
    ] = None,
    jobs: shared.Jobs = None,
    memory: Annotated[
        str | None,
        option(
            metavar="SIZE", help="For work in flight, as 500M or 4G.", panel=RUNNING, default="half of what there is"
        ),
    ] = None,
    max_pixels: shared.MaxPixels = shared.MAX_PIXELS,
    scheduler: Annotated[str | None, option(metavar="ADDRESS", help="Run on this Dask cluster.", panel=RUNNING)] = None,
    json: shared.Json = False,
) -> None:
    """Convert images and videos from one illuminant to another.

    For example: gpucat convert photos/ -o out/ --from auto
    """
    arguments = shared.parsed(dict(locals()))
    if not inputs and not files_from:
        raise ValueError("name the files or folders to convert, or give --files-from")
    piped = output_dir == "-"
    if piped and (json or sys.stdout.isatty()):
        raise ValueError("-o - prints the picture itself, so it needs a pipe or a file, and goes without --json")
    numbers = shared.split(device)
    if not all(map(str.isdecimal, numbers)):
        raise ValueError(f"--device takes the numbers of GPUs, not {','.join(numbers)}")
    messages = Messages(inputs or ())
    try:
        with progress_bar() as advance:

            def progress(result: "FileResult", report: "Report") -> None:
                messages.add(result)
                advance(report.total)

            arguments |= {
                "inputs": inputs or (),
                "files_from": listed(files_from) if files_from else (),
                "exclude": exclude or (),
                "devices": list(map(int, numbers)),
                "progress": progress,
                "frame_progress": lambda done, total: advance(total, frames_done=done),
            }
            del arguments["device"], arguments["json"]
            report = gpucat.convert(**arguments)
    except KeyboardInterrupt:
        output.note("Stopped. Finished files are kept; run the same command with --resume to go on.")
        raise typer.Exit(130) from None
    finally:
        messages.finish()
    if json:
        from gpucat.batch.convert.report import totals

        output.print_json(totals(report), files=report)
    else:
        with redirect_stdout(sys.stderr if piped else sys.stdout):
            summarize(report, messages, dry_run)
    raise typer.Exit(not report.ok)
