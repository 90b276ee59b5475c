"""Running tasks on this machine: a process for each CPU, or a process with several threads for each GPU."""

import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from itertools import islice
from queue import Empty, SimpleQueue

from gpucat.batch.task import Job, Outcome, Task
from gpucat.batch.workers.budget import Budget
from gpucat.batch.workers.channel import CLOSED, Channel

# Workers are started afresh, as CUDA does not survive a fork, and without the caller's main module.
_START = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
import gpucat.batch.workers.process
gpucat.batch.workers.process.serve(sys.stdin.buffer)
"""
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
# glibc would give each image's memory back and fault it in again for the next, at a tenth of a JPEG's time.
_KEEP_MEMORY = {"MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(256 << 20)}
PATIENCE = 600.0  # seconds for a file, and as long again for each 100 MB that it needs


class _DiedError(Exception):
    pass


class _Worker:
    def __init__(self, job: Job, backend: str, lanes: int, threads: int, roomy: bool) -> None:
        environment = dict(os.environ) | _ONE_THREAD | (_KEEP_MEMORY if roomy else {})
        pipe = subprocess.PIPE  # in a session of its own, it does not hear Ctrl-C: the main process ends it
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=pipe,
            stdout=pipe,
            env=environment,
            start_new_session=True,
        )
        assert process.stdin and process.stdout
        with suppress(OSError):
            process.stdin.write(pickle.dumps(sys.path) + pickle.dumps((job, backend, lanes, threads)))
        self.channel = Channel(process.stdout, process.stdin, lanes, on_close=process.stdout.close)

    def run(self, lane: int, task: Task, reserve: Callable[[int], None]) -> Outcome:
        self.channel.send(lane, task)
        patience = PATIENCE
        try:
            while isinstance(message := self.channel.receive(lane, patience), int):
                reserve(message)
                patience = PATIENCE * (1 + max(message, task.size) / 1e8)
                self.channel.send(lane, True)
        except Empty:
            self.stop()
            raise _DiedError(f"it gave no result in {patience:.0f} s") from None
        if message is CLOSED:
            status = self.stop()
            how = signal.Signals(-status).name if -status in set(signal.Signals) else f"exit status {status}"
            raise _DiedError(f"its worker ended with {how}" + ", perhaps for lack of memory" * (how == "SIGKILL"))
        outcome: Outcome = message
        return outcome

    def stop(self) -> int:
        self.channel.closed = True
        self._process.kill()
        with suppress(OSError):
            self._process.stdin.close()  # type: ignore[union-attr]
        return self._process.wait()


class Pool:
    """`backends` has one entry for each process. `lost` is told of each task whose worker was killed."""

    def __init__(
        self, job: Job, backends: Sequence[str], lanes: int, threads: int, budget: Budget, lost: Callable[[Task], None]
    ) -> None:
        self._job = job
        self._backends = backends
        self._lanes = lanes
        self._threads = threads
        self._budget = budget
        self._lost = lost
        self._workers: dict[object, _Worker] = {}
        self._starting = threading.Lock()
        self._stopped = False
        self._free: SimpleQueue[tuple[int, int]] = SimpleQueue()
        for lane in range(lanes):
            for slot in range(len(backends)):
                self._free.put((slot, lane))

    def _worker(self, key: object, slot: int, lanes: int) -> _Worker:
        with self._starting:
            if self._stopped:
                raise _DiedError("the run was stopped")
            worker = self._workers.get(key)
            if worker is None or worker.channel.closed:
                if worker:
                    worker.stop()
                roomy = self._budget.limit >= len(self._backends) << 30
                worker = self._workers[key] = _Worker(self._job, self._backends[slot], lanes, self._threads, roomy)
            return worker

    def _run(self, task: Task) -> Outcome:
        slot, lane = self._free.get()
        try:
            with suppress(_DiedError), self._budget.claim(min(task.size, self._budget.limit // 16)) as reserve:
                return self._worker(slot, slot, self._lanes).run(lane, task, reserve)
            self._lost(task)
            return self._run_alone(task, slot)
        finally:
            self._free.put((slot, lane))

    def _run_alone(self, task: Task, slot: int) -> Outcome:
        """The death may have been another file's doing, or the system's. A second one is this file's."""
        try:
            with self._budget.claim(0) as reserve:
                return self._worker(task.name, slot, 1).run(0, task, lambda _: reserve(self._budget.limit))
        except _DiedError as error:
            return Outcome(task, task.result("failed", f"it crashed or hung the decoder twice: {error}"))
        finally:
            with self._starting:
                if worker := self._workers.pop(task.name, None):
                    worker.stop()

    def outcomes(self, tasks: Iterable[Task]) -> Iterator[Outcome]:
        tasks = iter(tasks)
        count = self._lanes * len(self._backends)
        running: set[Future[Outcome]] = set()
        executor = ThreadPoolExecutor(count)
        try:
            while running := running | {
                executor.submit(self._run, task) for task in islice(tasks, 2 * count - len(running))
            }:
                done, running = wait(running, return_when=FIRST_COMPLETED)
                yield from (future.result() for future in done)
        finally:
            executor.shutdown(wait=False, cancel_futures=True)
            with self._starting:
                self._stopped = True
                for worker in self._workers.values():
                    worker.stop()
            executor.shutdown()
