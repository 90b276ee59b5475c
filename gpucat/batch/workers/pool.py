"""Running tasks on this machine: a process for each CPU, or a process with several threads for each GPU."""

import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from queue import Empty, SimpleQueue
from typing import Generic, NamedTuple

from gpucat.batch.workers.budget import Budget
from gpucat.batch.workers.channel import CLOSED, CONVERTED, Channel
from gpucat.batch.workers.job import Job, Numbered, OutcomeT, TaskT, in_groups
from gpucat.batch.workers.launch import launch
from gpucat.batch.workers.process import Setup

PATIENCE = 600.0  # seconds for a file, and as long again for each 100 MB that it needs
_GROUP_FILES = 32
_GROUP_BYTES = 2 << 20
_GPU_GROUP_BYTES = 16 << 20  # its codecs take a group at once
_MOST_ALLOWANCE = 64 << 20
_ROOMY = 1 << 30  # of budget for each process, which then keeps the memory that it has used
_WAKE_SECONDS = 0.2  # a wait without an end cannot be interrupted on Windows


class _GroupStarted(NamedTuple):
    """A lane has taken a group from the queue."""


class _WorkerDied(NamedTuple):
    numbers: list[int]  # of the tasks that the worker held
    reason: str


def _how_it_ended(status: int) -> str:
    if not status:
        return "its worker ended"
    if -status not in set(signal.Signals):
        return f"its worker ended with exit status {status}"
    name = signal.Signals(-status).name
    return f"its worker ended with {name}" + (", perhaps for lack of memory" if name == "SIGKILL" else "")


class _WorkerHandle:
    """The main process's end of a worker. Its outcomes and its death are put on `events`."""

    def __init__(self, setup: Setup, events: SimpleQueue[object]) -> None:
        self._events = events
        self._process = launch(setup)
        self._channel = Channel(self._process.incoming, self._process.outgoing, setup.lanes)
        self._held: set[int] = set()
        self._holding = threading.Lock()
        self._reason = ""
        self.is_dead = False

    def listen(self) -> None:
        self._channel.listen(self._deliver, self._report_death)

    def _deliver(self, outcomes: list[tuple[int, object]]) -> None:
        with self._holding:
            self._held.difference_update(number for number, _ in outcomes)
        self._events.put(outcomes)

    def _report_death(self) -> None:
        status = self._process.kill()
        self._channel.close()
        with self._holding:
            self.is_dead = True
            self._events.put(_WorkerDied(sorted(self._held), self._reason or _how_it_ended(status)))

    def run(self, lane: int, group: list[Numbered[TaskT]], reserve: Callable[[int], None]) -> bool:
        """Returns once the group is converted, or the worker has died. False if it was dead already."""
        with self._holding:
            if self.is_dead:
                return False
            self._held.update(number for number, _ in group)
        self._channel.send(lane, group)
        size = sum(task.size for _, task in group)
        patience = PATIENCE * (1 + size / 1e8)
        try:
            while (need := self._channel.receive(lane, patience)) not in (CONVERTED, CLOSED):
                reserve(need)
                patience = PATIENCE * (1 + max(need, size) / 1e8)
                self._channel.send(lane, True)
        except Empty:
            self._reason = f"it gave no result in {patience:.0f} s"
            self.stop()
            while self._channel.receive(lane) is not CLOSED:
                pass
        return True

    def stop(self) -> None:
        self._process.kill()


