"""The conversion of one file, which is the same in this process, in a worker and on a cluster."""

import errno
import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from gpucat import backends
from gpucat.batch.convert.recipe import Findings, Recipe
from gpucat.batch.convert.report import FileResult, Status
from gpucat.batch.storage import store_for
from gpucat.batch.storage.store import Draft, StorageOptions, checksum, same_bytes
from gpucat.batch.workers.job import Engine
from gpucat.correction.sources import WhiteSource
from gpucat.io import codecs, formats
from gpucat.system.documents import Fields
from gpucat.system.errors import cause, shown

if TYPE_CHECKING:
    from gpucat.batch.convert.gpu_jpegs import Converted

_READING = "it cannot be read: "
_WRITING = "the output cannot be written: "


class Task(NamedTuple):
    input: str
    output: str
    name: str  # the output's path within the output folder
    size: int  # of the input
    stamp: str  # of the input
    settings: str  # an output that was made with others is out of date
    white: WhiteSource | None
    objection: str | None  # to replacing another file of the output's name; None if that is allowed

    @property
    def state(self) -> str:
        return f"{self.stamp}:{self.settings}"

    def result(self, status: Status, error: str | None = None) -> FileResult:
        return FileResult(shown(self.input), shown(self.output), status, error)


class Outcome(NamedTuple):
    result: FileResult
    line: Fields | None = None  # for the journal


def _line(task: Task, result: FileResult, **more: str) -> Fields:
    return vars(result) | {"name": task.name, "state": task.state, "stamp": ""} | more


class _DraftedOutput(NamedTuple):
    """An output that is whole, and still has its temporary name."""

    task: Task
    draft: Draft
    result: FileResult
    checksums: dict[str, str]


@dataclass(frozen=True)
class ConversionJob:
    """Whatever goes wrong is one file's failure, not the batch's."""

    recipe: Recipe
    storage_options: StorageOptions
    gpu_codecs: bool = False
    keep_dates: bool = False

    def failure(self, task: Task, error: str) -> Outcome:
        result = task.result("failed", error)
        return Outcome(result, _line(task, result))

    def _explained(self, task: Task, error: Exception, doing: str) -> Outcome:
        return self.failure(task, (doing if isinstance(error, OSError) else "") + cause(error))

    def _done(self, task: Task, found: Findings, engine: Engine) -> FileResult:
        assert found.white
        return replace(
            task.result("done"),
            warnings=tuple(found.warnings),
            white=str(found.white),
            xy=found.white.xy,
            expected_error=found.white.expected_error,
            left_alone=found.white.left_alone,
            exposure=found.exposure,
            space=found.space,
            output_space=found.output_space,
            assumed=found.assumed,
            pixels=found.pixels,
            clipped=found.clipped / max(found.pixels, 1),
            blown=found.blown / max(found.pixels, 1),
            backend=backends.select(engine.backend).name,
        )

    def run(self, task: Task, engine: Engine) -> _DraftedOutput | Outcome:
        found = Findings()
        doing = _READING
        draft = None
        checksums = {}
        try:
            source = store_for(task.input, self.storage_options)
            with source.open(task.input) as file:
                frames = self.recipe.open(file, shown(task.input), task.size, engine, found)
                frames = self.recipe.prepare(frames, task.white, engine, found)
                written = formats.FORMATS[frames[0].format]
                if formats.by_suffix(task.output) not in (None, written):
                    found.warn(f"despite its name it is {written.title}, and so is the output")
                doing = _WRITING
                draft = store_for(task.output, self.storage_options).draft(task.output)
                codecs.write_frames(frames, draft.file, found.warn)
                if source.is_local:
                    checksums["input_checksum"] = checksum(file)
            checksums["checksum"] = checksum(draft.file)
            draft.start_flush()
        except BaseException as error:
            if draft:
                draft.discard()
            if not isinstance(error, Exception):
                raise
            return self._explained(task, error, doing)
        return _DraftedOutput(task, draft, self._done(task, found, engine), checksums)

    def _read(self, task: Task) -> bytes:
        with store_for(task.input, self.storage_options).open(task.input) as file:
            return file.read()

    def _write(self, task: Task, converted: "Converted", engine: Engine) -> _DraftedOutput | Outcome:
        draft = None
        try:
            draft = store_for(task.output, self.storage_options).draft(task.output)
            draft.file.write(converted.result)
            checksums = {"checksum": checksum(draft.file), "input_checksum": checksum(io.BytesIO(converted.original))}
            draft.start_flush()
        except OSError as error:
            if draft:
                draft.discard()
            return self._explained(task, error, _WRITING)
        return _DraftedOutput(
            task, draft, replace(self._done(task, converted.found, engine), gpu_codecs=True), checksums
        )

    def run_together(self, tasks: Sequence[Task], engine: Engine) -> Iterator[_DraftedOutput | Outcome]:
        converted = {}
        if self.gpu_codecs:
            from gpucat.batch.convert import gpu_jpegs

            originals = {
                number: gpu_jpegs.Original(shown(task.input), partial(self._read, task), task.white)
                for number, task in enumerate(tasks)
                if formats.by_suffix(task.input) is formats.by_suffix(task.output) is formats.FORMATS["jpeg"]
            }
            converted = gpu_jpegs.convert(originals, self.recipe, engine)
        for number, task in enumerate(tasks):
            yield self._write(task, converted[number], engine) if number in converted else self.run(task, engine)

    def _publish(self, written: _DraftedOutput) -> Outcome:
        """A file that may not be replaced is accepted if it has the same bytes.

        A run that was killed just after it finished a file, or a task that a cluster repeats, leaves such a one.
        """
        task, draft, result, checksums = written
        store = store_for(task.output, self.storage_options)
        if task.objection and store.entry(task.output):
            with store.open(task.output) as theirs:
                if not same_bytes(draft.file, theirs):
                    raise FileExistsError(errno.EEXIST, task.objection)
            draft.discard()
        else:
            draft.publish()
        if self.keep_dates and store.is_local and Path(task.input).is_file() and Path(task.output).is_file():
            original = Path(task.input).stat()
            os.utime(task.output, ns=(original.st_atime_ns, original.st_mtime_ns))
        entry = store.entry(task.output)
        return Outcome(result, _line(task, result, stamp=f"{entry.size}:{entry.stamp}" if entry else "", **checksums))

    def _failed(self, written: _DraftedOutput, error: Exception) -> Outcome:
        written.draft.discard()
        if isinstance(error, FileExistsError):  # nothing was changed, so the journal's last word on it stands
            return Outcome(written.task.result("failed", cause(error)))
        return self._explained(written.task, error, _WRITING)

    def finish(self, group: Sequence[_DraftedOutput | Outcome]) -> list[Outcome]:
        """All are flushed before any is renamed, so that the disk is waited for once."""
        flushed: list[_DraftedOutput | Outcome] = []
        for item in group:
            try:
                if isinstance(item, _DraftedOutput):
                    item.draft.flush()
                flushed.append(item)
            except OSError as error:
                assert isinstance(item, _DraftedOutput)
                flushed.append(self._failed(item, error))
        return [self._published(item) if isinstance(item, _DraftedOutput) else item for item in flushed]

    def _published(self, written: _DraftedOutput) -> Outcome:
        try:
            return self._publish(written)
        except Exception as error:
            return self._failed(written, error)
