"""The conversion of one file, which is the same in this process, in a worker and on a cluster."""

import errno
import io
import os
import shutil
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, NamedTuple

from gpucat import backends
from gpucat.backends.runner import Call
from gpucat.batch.convert.recipe import Recipe
from gpucat.batch.convert.report import FileResult, Status
from gpucat.batch.storage import store_for
from gpucat.batch.storage.store import Draft, StorageOptions, Store, checksum, same_bytes
from gpucat.batch.workers.job import Engine
from gpucat.correction.applying import LEFT_AS_DATA, FileStatistics, corrected, decide
from gpucat.correction.deciding import Correction
from gpucat.correction.sources import WhiteSource
from gpucat.io import codecs, formats, videos
from gpucat.io.frame import Frame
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

    @property
    def is_jpeg_to_jpeg(self) -> bool:
        return formats.by_suffix(self.input) is formats.by_suffix(self.output) is formats.FORMATS["jpeg"]

    def result(self, status: Status, error: str | None = None) -> FileResult:
        return FileResult(shown(self.input), shown(self.output), status, error)

    def done(
        self, old: Frame, new: Frame, correction: Correction, counted: FileStatistics, engine: Engine
    ) -> FileResult:
        white = correction.white
        pixels = max(counted.pixels, 1)
        return FileResult(
            shown(self.input),
            shown(self.output),
            "done",
            warnings=tuple(counted.warnings),
            white=str(white),
            xy=white.xy,
            expected_error=white.expected_error,
            left_alone=white.left_alone,
            exposure=correction.stops,
            space=old.space.name,
            output_space=new.space.name,
            assumed=old.assumed,
            pixels=counted.pixels,
            clipped=counted.clipped / pixels,
            blown=counted.blown / pixels,
            backend=backends.select(engine.backend).name,
        )


class Outcome(NamedTuple):
    result: FileResult
    line: Fields | None = None  # for the journal


def _line(task: Task, result: FileResult, **more: str) -> Fields:
    return vars(result) | {"name": task.name, "state": task.state, "stamp": ""} | more


def _copy(frames: list[Frame], file: BinaryIO, new_file: Callable[[], BinaryIO], statistics: FileStatistics) -> None:
    """Every pixel is decoded first, so that a damaged file is refused as it would be otherwise."""
    for frame in (level for page in frames for level in (page, *page.levels)):
        statistics.pixels += sum(piece.shape[0] * piece.shape[1] for piece in frame.decode())
        if frame.is_data:
            statistics.warn(LEFT_AS_DATA)
    file.seek(0)
    shutil.copyfileobj(file, new_file())


