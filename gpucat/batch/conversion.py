"""`convert`: a batch of files, from one illuminant to another."""

import operator
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import PurePath
from typing import Any

from gpucat import backends, machine
from gpucat.batch import inputs as finder
from gpucat.batch import running, storage
from gpucat.batch import whites as file_whites
from gpucat.batch.budget import parse_size
from gpucat.batch.planning import SCHEMA, Destination, Plan
from gpucat.batch.recipe import Recipe
from gpucat.batch.report import FileResult, Report
from gpucat.batch.scratch import database
from gpucat.batch.task import Job
from gpucat.colorimetry.spaces import SRGB, Space
from gpucat.colorimetry.whites import White
from gpucat.documents import PathLike
from gpucat.io import formats
from gpucat.io.output import Output
from gpucat.resolve import MethodLike, SpaceLike, WhiteLike, as_method, as_space, parse_white
from gpucat.transform import HIGHLIGHTS, Transform


def _paths(given: PathLike | Iterable[PathLike]) -> Iterator[str]:
    for path in [given] if isinstance(given, str | os.PathLike) else given:
        if not os.fspath(path):
            raise ValueError("a path is empty")
        yield os.fspath(path)


def _positive(value: Any, name: str) -> int:
    if operator.index(value) < 1:
        raise ValueError(f"{name} must be at least 1, not {value}")
    return int(value)


def _destination(output: str, names: list[str], options: dict[str, Any], overwrite: bool, resume: bool) -> Destination:
    """A folder; or, for one input file and a name with an image's suffix, that file."""
    store = storage.store_for(output, options)
    path = store.absolute(output)
    there = store.entry(path)
    if formats.by_suffix(output) and not output.endswith(("/", os.sep)) and not (there and there.kind == "folder"):
        given = [storage.store_for(name, options).entry(name) for name in names[:2]]
        if len(given) != 1 or (given[0] and given[0].kind == "folder") or (not given[0] and "*" in names[0]):
            raise ValueError(
                f"{storage.redacted(output)} names one file, so the input must be one file; for a folder add /"
            )
        folder, _, file = path.replace(os.sep, "/").rpartition("/")
        return Destination(store, folder, file, overwrite, resume)
    if there and there.kind != "folder":
        raise ValueError(f"{storage.redacted(output)} is not a folder")
    return Destination(store, path, None, overwrite, resume)


def _adaptation(options: dict[str, Any], space: Space) -> dict[str, Any]:
    """Transform's options with any files in them read, here and once: workers may not see those files."""
    absolute = bool(options.get("absolute"))
    target = parse_white(options.get("target", "D65"), space=space, absolute=absolute)
    name, model = as_method(options.get("method", "bradford"))
    method = model if name.startswith("fitted") else options.get("method", name)
    return options | {"absolute": absolute, "target": target, "method": method}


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
    max_pixels: int = formats.MAX_PIXELS,
    backend: str = "auto",
    devices: Sequence[int] = (),
    jobs: int | None = None,
    memory: int | str | None = None,
    scheduler: Any = None,
    storage_options: dict[str, Any] | None = None,
    progress: Callable[[FileResult, Report], object] | None = None,
    **adaptation: Any,
) -> Report:
    """Converts files, folders, patterns and URLs into `output_dir`, as `gpucat convert` does.

    A bad argument raises before any work. A bad file is a failed result in the report, and the rest go on.

    Args:
        source: any white, "auto", "auto:METHOD", or "as-shot", which is the default for raw files.
        target: "D65" unless given. `method`, `degree`, `exposure`, `luminance`, `surround` and `absolute`
            are those of `Transform`.
        transform: a Transform or its file, in place of all those.
        reference: the one picture from which an "auto" or "as-shot" white is taken for all files.
        whites: a table of file and white.
        space: overrides what the files say that they are in.
        files_from: more inputs, which mirror the tree below the folder that they share.
        scheduler: a Dask scheduler's address, or a `distributed.Client`.
        progress: is called with each file's result and the report so far.
    """
    started, options = time.perf_counter(), storage_options or {}
    names = list(_paths(inputs))
    to = _destination(next(_paths(output_dir)), names, options, overwrite, resume)
    if to.file and format and formats.WRITTEN[format] != formats.by_suffix(to.file):
        raise ValueError(f"the format {format} does not suit the name {to.file}")
    override, wanted_space = (None if each is None else as_space(each) for each in (space, output_space))
    adaptation |= {name: value for name, value in (("target", target), ("method", method)) if value is not None}

    saved = transform if isinstance(transform, Transform | None) else Transform.load(transform)
    if saved:
        if adaptation or any(each is not None for each in (source, reference, whites)):
            raise ValueError("a saved transform has its own whites, method and options; give it or them, not both")
        source, highlights = saved.source, highlights or saved.highlights
        wanted_space = wanted_space or (saved.output_space if saved.output_space != saved.space else None)
    adaptation = _adaptation(adaptation, wanted_space or override or SRGB)
    white = None if source is None else file_whites.parse(source)
    if reference is not None:
        if isinstance(white, White):
            raise ValueError("a reference picture gives the white; with it, the source is auto, auto:METHOD or as-shot")
        white = file_whites.of_file(reference, white or "auto", override, adaptation["absolute"], max_pixels)
    output = Output.parse(PurePath(to.file).suffix if to.file else format, depth, quality, wanted_space, strip)
    highlights = None if highlights is None else HIGHLIGHTS.canonical(highlights)
    recipe = Recipe(white, adaptation, saved, highlights, override, output, _positive(max_pixels, "max_pixels"))
    recipe.check()
    listing = None if whites is None else file_whites.Listing(whites)
    jobs = machine.cpu_count() if jobs is None else _positive(jobs, "jobs")
    memory = None if memory is None else parse_size(memory)
    if scheduler is not None and devices:
        raise ValueError("on a cluster each worker uses its own GPU, so devices cannot be chosen")

    with ExitStack() as stack:
        client, chosen = None, [backend] if scheduler is not None else backends.for_files(backend, devices)
        if scheduler is not None and not dry_run:
            from gpucat.batch import cluster

            client = cluster.connect(scheduler, stack)
        plan = Plan(stack.enter_context(database(SCHEMA)), recipe, to, listing)
        folder = None if to.file else to.store.entry(to.folder)
        plan.add(finder.find(names, _paths(files_from), folder.identity if folder else "-", options))
        if not plan.count("images") and not plan.count("others", "error IS NOT NULL"):
            raise ValueError(f"no images were found in {storage.redacted(', '.join(names[:3])) or 'the list of files'}")
        if white is None and whites is None and not plan.has_raw:
            raise ValueError("name the light that the pictures show (--from), such as A, 3200K or auto")
        report = Report(", ".join(chosen), _progress=progress)
        if dry_run:
            running.rehearse(plan, to, report)
        else:
            running.run(plan, Job(recipe, options), to, running.Resources(chosen, jobs, memory, client), report)
    report.seconds = time.perf_counter() - started
    return report
