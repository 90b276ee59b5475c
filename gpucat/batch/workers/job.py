"""What workers are given to do."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, TypeVar

_GROUPS_PER_LANE = 4  # at least, so that no lane is left with much at the end


class Engine(NamedTuple):
    """How the work is run. It does not change the result by more than the accuracy contract allows."""

    backend: str
    threads: int
    reserve: Callable[[int], None]  # is told the bytes that a file needs, and returns once they may be used
    count_frames: Callable[[int, int], object] = lambda done, total: None  # of a clip


class Sized(Protocol):
    @property
    def size(self) -> int:
        """The bytes that the task reads."""


TaskT = TypeVar("TaskT", bound=Sized)
OutcomeT = TypeVar("OutcomeT")
_Task_contra = TypeVar("_Task_contra", contravariant=True)


class Job(Protocol[_Task_contra, OutcomeT]):
    """It is pickled to each worker, and raises nothing for a bad file."""

    def run(self, task: _Task_contra, engine: Engine) -> Any:
        """The work that needs a processor. What it returns goes to `finish`, in the same process."""

    def finish(self, group: Sequence[Any]) -> list[OutcomeT]:
        """The work that waits for a disk, for several tasks at once."""

    def failure(self, task: _Task_contra, error: str) -> OutcomeT:
        """The outcome of a task whose worker was lost."""


def run_group(job: Job[TaskT, Any], tasks: Sequence[TaskT], engine: Engine) -> Iterator[Any]:
    """`run` for each task. A job that gains from seeing them all at once has `run_together`."""
    if hasattr(job, "run_together"):
        yield from job.run_together(tasks, engine)
    else:
        yield from (job.run(task, engine) for task in tasks)


Numbered = tuple[int, TaskT]


def in_groups(
    tasks: Iterable[Numbered[TaskT]], per_lane: int, most_files: int, most_bytes: int
) -> Iterator[list[Numbered[TaskT]]]:
    """Enough work at a time to hide the cost of handing it over. `per_lane` is each lane's share of all tasks."""
    most_files = max(min(most_files, per_lane // _GROUPS_PER_LANE), 1)
    group = []
    size = 0
    for number, task in tasks:
        group.append((number, task))
        size += task.size
        if len(group) == most_files or size >= most_bytes:
            yield group
            group = []
            size = 0
    if group:
        yield group
