"""Deciding what becomes of each file. The plan lies in a temporary database, not in memory."""

import os
import sqlite3
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import PurePosixPath

from gpucat.batch.convert import history
from gpucat.batch.convert.destination import Destination
from gpucat.batch.convert.recipe import Recipe, digest
from gpucat.batch.convert.report import FileResult, Status
from gpucat.batch.convert.task import Outcome, Task
from gpucat.batch.inputs import Found
from gpucat.batch.shoots import OwnWhites, Shot
from gpucat.batch.storage.store import Entry
from gpucat.correction.shoots import SharedWhites
from gpucat.correction.tables import NOT_LISTED
from gpucat.io import formats, videos
from gpucat.system.documents import Fields
from gpucat.system.errors import shown

EXISTS = "the output exists; pass --overwrite to replace it, or --resume to go on with an earlier run"
SAME_OUTPUT = "would be written to the same output; convert the two kinds apart, or leave one out with --exclude"
_APPEARED = "the output exists and differs; pass --overwrite to replace it"
_SHORT_BATCH = 256
_FEW_OUTPUTS = 32
# `folded` is the same for any two names that some file system takes for one.
SCHEMA = f"""
    CREATE TABLE images (name, folded, path, relative, size, stamp, identity, UNIQUE (folded, name, identity));
    CREATE TABLE others (path, error, identity, reason);
    CREATE INDEX images_by_identity ON images (identity);
    CREATE INDEX others_by_identity ON others (identity);
    {history.SCHEMA}
"""


def _output_name(relative: str, named: formats.Format | None, wanted: str | None) -> str:
    target = wanted or (named and named.written_as)
    if not target or videos.is_video(relative) or (named and named.name == target):
        return relative
    path = PurePosixPath(relative)
    return str(path.with_suffix("") if named else path) + formats.FORMATS[target].suffix


