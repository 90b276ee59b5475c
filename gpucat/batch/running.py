"""Carrying out a plan: here, in worker processes or on a cluster, with each result journalled."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

from gpucat.batch import storage
from gpucat.batch.journal import journal_for
from gpucat.batch.planning import Destination, Plan
from gpucat.batch.recipe import Engine
from gpucat.batch.report import FileResult, Progress, Report, record
from gpucat.batch.storage import disk
from gpucat.batch.task import Job, Outcome, Task
from gpucat.batch.workers.budget import Budget, parse_size


@dataclass(frozen=True)
class Resources:
    backends: list[str]  # one for each GPU, or the one CPU backend; on a cluster, what was asked for
    jobs: int
    memory: int | None
    client: Any

    def outcomes(
        self, job: Job, tasks: Iterable[Task], total: int, lost: Callable[[Task], None]
    ) -> Generator[Outcome, None, None]:
        if self.client:
            from gpucat.batch.workers import cluster

            yield from cluster.outcomes(self.client, job, tasks, total, self.backends[0], self.memory, lost)
        elif total <= 1:  # a worker would only add its start-up time
            yield from (job.run(task, Engine(self.backends[0], self.jobs, lambda _: None)) for task in tasks)
        else:
            from gpucat.batch.workers.pool import Pool

            width = min(self.jobs, total)
            processes = self.backends if self.backends[0].startswith("cuda") else self.backends * width
            budget = Budget(parse_size(self.memory))
            lanes = -(-width // len(processes))
            yield from Pool(job, processes, lanes, self.jobs // width, budget, lost).outcomes(tasks)


def dry_run(plan: Plan, to: Destination, report: Report, progress: Progress) -> None:
    if to.resume and not to.file:
        plan.remember(journal_for(to.folder, to.store).finished())
    report.total = plan.count("images") + plan.count("others")
    for item in plan:
        result = item.result("planned") if isinstance(item, Task) else item
        record(report, result)
        progress(result, report)


def run(plan: Plan, job: Job, to: Destination, resources: Resources, report: Report, progress: Progress) -> None:
    journal = None if to.file else journal_for(to.folder, to.store)
    littered: set[str] = set()  # folders in which a killed worker may have left a temporary file

    def finish(result: FileResult, **state: str) -> None:
        if journal and not (to.resume and result.status in ("kept", "skipped")):
            journal.append(vars(result) | state)
        record(report, result)
        progress(result, report)

    def tasks() -> Iterator[Task]:
        for item in plan:
            if isinstance(item, Task):
                yield item
            else:
                finish(item)

    def lost(task: Task) -> None:
        littered.add(str(PurePath(task.output).parent))

    with ExitStack() as stack:
        if journal:
            journal.lock()
            stack.callback(journal.close)
            if to.resume:
                plan.remember(journal.finished())
            journal.begin()
            report.journal = journal.location
        if journal and not storage.is_url(to.folder):
            disk.sweep([to.folder] if to.resume else [], recursive=True)
            stack.callback(disk.sweep, littered, recursive=False)
        images = plan.count("images")
        report.total = images + plan.count("others")
        for task, result, stamp in stack.enter_context(closing(resources.outcomes(job, tasks(), images, lost))):
            finish(result, name=task.name, state=task.state, stamp=stamp)
