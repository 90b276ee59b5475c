"""Carrying out a plan, with each result journalled."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import PurePath
from typing import NamedTuple

from gpucat.batch.convert import journal as journals
from gpucat.batch.convert.destination import Destination
from gpucat.batch.convert.planning import Plan
from gpucat.batch.convert.report import Progress, Report, record
from gpucat.batch.convert.routes import Route
from gpucat.batch.convert.task import ConversionJob, Outcome, Task
from gpucat.batch.scratch import Spool
from gpucat.batch.storage import disk
from gpucat.batch.workers import Resources, run_here
from gpucat.batch.workers.job import Engine
from gpucat.io import videos


class Workers(NamedTuple):
    resources: Resources
    route: Route
    count_frames: Callable[[int, int], object]


def dry_run(plan: Plan, to: Destination, report: Report, progress: Progress) -> None:
    if to.resume and not to.file:
        plan.remember(journals.journal_for(to.folder, to.store).records())
    report.total = plan.files
    for item in plan:
        result = item.result("planned") if isinstance(item, Task) else item.result
        record(report, result)
        progress(result, report)
    report.redone = plan.redone


def _open_journal(plan: Plan, to: Destination, report: Report, stack: ExitStack) -> journals.Journal:
    journal = journals.journal_for(to.folder, to.store)

    def close() -> None:
        if not journal.close():
            report.journal = None

    journal.lock()
    stack.callback(close)
    if to.resume:
        plan.remember(journal.records())
    journal.begin(plan.heading)
    report.journal = journal.location
    if to.resume and to.store.is_local:
        disk.sweep(to.folder, journals.NAME, recursive=True)
    return journal


def _outcomes(
    tasks: Iterable[Task], total: int, job: ConversionJob, workers: Workers, lost: Callable[[Task], None]
) -> Generator[Outcome, None, None]:
    """First the pictures for the CPU, then those for GPUs, and then the clips, each of which takes all processors."""
    resources, route = workers.resources, workers.route
    for_gpus: Spool[Task] = Spool()
    clips: list[Task] = []
    gpu_count = 0

    def for_the_host() -> Iterator[Task]:
        nonlocal gpu_count
        for task in tasks:
            if videos.is_video(task.input) and not resources.client:
                clips.append(task)
            elif route.gpus and (route.host is None or task.is_jpeg_to_jpeg):
                for_gpus.append(task)
                gpu_count += 1
            else:
                yield task

    def run_on(backends: list[str], job: ConversionJob, tasks: Iterable[Task], total: int) -> Iterator[Outcome]:
        with closing(replace(resources, backends=backends).run(job, tasks, total, lost)) as outcomes:
            yield from (outcome for _, outcome in outcomes)

    yield from run_on([route.host or "cpu"], job, for_the_host(), total)
    if gpu_count:
        yield from run_on(route.gpus, replace(job, gpu_codecs=route.gpu_codecs), for_gpus, gpu_count)
    engine = Engine(route.host or route.gpus[0], resources.jobs, lambda size: None, workers.count_frames)
    yield from (run_here(job, task, engine) for task in clips)


def run(plan: Plan, job: ConversionJob, to: Destination, workers: Workers, report: Report, progress: Progress) -> None:
    littered: set[str] = set()  # folders in which a killed worker may have left a temporary file

    def finish(outcome: Outcome) -> None:
        if journal and outcome.line:
            journal.append(outcome.line)
        record(report, outcome.result)
        progress(outcome.result, report)

    def tasks() -> Iterator[Task]:
        for item in plan:
            if isinstance(item, Task):
                yield item
            else:
                finish(item)

    def lost(task: Task) -> None:
        littered.add(str(PurePath(task.output).parent))

    def sweep() -> None:
        for folder in littered if to.store.is_local else ():
            disk.sweep(folder, journals.NAME, recursive=False)

    with ExitStack() as stack:
        journal = None if to.file else _open_journal(plan, to, report, stack)
        stack.callback(sweep)
        report.total = plan.files
        for outcome in stack.enter_context(closing(_outcomes(tasks(), plan.images, job, workers, lost))):
            finish(outcome)
        report.redone = plan.redone
