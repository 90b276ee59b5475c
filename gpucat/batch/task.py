"""The work on one file, which is the same in this process, in a worker and on a cluster."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from gpucat import backends
from gpucat.batch.recipe import Engine, Findings, Recipe
from gpucat.batch.report import FileResult, Status
from gpucat.batch.storage import store_for
from gpucat.batch.storage.store import StorageOptions
from gpucat.batch.white_sources import WhiteSource
from gpucat.io import codecs, formats
from gpucat.system.errors import cause, redacted


class Task(NamedTuple):
    input: str
    output: str
    name: str  # the output's path within the output folder
    size: int
    state: str  # of the input and the settings; an output that was made from another is out of date
    replace: bool
    white: WhiteSource | None

    def result(self, status: Status, error: str | None = None, **found: Any) -> FileResult:
        return FileResult(redacted(self.input), redacted(self.output), status, error, **found)


class Outcome(NamedTuple):
    task: Task
    result: FileResult
    stamp: str = ""  # of the output


@dataclass(frozen=True)
class Job:
    recipe: Recipe
    storage_options: StorageOptions

    def run(self, task: Task, engine: Engine) -> Outcome:
        """Whatever goes wrong is this file's failure, not the batch's."""
        found = Findings()
        doing = "it cannot be read: "
        try:
            source, target = (store_for(path, self.storage_options) for path in (task.input, task.output))
            with source.open(task.input) as file:
                frames = self.recipe.prepare(file, task.input, task.size, task.white, engine, found)
                written = formats.FORMATS[frames[0].format]
                named = formats.by_suffix(task.output)
                if named and named != written:
                    found.warn(f"despite its name it is {written.title}, and so is the output")
                doing = "the output cannot be written: "
                with target.creating(task.output, task.replace) as out:
                    codecs.write_frames(frames, out, found.warn)
            entry = target.entry(task.output)
        except Exception as error:
            prefix = doing if isinstance(error, OSError) and not isinstance(error, FileExistsError) else ""
            return Outcome(task, task.result("failed", prefix + cause(error)))
        shares = {"clipped": found.clipped / found.pixels, "blown": found.blown / found.pixels}
        details: dict[str, Any] = (
            vars(found) | shares | {"warnings": tuple(found.warnings), "backend": backends.select(engine.backend).name}
        )
        return Outcome(task, task.result("done", **details), f"{entry.size}:{entry.stamp}" if entry else "")
