"""Deciding, before any work, what becomes of each file. The plan lies in a temporary database, not in memory."""

import os
import sqlite3
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath

from gpucat.batch.inputs import Found
from gpucat.batch.recipe import Recipe
from gpucat.batch.report import FileResult
from gpucat.batch.storage.store import Entry, Store
from gpucat.batch.task import Task
from gpucat.batch.white_sources import Known
from gpucat.batch.white_table import WhiteTable
from gpucat.io import formats
from gpucat.system.errors import redacted

EXISTS = "the output exists; pass --overwrite to replace it, or --resume to go on with an earlier run"
SCHEMA = """
    CREATE TABLE images (name, path, relative, size, stamp, identity, UNIQUE (name, identity));
    CREATE TABLE others (path, error, identity);
    CREATE TABLE finished (name PRIMARY KEY, state, stamp) WITHOUT ROWID;
    CREATE INDEX images_by_identity ON images (identity);
    CREATE INDEX others_by_identity ON others (identity);
"""


@dataclass(frozen=True)
class Destination:
    store: Store
    folder: str
    file: str | None  # the name of the one output, if the user gave one
    overwrite: bool
    resume: bool


def _output_name(relative: str, wanted: str | None) -> str:
    named = formats.by_suffix(relative)
    target = wanted or (named and named.written_as)
    if not target or (named and named.name == target):
        return relative
    path = PurePosixPath(relative)
    return str(path.with_suffix("") if named else path) + formats.FORMATS[target].suffix


class Plan:
    """Paths are stored as bytes, since a file's name need not be valid text."""

    def __init__(self, db: sqlite3.Connection, recipe: Recipe, to: Destination, listing: WhiteTable | None) -> None:
        self._db = db
        self._recipe = recipe
        self._to = to
        self._listing = listing
        self._formats: set[formats.Format | None] = set()

    def add(self, inputs: Iterable[Found]) -> None:
        for entry, relative, is_image, error in inputs:
            path = os.fsencode(entry.path)
            if error or not is_image:
                self._db.execute(
                    "INSERT INTO others VALUES (?, ?, ?)", (path, error and os.fsencode(error), entry.identity)
                )
                continue
            name = self._to.file or _output_name(relative, self._recipe.output.format)
            row = os.fsencode(name), path, os.fsencode(relative), entry.size, entry.stamp, entry.identity
            self._db.execute("INSERT OR IGNORE INTO images VALUES (?, ?, ?, ?, ?, ?)", row)
            self._formats.add(formats.by_suffix(relative))

    def some_record_their_white(self) -> bool:
        return any(entry and entry.rules.records_white for entry in self._formats)

    def remember(self, finished: Iterable[tuple[str, str, str]]) -> None:
        rows = ((os.fsencode(name), state, stamp) for name, state, stamp in finished)
        self._db.executemany("INSERT OR REPLACE INTO finished VALUES (?, ?, ?)", rows)
        # Where outputs lie beside their inputs, those of the earlier run are not inputs of this one.
        own = "path = CAST(? || relative AS BLOB) AND relative IN (SELECT name FROM finished)"
        self._db.execute(f"DELETE FROM images WHERE {own}", (os.fsencode(self._to.folder + "/"),))

    def count(self, table: str, where: str = "1") -> int:
        return int(self._db.execute(f"SELECT COUNT(*) FROM {table} WHERE {where}").fetchone()[0])

    def __iter__(self) -> Iterator[Task | FileResult]:
        """A task for each file that needs work, and the result of each that needs none."""
        for path, error, _ in self._db.execute("SELECT * FROM others"):
            yield FileResult(
                redacted(os.fsdecode(path)), None, "failed" if error else "skipped", error and os.fsdecode(error)
            )
        existing = self._to.store.lookup(self._to.folder)
        # A short batch ends sooner if no large file is left for last. A long one is read in the disk's order.
        order = "size DESC, name" if self.count("images") <= 256 else "name, identity"
        for name, path, relative, size, stamp, _ in self._db.execute(f"SELECT * FROM images ORDER BY {order}"):
            source = os.fsdecode(path)
            output = f"{self._to.folder}/{os.fsdecode(name)}"
            white = self._listing.find(source, os.fsdecode(relative)) if self._listing else None
            own_white = "" if white is None else f":{white.white.xyz if isinstance(white, Known) else white}"
            state = f"{size}:{stamp}:{self._recipe.fingerprint}{own_white}"
            yield self._decide(
                Task(source, output, os.fsdecode(name), size, state, self._to.overwrite, white), existing(output)
            )

    def _refusal(self, task: Task, there: Entry | None) -> str | None:
        rivals = "SELECT path FROM images WHERE name = ? AND path != ?"
        if rival := self._db.execute(rivals, (os.fsencode(task.name), os.fsencode(task.input))).fetchone():
            return f"{redacted(os.fsdecode(rival[0]))} would be written to the same output"
        inputs = "SELECT 1 FROM images WHERE identity = ?1 UNION ALL SELECT 1 FROM others WHERE identity = ?1"
        if there and there.identity and self._db.execute(inputs, (there.identity,)).fetchone():
            return "the output would overwrite an input"
        if there and there.kind in ("folder", "other"):
            return "the output's name is taken by something that is not a file"
        if self._listing and not task.white and self._listing.may_hide(task.name):
            return "the table of whites is not Unicode, so it may list this name in another code page; save it as UTF-8"
        if self._listing and not task.white and not self._recipe.source:
            return "the table of whites does not list it; add it, or give --from for such files"
        return EXISTS if there and not (self._to.overwrite or self._to.resume) else None

    def _decide(self, task: Task, there: Entry | None) -> Task | FileResult:
        if refusal := self._refusal(task, there):
            return task.result("failed", refusal)
        query = "SELECT state, stamp FROM finished WHERE name = ?"
        earlier = there and self._db.execute(query, (os.fsencode(task.name),)).fetchone()
        if there and earlier == (task.state, f"{there.size}:{there.stamp}"):
            return task.result("kept")
        return task._replace(replace=True) if earlier else task
