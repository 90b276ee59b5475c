"""`convert`: a batch of files, from one illuminant to another."""

import os
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from gpucat.batch import inputs as finder
from gpucat.batch import workers
from gpucat.batch.convert import earlier_releases, journal, routes, running
from gpucat.batch.convert.destination import Destination
from gpucat.batch.convert.planning import SCHEMA, Plan
from gpucat.batch.convert.recipe import Recipe, digest
from gpucat.batch.convert.report import Progress, Report
from gpucat.batch.convert.task import ConversionJob
from gpucat.batch.scratch import database
from gpucat.batch.shoots import own_whites, pooled
from gpucat.batch.storage import open_file, pipe
from gpucat.batch.storage.store import StorageOptions
from gpucat.batch.workers import cluster
from gpucat.batch.workers.budget import parse_size
from gpucat.batch.workers.cluster import Scheduler
from gpucat.colorimetry.resolve import MethodLike, SpaceLike, WhiteLike
from gpucat.correction.options import ColorOptions, settings_for
from gpucat.correction.shoots import SharedWhites
from gpucat.correction.tables import WhiteTable
from gpucat.io import codecs, formats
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


def _recipe(
    colors: ColorOptions, output: Output, to: Destination, storage_options: StorageOptions
) -> tuple[Recipe, str]:
    """With the fingerprint by which the journal knows it."""
    opener = partial(open_file, options=storage_options)
    settings = settings_for(colors, opener)
    output = replace(output, space=settings.output_space)
    if to.resume and not to.file:
        lines = journal.journal_for(to.folder, to.store).records()
        if earlier := earlier_releases.resumed(lines, colors, output, opener):
            return earlier
    recipe = Recipe(settings, output)
    return recipe, digest(recipe.to_json())


