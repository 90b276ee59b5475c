"""gpucat bench"""

from pathlib import Path
from typing import Annotated

import typer

from . import options as shared
from . import output
from .options import option


def bench(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help="Your own images, to time files end to end.", show_default=False),
    ] = None,
    backend: Annotated[
        list[str] | None,
        option(metavar="NAME,...", help="cuda, cpu, cpu:avx2 or numpy.", default="each that is available"),
    ] = None,
    method: Annotated[
        list[str] | None,
        option(metavar="NAME,...", help="All linear methods cost the same.", default="bradford,bradford-nonlinear"),
    ] = None,
    dtype: Annotated[
        list[str] | None,
        option(metavar="TYPE,...", help="Integers are sRGB, and floats linear.", default="uint8,uint16,float32"),
    ] = None,
    size: Annotated[
        list[str] | None,
        option("--megapixels", "--size", metavar="MPX,...", help="Image sizes, in megapixels.", default="1,12"),
    ] = None,
    threads: Annotated[int | None, option(metavar="N", help="CPU threads.", default="the available CPUs")] = None,
    repeats: Annotated[int, option(metavar="N", help="Timed runs, after one to warm up.", default=True)] = 7,
    files: Annotated[bool, option("--files/--no-files", help="Also time files end to end.", default=True)] = True,
    json: shared.Json = False,
    plot: shared.Plot = None,
) -> None:
    """Measure throughput on this machine."""
    from gpucat import backends
    from gpucat.diagnostics import bench as throughput
    from gpucat.diagnostics import doctor as diagnosis

    sizes = [float(value) for value in shared.split(size, ["1", "12"])]
    if repeats < 1 or not all(1e-6 <= value < 1e6 for value in sizes):
        raise ValueError("--repeats and --size must be above 0")
    if folder:
        folder.stat()
    found = {name: detail for name, available, detail in diagnosis.candidates() if available}
    chosen = [backends.select(name).name for name in shared.split(backend, throughput.best_backends(found))]
    methods = shared.split(method, ["bradford", "bradford-nonlinear"])
    dtypes = shared.split(dtype, ["uint8", "uint16", "float32"])
    timings: list[throughput.Timing] = []
    for name in chosen:
        output.note(f"timing {name}")
        timings += throughput.kernels(name, methods, dtypes, sizes, repeats, threads)
        if files and (name != "numpy" or chosen == [name]):
            timings += throughput.file_routes(name, folder, min(max(sizes), 6), min(repeats, 3), threads)

    hardware = diagnosis.hardware() | {name: detail for name, detail in found.items() if name.startswith("cuda")}
    hardware["threads"] = threads or hardware["cpus"]
    if json:
        output.print_json({"hardware": hardware, "repeats": repeats, "results": timings})
    else:
        output.table((), hardware.items(), left=2)
        rows = [
            (
                t.backend,
                t.work,
                t.dtype,
                f"{round(t.megapixels, 2):g}",
                t.megapixels_per_second,
                f"{t.spread:.0%}",
                t.gigabytes_per_second,
                t.share_of_copy and f"{t.share_of_copy:.0%}",
            )
            for t in timings
        ]
        output.table(("backend", "work", "type", "Mpx", "Mpx/s", "spread", "GB/s", "of a copy"), rows, 1, 3)
    if plot:
        from gpucat.plots import figures

        groups: dict[str, dict[str, float]] = {}
        for t in timings:
            groups.setdefault(f"{t.work} {t.dtype}, {round(t.megapixels, 2):g} Mpx", {})[t.backend] = (
                t.megapixels_per_second
            )
        figures.bar_chart(plot, groups, f"Mpx/s ({hardware['processor']})")
