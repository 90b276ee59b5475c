"""Running tasks on a Dask cluster. Workers read and write the files themselves."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import cache, partial
from itertools import count
from typing import TYPE_CHECKING, Any, Protocol

from gpucat import backends
from gpucat.batch.recipe import Engine
from gpucat.batch.task import Job, Outcome, Task
from gpucat.batch.workers.budget import Budget
from gpucat.system import extras, machine
from gpucat.system.errors import cause, redacted

if TYPE_CHECKING:
    from distributed import Future


class Client(Protocol):
    """What marks a `distributed.Client`, whose package need not be installed."""

    def scheduler_info(self) -> object: ...


Scheduler = str | Client
_GROUP_FILES = 32  # enough work to hide the scheduler's millisecond a task
_GROUP_BYTES = 32 << 20
_GROUPS_PER_THREAD = 3


@cache
def _budget(limit: int) -> Budget:
    """One for all the threads of a worker."""
    return Budget(limit)


def _run_group(job: Job, tasks: list[Task], backend: str, memory: int | None) -> list[Outcome]:
    from distributed import get_worker

    budget = _budget(memory or (get_worker().memory_manager.memory_limit or machine.memory()) // 2)
    chosen = backends.for_files(backend)[0]
    outcomes = []
    for task in tasks:
        with budget.claim(min(task.size, budget.limit // 16)) as reserve:
            outcomes.append(job.run(task, Engine(chosen, 1, reserve)))
    return outcomes


def _groups(tasks: Iterable[Task], most: int) -> Iterator[list[Task]]:
    group: list[Task] = []
    for task in tasks:
        group.append(task)
        if len(group) >= most or sum(each.size for each in group) >= _GROUP_BYTES:
            yield group
            group = []
    if group:
        yield group


def connect(scheduler: Scheduler, stack: ExitStack) -> Any:
    """The caller's client, or a new one that `stack` closes."""
    distributed = extras.require("cluster", "--scheduler")
    if isinstance(scheduler, distributed.Client):
        return scheduler
    if not isinstance(scheduler, str):
        raise TypeError(f"scheduler is an address or a distributed.Client, not {scheduler!r}")
    try:
        return stack.enter_context(distributed.Client(scheduler, timeout=10, set_as_default=False))
    except OSError as error:
        raise ConnectionError(f"no Dask scheduler answers at {redacted(scheduler)}") from error


def outcomes(
    client: Any,
    job: Job,
    tasks: Iterable[Task],
    total: int,
    backend: str,
    memory: int | None,
    lost: Callable[[Task], None],
) -> Iterator[Outcome]:
    """Dask repeats a group whose worker dies. If that keeps happening, Dask gives up on every
    group that the worker held; their files are tried again at the end, one at a time, to find the culprit.
    """
    from distributed import KilledWorker, as_completed

    def threads() -> int:
        return max(sum(client.nthreads().values()), 1)

    groups = _groups(tasks, max(min(_GROUP_FILES, total // (4 * threads())), 1))
    suspects: deque[Task] = deque()
    running: dict[Future, list[Task]] = {}
    finished = as_completed(loop=client.loop)
    window = _GROUPS_PER_THREAD * threads()

    def submit(group: list[Task]) -> None:
        work = partial(_run_group, job, group, backend, memory)  # Dask would search arguments for its keys
        future = client.submit(work, key=f"gpucat-{os.urandom(8).hex()}")
        running[future] = group
        finished.add(future)

    try:
        for turn in count():
            window = window if turn % 64 else _GROUPS_PER_THREAD * threads()  # a cluster may grow
            while len(running) < window and (group := next(groups, None)):
                submit(group)
            if alone := not running and bool(suspects):
                submit([suspects.popleft()])
            if not running:
                return
            future = next(finished)
            group = running.pop(future)
            try:
                yield from future.result()
            except KilledWorker:
                if alone:
                    yield Outcome(group[0], group[0].result("failed", "it crashed every worker that tried it"))
                else:
                    suspects.extend(group)
            except Exception as error:
                if future.cancelled():
                    raise ConnectionError("the Dask scheduler was lost; go on with --resume") from error
                yield from (Outcome(task, task.result("failed", f"a worker failed: {cause(error)}")) for task in group)
            for task in group:  # Dask does not tell which groups it repeated
                lost(task)
    finally:
        if running and client.status == "running":
            client.cancel(list(running))