class Plan:
    """Paths are stored as bytes, since a file's name need not be valid text."""

    def __init__(self, db: sqlite3.Connection, recipe: Recipe, fingerprint: str, to: Destination) -> None:
        self._db = db
        self.recipe = recipe
        self._to = to
        self.fingerprint = fingerprint
        self.heading: Fields = {"settings": recipe.to_json()}  # for the journal
        self.whites: OwnWhites | None = None
        self.redone = 0  # outputs that are made again, as the settings have changed
        self._protected: set[str] = set()
        self._history = history.History(db)
        self.formats: set[formats.Format] = set()  # of the inputs, by their names

    def add(self, inputs: Iterable[Found]) -> None:
        for entry, relative, is_image, error, reason in inputs:
            path = os.fsencode(entry.path)
            if error or not is_image:
                row = path, error and os.fsencode(error), entry.identity, reason
                self._db.execute("INSERT INTO others VALUES (?, ?, ?, ?)", row)
                continue
            if named := formats.by_suffix(relative):
                self.formats.add(named)
            name = self._to.file or _output_name(relative, named, self.recipe.output.format)
            folded = unicodedata.normalize("NFD", name).casefold()
            names = os.fsencode(name), os.fsencode(folded), path, os.fsencode(relative)
            facts = entry.size, entry.stamp, entry.identity
            self._db.execute("INSERT OR IGNORE INTO images VALUES (?, ?, ?, ?, ?, ?, ?)", (*names, *facts))

    def share(self, whites: SharedWhites) -> None:
        """Gives all the files these, in place of each one's own."""
        self.heading["together"] = whites.to_json() | {"fingerprint": self.fingerprint}
        self.recipe = replace(self.recipe, settings=replace(self.recipe.settings, source=whites))
        self.fingerprint = digest(self.recipe.to_json())

    def protect(self, identities: Iterable[str]) -> None:
        """Files that are read without being converted, such as a reference picture."""
        self._protected.update(identities)

    def remember(self, records: Iterable[Fields]) -> None:
        self._history.remember(records)
        # Where outputs lie beside their inputs, those of the earlier run are not inputs of this one.
        own = "path = CAST(? || relative AS BLOB) AND relative IN (SELECT name FROM finished)"
        self._db.execute(f"DELETE FROM images WHERE {own}", (os.fsencode(self._to.folder + "/"),))

    def shots(self) -> Iterator[Shot]:
        for path, relative, size in self._db.execute("SELECT path, relative, size FROM images ORDER BY path"):
            yield Shot(os.fsdecode(path), os.fsdecode(relative), size)

    def _count(self, rows: str) -> int:
        return int(self._db.execute(f"SELECT COUNT(*) FROM {rows}").fetchone()[0])

    @property
    def images(self) -> int:
        return self._count("images")

    @property
    def files(self) -> int:
        return self.images + self._count("others")

    @property
    def is_empty(self) -> bool:
        return not self.images and not self._count("others WHERE error IS NOT NULL")

    def skips(self, reason: str) -> bool:
        return bool(self._db.execute("SELECT 1 FROM others WHERE reason = ?", (reason,)).fetchone())

    def __iter__(self) -> Iterator[Task | Outcome]:
        """A task for each file that needs work, and the outcome of each that needs none."""
        for path, error, _, reason in self._db.execute("SELECT * FROM others"):
            status: Status = "failed" if error else "skipped"
            result = FileResult(shown(os.fsdecode(path)), None, status, error and os.fsdecode(error), reason=reason)
            yield Outcome(result, vars(result) if error or not self._to.resume else None)
        # One listing of an object store's folder spares a request for each output, but may be far the larger.
        existing = self._to.store.entry if self.images <= _FEW_OUTPUTS else self._to.store.lookup(self._to.folder)
        # A short batch ends sooner if no large file is left for last. A long one is read in the disk's order.
        order = "size DESC, name" if self.images <= _SHORT_BATCH else "folded, name, identity"
        query = f"SELECT name, folded, path, relative, size, stamp FROM images ORDER BY {order}"
        for name, folded, path, relative, size, stamp in self._db.execute(query):
            task = self._task(os.fsdecode(path), os.fsdecode(relative), os.fsdecode(name), size, stamp)
            yield self._decide(task, folded, existing(task.output))

    def _task(self, source: str, relative: str, name: str, size: int, stamp: str) -> Task:
        white = self.whites.find(source, relative) if self.whites else None
        settings = self.fingerprint
        if white:
            settings += f":{white}"
        objection = None if self._to.overwrite else _APPEARED
        return Task(source, self._to.path_of(name), name, size, f"{size}:{stamp}", settings, white, objection)

    @cached_property
    def _spelling(self) -> Callable[[str], str]:
        return self._to.store.spelling(self._to.folder)

    def _rival(self, task: Task, folded: bytes) -> str | None:
        """Another input that would be written to the same file."""
        query = "SELECT name, path FROM images WHERE folded = ? AND path != ?"
        for row in self._db.execute(query, (folded, os.fsencode(task.input))):
            name, path = map(os.fsdecode, row)
            if name == task.name or self._spelling(name) == self._spelling(task.name):
                return path
        return None

    def _is_input(self, entry: Entry) -> bool:
        if entry.identity in self._protected:
            return True
        query = "SELECT 1 FROM images WHERE identity = ?1 UNION ALL SELECT 1 FROM others WHERE identity = ?1"
        return bool(entry.identity and self._db.execute(query, (entry.identity,)).fetchone())

    def _refusal(self, task: Task, folded: bytes, there: Entry | None) -> str | None:
        if rival := self._rival(task, folded):
            return f"{shown(rival)} {SAME_OUTPUT}"
        if there and self._is_input(there):
            return "the output would overwrite an input"
        if there and there.kind in ("folder", "other"):
            return "the output's name is taken by something that is not a file"
        if there and there.kind != "file" and not os.path.islink(there.path):  # noqa: PTH114
            return f"the output cannot be written: {there.kind}"
        if self.whites and not task.white and self.whites.may_hide(task.name):
            return "the table of whites is not Unicode, so it may list this name in another code page; save it as UTF-8"
        if self.whites and not task.white and not self.recipe.settings.source:
            return NOT_LISTED
        return EXISTS if there and not (self._to.overwrite or self._to.resume) else None

    def _decide(self, task: Task, folded: bytes, there: Entry | None) -> Task | Outcome:
        if refusal := self._refusal(task, folded, there):
            result = task.result("failed", refusal)
            return Outcome(result, None if there else vars(result))  # a file that is left keeps its last line
        if not (there and self._to.resume):
            return task
        state = self._history.judge(task, there)
        if state.is_current:
            return Outcome(task.result("kept"), state.new_line)
        self.redone += state.has_other_settings
        return task._replace(objection=None if self._to.overwrite else state.objection)
