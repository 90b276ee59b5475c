"""Running tasks on a Dask cluster. Workers read and write the files themselves."""

import os
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import cache, partial
from itertools import count
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, Protocol

from gpucat.backends import cpu
from gpucat.batch.convert import routes
from gpucat.batch.workers.budget import Budget
from gpucat.batch.workers.job import Engine, Job, Numbered, OutcomeT, TaskT, in_groups
from gpucat.system import extras, machine
from gpucat.system.errors import cause, redacted

if TYPE_CHECKING:
    from distributed import Future

WORKER_WAIT = 60.0  # seconds, for a cluster that has none
_QUIET_WAIT = 2.0  # seconds before that is mentioned, as a worker that died is soon replaced
_GROUP_FILES = 32  # enough work to hide the scheduler's millisecond a task
_GROUP_BYTES = 32 << 20
_GROUPS_PER_THREAD = 3


class Client(Protocol):
    """What marks a `distributed.Client`, whose package need not be installed."""

    def scheduler_info(self) -> object: ...


Scheduler = str | Client


@cache
def _budget(limit: int) -> Budget:
    """One for all the threads of a worker."""
    return Budget(limit)


@cache
def _backend_here(backend: str) -> str:
    """A cluster's workers use the CPU's codecs, so `auto` takes a GPU only where there is no CPU extension."""
    return routes.choose("cpu" if backend == "auto" and cpu.instruction_sets() else backend).backends[0]


def _run_group(
    job: Job[TaskT, OutcomeT], group: list[Numbered[TaskT]], backend: str, memory: int | None
) -> list[tuple[int, OutcomeT]]:
    from distributed import get_worker

    budget = _budget(memory or (get_worker().memory_manager.memory_limit or machine.memory()) // 2)
    chosen = _backend_here(backend)
    unfinished = []
    for _, task in group:
        with budget.claim(min(task.size, budget.limit // 16)) as reserve:
            unfinished.append(job.run(task, Engine(chosen, 1, reserve)))
    return [(number, outcome) for (number, _), outcome in zip(group, job.finish(unfinished), strict=True)]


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


def _threads(client: Any) -> int:
    return int(sum(client.nthreads().values()))


def _next_finished(client: Any, finished: "SimpleQueue[Future]") -> "Future":
    last_seen = time.monotonic()  # a worker
    warned = False
    while True:
        with suppress(Empty):
            return finished.get(timeout=_QUIET_WAIT / 4)
        if _threads(client):
            last_seen = time.monotonic()
        waited = time.monotonic() - last_seen
        if waited > _QUIET_WAIT and not warned:
            warnings.warn(f"the Dask cluster has no workers; waiting up to {WORKER_WAIT:g} s for one", stacklevel=2)
            warned = True
        if waited > WORKER_WAIT:
            advice = "start one with `dask worker`, and go on with --resume"
            raise ConnectionError(f"the Dask cluster had no workers for {WORKER_WAIT:g} s; {advice}")


def run(
    client: Any,
    job: Job[TaskT, OutcomeT],
    tasks: Iterable[Numbered[TaskT]],
    total: int,
    backend: str,
    memory: int | None,
    lost: Callable[[TaskT], None],
) -> Iterator[tuple[int, OutcomeT]]:
    """Dask repeats a group whose worker dies. If that keeps happening, Dask gives up on every
    group that the worker held; their files are tried again at the end, one at a time, to find the culprit.
    """
    from distributed import KilledWorker

    groups = in_groups(tasks, total // max(_threads(client), 1), _GROUP_FILES, _GROUP_BYTES)
    suspects: deque[Numbered[TaskT]] = deque()
    running: dict[Future, list[Numbered[TaskT]]] = {}
    finished: SimpleQueue[Future] = SimpleQueue()

    def submit(group: list[Numbered[TaskT]]) -> None:
        work = partial(_run_group, job, group, backend, memory)  # Dask would search arguments for its keys
        future = client.submit(work, key=f"gpucat-{os.urandom(8).hex()}")
        running[future] = group
        future.add_done_callback(finished.put)

    def failures(group: list[Numbered[TaskT]], error: str) -> list[tuple[int, OutcomeT]]:
        return [(number, job.failure(task, error)) for number, task in group]

    try:
        for turn in count():
            if turn % 64 == 0:  # a cluster may grow
                window = _GROUPS_PER_THREAD * max(_threads(client), 1)
            while len(running) < window and (group := next(groups, None)):
                submit(group)
            if alone := not running and bool(suspects):
                submit([suspects.popleft()])
            if not running:
                return
            future = _next_finished(client, finished)
            group = running.pop(future)
            try:
                yield from future.result()
            except KilledWorker:
                if alone:
                    yield from failures(group, "it crashed every worker that tried it")
                else:
                    suspects.extend(group)
            except Exception as error:
                if future.cancelled():
                    raise ConnectionError("the Dask scheduler was lost; go on with --resume") from error
                yield from failures(group, f"a worker failed: {cause(error)}")
            for _, task in group:  # Dask does not tell which groups it repeated
                lost(task)
    finally:
        if running and client.status == "running":
            client.cancel(list(running))
