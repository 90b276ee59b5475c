"""Carrying out a plan, with each result journalled."""

from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import PurePath

from gpucat.batch.convert import journal as journals
from gpucat.batch.convert.destination import Destination
from gpucat.batch.convert.planning import Plan
from gpucat.batch.convert.report import Progress, Report, record
from gpucat.batch.convert.task import ConversionJob, Outcome, Task
from gpucat.batch.storage import disk
from gpucat.batch.workers import Resources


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
    journal.begin({"settings": plan.recipe.to_json()})
    report.journal = journal.location
    if to.resume and to.store.is_local:
        disk.sweep(to.folder, journals.NAME, recursive=True)
    return journal


def run(
    plan: Plan, job: ConversionJob, to: Destination, resources: Resources, report: Report, progress: Progress
) -> None:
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
        for _, outcome in stack.enter_context(closing(resources.run(job, tasks(), plan.images, lost))):
            finish(outcome)
        report.redone = plan.redone
