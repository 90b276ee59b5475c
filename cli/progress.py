"""How far a batch is, on a terminal."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

from . import output

if TYPE_CHECKING:
    from rich.progress import Progress, ProgressColumn, TaskID


def _columns() -> list["ProgressColumn"]:
    from rich import progress, text

    class Rate(progress.ProgressColumn):
        def render(self, task: progress.Task) -> text.Text:
            return text.Text(f"{task.speed:,.1f} {task.description}/s" if task.speed else "")

    return [progress.BarColumn(), progress.MofNCompleteColumn(), Rate(), progress.TimeRemainingColumn()]


@contextmanager
def progress_bar() -> Iterator[Callable[..., None]]:
    """Yields a function to call after each file, with the number of files in all; or with `frames_done`, in a clip."""
    if output.quiet.get() or not sys.stderr.isatty():
        yield lambda total, frames_done=0: None
        return

    @cache  # it starts late, as it has a thread, and workers start sooner from a process that has none
    def started() -> tuple["Progress", "TaskID"]:
        from rich import console, progress

        bar = progress.Progress(*_columns(), console=console.Console(stderr=True), transient=True)
        return stack.enter_context(bar), bar.add_task("", total=None)

    files_done = 0

    def advance(total: int, frames_done: int = 0) -> None:
        nonlocal files_done
        bar, task = started()
        files_done += not frames_done
        bar.update(
            task, completed=frames_done or files_done, total=total, description="frames" if frames_done else "files"
        )

    with ExitStack() as stack:
        yield advance