class Pool(Generic[TaskT, OutcomeT]):
    """`backends` has one entry for each process. `lost` is told of each task whose worker was killed.

    The caller's thread plans, queues groups and takes outcomes. A thread for each lane hands the groups over.
    """

    def __init__(
        self,
        job: Job[TaskT, OutcomeT],
        backends: Sequence[str],
        lanes: int,
        threads: int,
        budget: Budget,
        lost: Callable[[TaskT], None],
    ) -> None:
        self._job = job
        self._budget = budget
        self._lost = lost
        self._width = lanes * len(backends)
        allowance = min(budget.limit // (4 * self._width), _MOST_ALLOWANCE)
        roomy = budget.limit >= len(backends) * _ROOMY
        self._setups = [Setup(job, backend, lanes, threads, allowance, roomy) for backend in backends]
        self._groups: SimpleQueue[list[Numbered[TaskT]] | None] = SimpleQueue()
        self._events: SimpleQueue[object] = SimpleQueue()
        self._workers: list[_WorkerHandle] = []
        self._starting = threading.Lock()
        self._stopped = False
        self._unfinished: dict[int, TaskT] = {}

    def _start(self) -> None:
        self._workers += (_WorkerHandle(setup, self._events) for setup in self._setups)  # before there is any thread
        for slot, worker in enumerate(self._workers):
            worker.listen()
            for lane in range(self._setups[slot].lanes):
                threading.Thread(target=self._serve, args=(slot, lane), daemon=True).start()

    def _living_worker(self, slot: int) -> _WorkerHandle | None:
        with self._starting:
            if self._stopped:
                return None
            if self._workers[slot].is_dead:
                self._workers[slot] = _WorkerHandle(self._setups[slot], self._events)
                self._workers[slot].listen()
            return self._workers[slot]

    def _serve(self, slot: int, lane: int) -> None:
        try:
            while group := self._groups.get():
                self._events.put(_GroupStarted())
                with self._budget.claim(self._setups[slot].allowance) as reserve:
                    while (worker := self._living_worker(slot)) and not worker.run(lane, group, reserve):
                        pass
        except Exception as error:  # as when no process can be started
            self._events.put(error)

    def _next_event(self) -> object:
        while True:
            try:
                event = self._events.get(timeout=_WAKE_SECONDS)
            except Empty:
                continue
            if isinstance(event, Exception):
                raise event
            return event

    def _run_groups(
        self, groups: Iterator[list[Numbered[TaskT]]], suspects: deque[int]
    ) -> Iterator[tuple[int, OutcomeT]]:
        queued = 0
        while True:
            while queued < self._width and (group := next(groups, None)):
                self._unfinished.update(group)
                self._groups.put(group)
                queued += 1
            if len(self._unfinished) == len(suspects):
                return
            event = self._next_event()
            if isinstance(event, _GroupStarted):
                queued -= 1
            elif isinstance(event, _WorkerDied):
                suspects += event.numbers
            else:
                assert isinstance(event, list)
                for number, outcome in event:
                    del self._unfinished[number]
                    yield number, outcome

    def _run_alone(self, number: int) -> OutcomeT:
        """A death may have been another file's doing, or the system's. A second one is this file's."""
        task = self._unfinished[number]
        self._lost(task)
        self._groups.put([(number, task)])
        while True:
            event = self._next_event()
            if isinstance(event, _WorkerDied) and event.numbers:
                outcome = self._job.failure(task, f"it crashed or hung the decoder twice: {event.reason}")
            elif isinstance(event, list):
                outcome = event[0][1]
            else:
                continue
            del self._unfinished[number]
            return outcome

    def run(self, tasks: Iterable[Numbered[TaskT]], total: int) -> Iterator[tuple[int, OutcomeT]]:
        on_gpu = self._setups[0].backend.startswith("cuda")
        groups = in_groups(tasks, total // self._width, _GROUP_FILES, _GPU_GROUP_BYTES if on_gpu else _GROUP_BYTES)
        first = next(groups, None)
        if first is None:
            return
        suspects: deque[int] = deque()
        try:
            self._start()
            yield from self._run_groups(chain([first], groups), suspects)
            for number in suspects:
                yield number, self._run_alone(number)
        finally:
            with self._starting:
                self._stopped = True
                for worker in self._workers:
                    worker.stop()
            for _ in range(self._width):
                self._groups.put(None)
            for task in self._unfinished.values():
                self._lost(task)
