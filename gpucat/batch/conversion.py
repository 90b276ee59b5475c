"""`convert`: a batch of files, from one illuminant to another."""

import os
import time
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack

from gpucat import backends
from gpucat.batch import inputs as finder
from gpucat.batch import running, workers
from gpucat.batch.arguments import ColorArguments, recipe_for
from gpucat.batch.destination import Destination
from gpucat.batch.planning import SCHEMA, Plan
from gpucat.batch.report import Progress, Report
from gpucat.batch.scratch import database
from gpucat.batch.storage import pipe
from gpucat.batch.storage.store import StorageOptions
from gpucat.batch.task import ConversionJob
from gpucat.batch.white_table import WhiteTable
from gpucat.batch.workers import cluster
from gpucat.batch.workers.budget import parse_size
from gpucat.batch.workers.cluster import Scheduler
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike, as_space
from gpucat.io import codecs
from gpucat.io.output import Output
from gpucat.system.errors import shown
from gpucat.system.files import PathLike
from gpucat.transform import Transform


def _paths(given: PathLike | Iterable[PathLike]) -> Iterator[str]:
    for path in [given] if isinstance(given, str | os.PathLike) else given:
        if not os.fspath(path):
            raise ValueError("a path is empty")
        yield os.fspath(path)


def _check_extras(plan: Plan) -> None:
    """Files that need a missing extra fail one by one, and the rest go on. This says so before the work."""
    for entry in plan.formats:
        try:
            entry.require_extra("reading")
        except ImportError as error:
            warnings.warn(str(error), stacklevel=3)


def convert(
    inputs: PathLike | Iterable[PathLike],
    output_dir: PathLike,
    source: WhiteLike | None = None,
    target: WhiteLike | None = None,
    method: MethodLike | None = None,
    *,
    transform: Transform | PathLike | None = None,
    reference: PathLike | None = None,
    whites: PathLike | None = None,
    space: SpaceLike | None = None,
    output_space: SpaceLike | None = None,
    highlights: str | None = None,
    format: str | None = None,
    depth: int | str | None = None,
    quality: int | None = None,
    strip: bool = False,
    files_from: Iterable[PathLike] = (),
    overwrite: bool = False,
    resume: bool = False,
    dry_run: bool = False,
    max_pixels: int = codecs.MAX_PIXELS,
    backend: str = "auto",
    devices: Sequence[int] = (),
    jobs: int | None = None,
    memory: int | str | None = None,
    scheduler: Scheduler | None = None,
    storage_options: StorageOptions | None = None,
    progress: Progress | None = None,
    degree: float = 1.0,
    exposure: float = 0.0,
    luminance: float | tuple[float, float] | None = None,
    surround: str = "average",
    absolute: bool = False,
) -> Report:
    """Converts image files from one light to another, as `gpucat convert` does.

    A bad argument raises before any work. A bad file is a failed result in the report, and the rest go on.

    Args:
        inputs: files, folders, patterns or URLs; or "-" for one picture from standard input.
        output_dir: a folder or URL, which mirrors the inputs' tree; or, for one input file, a file's name,
            or "-" for standard output.
        source: the light that the pictures show: any form that `parse_white` takes, "auto", "auto:METHOD", or
            "as-shot", which is the default for raw files.
        target: the light to show instead. By default it is "D65".
        method: as for `Transform`. By default it is "bradford".
        transform: a Transform or its file, in place of the whites, the method and its options.
        reference: the one picture from which an "auto" or "as-shot" white is taken for all files.
        whites: a table of file and white. `source` serves the files that it does not list.
        space: overrides what the files say that they are in.
        output_space: the space to write. By default it is each input's.
        highlights: "clip", or "neutral" to keep blown areas white, which is the default for raw files.
        format: such as "png". By default it is each input's.
        depth: 8, 10, 12, 16, "half", "float" or "double". By default it is each input's.
        quality: from 1 to 100, for lossy formats. By default it is each input's.
        strip: remove all metadata but colour and orientation.
        files_from: more inputs, which mirror the tree below the folder that they share.
        overwrite: replace outputs that exist.
        resume: convert only what is missing or out of date, by the output folder's journal. An output that has
            been changed, or that came from another input, is left unless `overwrite` is set too.
        dry_run: report what would be done, and write nothing.
        max_pixels: a larger image is refused, unless it streams in pieces.
        backend: "auto", "cuda", "cpu" or "numpy".
        devices: the numbers of the GPUs to use. By default all are used.
        jobs: how many files are converted at a time. By default there is one for each processor.
        memory: for the work in flight, in bytes or as "4G". By default it is half of what there is.
        scheduler: a Dask scheduler's address, or a `distributed.Client`, to run on a cluster.
        storage_options: for fsspec, such as the credentials of an object store.
        progress: is called with each file's result and the report so far.
        degree: 1 for full adaptation, 0 for none.
        exposure: a gain on linear light, in stops.
        luminance: of the adapting field in cd/m², from which some methods set the degree.
        surround: "average", "dim" or "dark", together with `luminance`.
        absolute: leave each space's own white as it is, where by default it is taken to D65.

    Returns:
        The batch's totals. Iterating over them gives each file's result.

    Raises:
        ValueError: if an argument is wrong, or no image is found.
        OSError: if the output folder or its journal cannot be written, or another run is using it.
        BackendError: if the backend is not available.
    """
    started = time.perf_counter()
    options = storage_options or {}
    names = list(_paths(inputs))
    to = Destination.parse(next(_paths(output_dir)), names, options, overwrite, resume)
    colors = ColorArguments(
        source=source,
        target=target,
        method=method,
        transform=transform,
        reference=reference,
        whites=whites,
        space=space,
        highlights=highlights,
        degree=degree,
        exposure=exposure,
        luminance=luminance,
        surround=surround,
        absolute=absolute,
    )
    wanted_space = None if output_space is None else as_space(output_space)
    output = Output.parse(to.format(format), depth, quality, wanted_space, strip)
    recipe = recipe_for(colors, output, max_pixels)
    white_table = None if whites is None else WhiteTable(whites)
    jobs = workers.job_count(jobs)
    memory = None if memory is None else parse_size(memory)
    on_cluster = scheduler is not None
    if on_cluster and devices:
        raise ValueError("on a cluster each worker uses its own GPU, so devices cannot be chosen")
    if on_cluster and (to.is_pipe or pipe.NAME in names):
        raise ValueError("a cluster cannot reach this process's standard input and output")
    chosen = [backend] if on_cluster else backends.for_files(backend, devices)
    report = Report(", ".join(chosen))
    progress = progress or (lambda result, report: None)

    with ExitStack() as stack:
        client = cluster.connect(scheduler, stack) if scheduler is not None and not dry_run else None
        plan = Plan(stack.enter_context(database(SCHEMA)), recipe, to, white_table)
        folder = None if to.file else to.store.entry(to.folder)
        plan.add(finder.find(names, _paths(files_from), folder.identity if folder else "-", options))
        if plan.is_empty:
            raise ValueError(f"no images were found in {', '.join(map(shown, names[:3])) or 'the list of files'}")
        if not (recipe.source or white_table or any(entry.rules.records_white for entry in plan.formats)):
            raise ValueError("name the light that the pictures show (--from), such as A, 3200K or auto")
        if not on_cluster and plan.images > 1:
            _check_extras(plan)
        if dry_run:
            running.dry_run(plan, to, report, progress)
        else:
            resources = workers.Resources(chosen, jobs, memory, client)
            running.run(plan, ConversionJob(recipe, options), to, resources, report, progress)
    report.seconds = time.perf_counter() - started
    return report
