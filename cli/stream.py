"""gpucat stream"""

import sys
from typing import Annotated

import typer

from . import options as shared
from . import output
from .options import COLOR, option

FRAMES = "Frames"


def stream(
    source: Annotated[
        str | None,
        option(
            "--from", metavar="WHITE", help=f"The cast that the video shows: {shared.WHITES}; or auto.", panel=COLOR
        ),
    ] = None,
    target: shared.Target = None,
    reference: shared.Reference = None,
    card: shared.Card = None,
    chart: shared.Chart = None,
    corners: shared.Corners = None,
    chart_values: shared.ChartValues = None,
    grid: shared.Grid = None,
    force: shared.Force = False,
    smooth: Annotated[
        float | None,
        option(metavar="N", help="The time constant of an auto white, in frames.", panel=COLOR, default="a second's"),
    ] = None,
    tone_curve: shared.ToneCurve = None,
    method: shared.Method = None,
    degree: shared.Degree = 1.0,
    luminance: shared.Luminance = None,
    surround: shared.Surround = "average",
    exposure: shared.Exposure = 0.0,
    highlights: shared.Highlights = None,
    space: Annotated[
        str | None, option("--space", metavar="SPACE", help=f"{shared.SPACES}.", panel=COLOR, default="bt1886")
    ] = None,
    output_space: shared.OutputSpace = None,
    absolute: shared.Absolute = False,
    transform: shared.Saved = None,
    matrix: Annotated[
        str | None,
        option(
            metavar="NAME",
            help="bt601, bt709 or bt2020.",
            panel=FRAMES,
            default="bt2020 for HDR, bt601 up to 1024×576, else bt709",
        ),
    ] = None,
    full_range: Annotated[
        bool | None, option("--full-range/--limited-range", help="Overrides the header.", panel=FRAMES)
    ] = None,
    size: Annotated[
        str | None,
        option("--frame-size", "--size", metavar="WxH", help="That of frames without a header.", panel=FRAMES),
    ] = None,
    layout: Annotated[
        str | None, option(metavar="NAME", help="Theirs: nv12, i420, p010, yuyv, yuv422p10le, bgr24, ...", panel=FRAMES)
    ] = None,
    backend: shared.Backend = "auto",
    device: Annotated[int | None, option(metavar="N", help="The GPU to use.", panel=shared.RUNNING)] = None,
) -> None:
    """Adapt video from standard input to standard output, as YUV4MPEG2 or bare frames.

    A pipe carries no sound and no colour tags, so for a file use: gpucat convert in.mp4 -o out.mp4 --from 3200K
    """
    colors = shared.color_options(locals())
    from gpucat.video import streaming

    if sys.stdout.isatty() or sys.stdin.isatty():
        which = "output" if sys.stdout.isatty() else "input"
        raise ValueError(f"standard {which} is a terminal; use a pipe, or for a file: gpucat convert in.mp4 -o out.mp4")
    if device is not None and backend.lower() not in ("auto", "cuda"):
        raise ValueError(f"a device can be chosen for the cuda backend, not for {backend}")
    backend = backend if device is None else f"cuda:{device}"
    dimensions = None if size is None else shared.dimensions(size, "--frame-size")
    frames = streaming.FrameOptions(size=dimensions, layout=layout, matrix=matrix, full_range=full_range)
    # They stay open: the thread that reads may still be waiting when the process ends.
    incoming = open(sys.stdin.fileno(), "rb", buffering=0, closefd=False)  # noqa: SIM115
    outgoing = open(sys.stdout.fileno(), "wb", buffering=0, closefd=False)  # noqa: SIM115
    try:
        streaming.stream(incoming, outgoing, colors, frames, backend, output.note)
    except KeyboardInterrupt:
        raise typer.Exit(130) from None