def _earlier_shared_whites(plan: Plan, to: Destination) -> SharedWhites | None:
    """Those with which a run that is being resumed began, whatever files have come or gone since."""
    found = None
    if to.resume and not to.file and (source := plan.recipe.settings.source):
        for line in journal.journal_for(to.folder, to.store).records():
            if "format" in line and line.get("together", {}).get("fingerprint") == plan.fingerprint:
                found = SharedWhites.from_json(line["together"], source)
    return found if found and found.whites else None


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
    exposure: float | str = 0.0,
    luminance: float | tuple[float, float] | None = None,
    surround: str = "average",
    absolute: bool = False,
    card: tuple[int | str, ...] | str | None = None,
    chart: PathLike | None = None,
    corners: ArrayLike | None = None,
    chart_values: PathLike | None = None,
    grid: tuple[int, int] | None = None,
    force: bool = False,
    together: bool = False,
    smooth: float | None = None,
    tone_curve: str | None = None,
    bits: int | None = None,
    background: str | None = None,
    exclude: Sequence[str] = (),
    keep_dates: bool = False,
    videos: bool = False,
    frame_progress: Callable[[int, int], object] | None = None,
) -> Report:
    """Converts image and video files from one light to another, as `gpucat convert` does.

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
        reference: a picture, or a folder of them, from which one "auto" or "as-shot" white is taken for all files.
        whites: a table of each file's white or whole correction. `source` serves the files that it does not list.
        space: overrides what the files say that they are in.
        output_space: the space to write. By default it is each input's.
        highlights: "clip", or "neutral" to keep blown areas white. That is the default for a measured white, and
            in raw files.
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
        exposure: a gain on linear light, in stops; "auto" to brighten each raw file as it needs; or "chart".
        luminance: of the adapting field in cd/m², from which some methods set the degree.
        surround: "average", "dim" or "dark", together with `luminance`.
        absolute: leave each space's own white as it is, where by default it is taken to D65.
        card: (x, y) or (x, y, width, height), in pixels or as "54%", of a grey card in each upright picture,
            or in `reference`. It gives the white.
        chart: a picture of a ColorChecker in the batch's light, which gives the whole correction. With an `exposure`
            of "chart" it sets the brightness too.
        corners: the four (x, y) of that chart's patches. By default they are searched for.
        chart_values: what its patches should look like: a table's file, "spydercheckr24" or "spydercheckr48".
        grid: the (columns, rows) in which those values lie.
        force: correct in full, even the pictures that "auto" would leave alone.
        together: give all the files one "auto" white, from the evidence of an even sample of them.
        smooth: follow an "auto" white through the files in name order, with this time constant in files.
        tone_curve: "camera" or "none". By default it is "camera" for "auto" alone on a finished picture.
        bits: how many of 16-bit samples' low bits are in use, in files that do not say.
        background: what shows through where alpha must go, such as "black", "#808080" or "255,0,0". By default white.
        exclude: patterns for the names or relative paths of files and folders to leave out.
        keep_dates: give each output its input's time of modification, where both are on disks.
        videos: convert the clips in folders too. One that is named is always converted. They need the video extra.
        frame_progress: is called with the frames of a clip that are done, and about how many it has.

    Returns:
        The batch's totals. Iterating over them gives each file's result.

    Raises:
        ValueError: if an argument is wrong, or no image is found.
        OSError: if the output folder or its journal cannot be written, or another run is using it.
        BackendError: if the backend is not available.
    """
    colors = ColorOptions.among(locals())
    started = time.perf_counter()
    options = storage_options or {}
    names = list(_paths(inputs))
    patterns = [exclude] if isinstance(exclude, str) else exclude
    to = Destination.parse(next(_paths(output_dir)), names, options, overwrite, resume)
    output = Output.parse(to.format(format), depth, quality, None, strip, background)
    recipe, fingerprint = _recipe(colors, output, to, options)
    settings = recipe.settings
    table = None if whites is None else WhiteTable(whites, force, settings.defaults)
    jobs = workers.job_count(jobs)
    memory = None if memory is None else parse_size(memory)
    on_cluster = scheduler is not None
    if on_cluster and devices:
        raise ValueError("on a cluster each worker uses its own GPU, so devices cannot be chosen")
    if on_cluster and (to.is_pipe or pipe.NAME in names):
        raise ValueError("a cluster cannot reach this process's standard input and output")
    progress = progress or (lambda result, report: None)

    with ExitStack() as stack:
        client = cluster.connect(scheduler, stack) if scheduler is not None and not dry_run else None
        plan = Plan(stack.enter_context(database(SCHEMA)), recipe, fingerprint, to)
        folder = None if to.file else to.store.entry(to.folder)
        found = finder.find(names, _paths(files_from), folder.identity if folder else "-", options, patterns)
        plan.add(finder.with_videos(found) if videos else found)
        plan.protect(finder.identities(colors.files(), options))
        if plan.is_empty:
            hint = "; --videos converts its clips" if plan.skips(finder.VIDEOS) else ""
            raise ValueError(f"no images were found in {', '.join(map(shown, names[:3])) or 'the list of files'}{hint}")
        has_raw_files = any(entry.rules.records_white for entry in plan.formats)
        if plan.images and not (settings.source or table or has_raw_files):
            raise ValueError("name the light that the pictures show (--from), such as A, 3200K or auto")
        if not on_cluster and plan.images > 1:
            _check_extras(plan)
        jpeg = formats.FORMATS["jpeg"]
        has_jpegs = jpeg in plan.formats and output.format in (None, jpeg.name)
        route = routes.Route(backend, []) if on_cluster else routes.choose(backend, devices, has_jpegs)
        report = Report(", ".join(route.backends), note=route.note)
        resources = workers.Resources([route.host or "auto"], jobs, memory, client)
        if together:
            shared = _earlier_shared_whites(plan, to) or pooled(plan.shots(), plan.images, settings, resources, options)
            plan.share(shared)
            report.disagreeing = shared.disagreeing
        plan.whites = own_whites(table, plan.shots(), settings, resources, options)
        if dry_run:
            running.dry_run(plan, to, report, progress)
        else:
            job = ConversionJob(plan.recipe, options, keep_dates=keep_dates)
            staff = running.Workers(resources, route, frame_progress or (lambda done, total: None))
            running.run(plan, job, to, staff, report, progress)
    report.seconds = time.perf_counter() - started
    return report
