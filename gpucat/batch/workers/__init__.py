"""Where tasks run: in this process, in a pool of processes, or on a Dask cluster."""

import math
import operator
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from gpucat.batch.workers import cluster
from gpucat.batch.workers.budget import Budget, parse_size
from gpucat.batch.workers.job import Engine, Job, OutcomeT, TaskT, run_group
from gpucat.batch.workers.pool import Pool
from gpucat.system import devices, machine

_LANES_FOR_A_GPU = 3  # one can read and write files while another decodes and a third encodes


def run_here(job: Job[TaskT, OutcomeT], task: TaskT, engine: Engine) -> OutcomeT:
    return devices.on_its_own_thread(engine.backend, lambda: job.finish(list(run_group(job, [task], engine)))[0])


def job_count(jobs: int | None) -> int:
    if jobs is None:
        return machine.cpu_count()
    if operator.index(jobs) < 1:
        raise ValueError(f"jobs must be at least 1, not {jobs}")
    return int(jobs)


@dataclass(frozen=True)
class Resources:
    backends: list[str]  # one for each GPU, or the one CPU backend; on a cluster, what was asked for
    jobs: int
    memory: int | None = None
    client: Any = None  # Dask's

    def run(
        self,
        job: Job[TaskT, OutcomeT],
        tasks: Iterable[TaskT],
        total: int,
        lost: Callable[[TaskT], None] = lambda task: None,
    ) -> Generator[tuple[int, OutcomeT], None, None]:
        """Each task's number and outcome, as they come. `lost` is told of each task whose worker may have died."""
        numbered = enumerate(tasks)
        if self.client:
            yield from cluster.run(self.client, job, numbered, total, self.backends[0], self.memory, lost)
        elif total <= 1:  # a worker would only add its start-up time
            engine = Engine(self.backends[0], self.jobs, lambda _: None)
            for number, task in numbered:
                yield number, run_here(job, task, engine)
        else:
            if self.backends[0].startswith("cuda"):
                processes, lanes = self.backends, min(_LANES_FOR_A_GPU, math.ceil(total / len(self.backends)))
            else:
                processes, lanes = self.backends * min(self.jobs, total), 1
            threads = max(self.jobs // (lanes * len(processes)), 1)
            yield from Pool(job, processes, lanes, threads, Budget(parse_size(self.memory)), lost).run(numbered, total)

    def run_in_order(self, job: Job[TaskT, OutcomeT], tasks: Iterable[TaskT], total: int) -> Iterator[OutcomeT]:
        early: dict[int, OutcomeT] = {}
        wanted = 0
        for number, outcome in self.run(job, tasks, total):
            early[number] = outcome
            while wanted in early:
                yield early.pop(wanted)
                wanted += 1