@contextmanager
def _unchanged(file: BinaryIO, store: Store) -> Iterator[None]:
    """The journal's checksum must be that of the bytes that were converted."""
    if not store.is_local:
        yield
        return
    before = os.fstat(file.fileno())
    yield
    after = os.fstat(file.fileno())
    if (before.st_size, before.st_mtime_ns, before.st_ctime_ns) != (
        after.st_size,
        after.st_mtime_ns,
        after.st_ctime_ns,
    ):
        raise ValueError("it was saved again while it was being converted; convert it again, as --resume will")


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

    def _conversion(
        self, task: Task, file: BinaryIO, engine: Engine, new_file: Callable[[], BinaryIO]
    ) -> Generator[None, None, FileResult]:
        statistics = FileStatistics()
        frames = self.recipe.frames(file, shown(task.input), engine, statistics.warn)
        needed = self.recipe.bytes_needed(frames, task.size)
        if isinstance(frames[0].storage, videos.ClipSample):
            from gpucat.batch.convert import clips

            files = clips.ClipFiles(file, new_file, shown(task.input), task.output)
            correction, copied = clips.convert(files, self.recipe, task.white, engine, statistics)
            return replace(task.done(frames[0], frames[0], correction, statistics, engine), copied=copied)
        if videos.is_video(task.output):
            raise ValueError("it is a picture, so the output's name must be a picture's too")
        of_rewriting = list(statistics.warnings)  # headers warn of what a new file would lose
        written = self.recipe.output.target(frames[0])
        if formats.by_suffix(task.output) not in (None, written):
            statistics.warn(f"despite its name it is {written.title}, and so is the output")
        yield
        engine.reserve(needed)
        frames, correction = decide(frames, self.recipe.settings, task.white, statistics)
        if self.recipe.copies(frames, correction):
            for warning in of_rewriting:
                del statistics.warnings[warning]
            _copy(frames, file, new_file, statistics)
            return replace(task.done(frames[0], frames[0], correction, statistics, engine), copied=True)
        new = corrected(frames, correction, self.recipe.output, Call(engine.backend, engine.threads), statistics)
        if not (correction.measured_on or self.recipe.settings.brightens):  # so nothing has been decoded yet
            yield
        codecs.write_frames(new, new_file(), statistics.warn)
        return task.done(frames[0], new[0], correction, statistics, engine)

    def _stages(self, task: Task, engine: Engine) -> Iterator[_DraftedOutput | Outcome | None]:
        """It pauses with None between stages, and holds no pixels then. The last item is the result."""
        doing = _READING
        drafts: list[Draft] = []

        def new_file() -> BinaryIO:
            nonlocal doing
            doing = _WRITING
            drafts.append(store_for(task.output, self.storage_options).draft(task.output))
            return drafts[0].file

        checksums = {}
        try:
            source = store_for(task.input, self.storage_options)
            with source.open(task.input) as file, _unchanged(file, source):
                result = yield from self._conversion(task, file, engine, new_file)
                yield None
                if source.is_local:
                    checksums["input_checksum"] = checksum(file)
            (draft,) = drafts
            checksums["checksum"] = checksum(draft.file)
            draft.start_flush()
        except BaseException as error:
            for draft in drafts:
                draft.discard()
            if not isinstance(error, Exception):
                raise
            yield self._explained(task, error, doing)
        else:
            yield _DraftedOutput(task, draft, result, checksums)

    def run(self, task: Task, engine: Engine) -> _DraftedOutput | Outcome:
        return next(filter(None, self._stages(task, engine)))

    def _in_step(self, tasks: Sequence[Task], engine: Engine) -> list[_DraftedOutput | Outcome]:
        """All go through each stage together, whose code then stays in the processor's cache."""
        running = {number: self._stages(task, engine) for number, task in enumerate(tasks)}
        results = {}
        while running:
            for number, stages in list(running.items()):
                if result := next(stages):
                    results[number] = result
                    del running[number]
        return [results[number] for number in range(len(tasks))]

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
        result = task.done(converted.old, converted.new, converted.correction, converted.statistics, engine)
        return _DraftedOutput(task, draft, replace(result, gpu_codecs=True), checksums)

    def run_together(self, tasks: Sequence[Task], engine: Engine) -> Iterator[_DraftedOutput | Outcome]:
        converted: dict[int, Converted] = {}
        failures: dict[int, str] = {}
        if self.gpu_codecs:
            from gpucat.batch.convert import gpu_jpegs

            originals = {
                number: gpu_jpegs.Original(shown(task.input), partial(self._read, task), task.white)
                for number, task in enumerate(tasks)
                if task.is_jpeg_to_jpeg
            }
            converted, failures = gpu_jpegs.convert(originals, self.recipe, engine)
        others = iter(self._in_step([task for number, task in enumerate(tasks) if number not in converted], engine))
        for number, task in enumerate(tasks):
            item = self._write(task, converted[number], engine) if number in converted else next(others)
            if number in failures and isinstance(item, _DraftedOutput):
                warning = f"the GPU's codecs failed, so the CPU's took over ({failures[number]})"
                item = item._replace(result=replace(item.result, warnings=(*item.result.warnings, warning)))
            yield item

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
