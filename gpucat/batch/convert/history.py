"""What the journal says of earlier runs, and so whether an output that exists is gpucat's to replace."""

import json
import os
import sqlite3
from collections.abc import Iterable
from typing import NamedTuple

from gpucat.batch import storage
from gpucat.batch.convert.task import Task
from gpucat.batch.storage.store import Entry, checksum
from gpucat.system.documents import Fields
from gpucat.system.errors import shown, without_query

SCHEMA = """
    CREATE TABLE finished (name PRIMARY KEY, output, record, is_last) WITHOUT ROWID;
    CREATE INDEX finished_by_output ON finished (output);
"""
_ADVICE = "pass --overwrite to replace it"


class OutputState(NamedTuple):
    is_current: bool = False
    objection: str | None = None  # to replacing it
    has_other_settings: bool = False
    new_line: Fields | None = None  # a line for the journal, if its last one about a current file is out of date


def _checksum_of(path: str) -> str | None:
    if storage.is_url(path):
        return None
    try:
        with open(path, "rb") as file:  # noqa: PTH123
            return checksum(file)
    except OSError:
        return None


def _is_same_place(task: Task, earlier: str) -> bool:
    if without_query(task.input) != task.input:  # the query, which is not recorded, may choose another file
        return False
    return shown(task.input) == earlier or os.path.realpath(task.input) == os.path.realpath(earlier)


def _is_same_content(task: Task, record: Fields, same_place: bool) -> bool:
    """Size and time are trusted for a file that has not moved, and where there is no checksum."""
    same_stamp = str(record.get("state")).startswith(f"{task.stamp}:")
    if same_stamp and same_place:
        return True
    if record.get("input_checksum") and (found := _checksum_of(task.input)):
        return bool(found == record["input_checksum"])
    return same_stamp


def _has_same_settings(task: Task, record: Fields) -> bool:
    return str(record.get("state")).endswith(f":{task.settings}")


class History:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def remember(self, records: Iterable[Fields]) -> None:
        for record in (each for each in records if "format" not in each):
            output = os.fsencode(str(record.get("output")))
            if record.get("status") == "done":
                row = os.fsencode(str(record.get("name"))), output, json.dumps(record)
                self._db.execute("INSERT OR REPLACE INTO finished VALUES (?, ?, ?, 1)", row)
            else:
                self._db.execute("UPDATE finished SET is_last = 0 WHERE output = ?", (output,))

    def judge(self, task: Task, there: Entry) -> OutputState:
        query = "SELECT record, is_last FROM finished WHERE name = ?"
        row = self._db.execute(query, (os.fsencode(task.name),)).fetchone()
        if row is None:
            return OutputState(objection=f"the output exists and differs; {_ADVICE}")
        record = json.loads(row[0])
        same_place = _is_same_place(task, str(record.get("input")))
        same_content = _is_same_content(task, record, same_place)
        if not (same_place or same_content):
            return OutputState(objection=f"the output was made from another input, {record.get('input')}; {_ADVICE}")

        is_current = same_content and _has_same_settings(task, record)
        stamp = f"{there.size}:{there.stamp}"
        untouched = stamp == record.get("stamp")
        # An editor can keep a file's size and time, and a copy can lose the time. Leaving a file risks nothing.
        if not (untouched and is_current) and record.get("checksum") and (found := _checksum_of(task.output)):
            untouched = found == record["checksum"]
        if not untouched:
            return OutputState(objection=f"the output has changed since gpucat wrote it; {_ADVICE}")
        if not is_current:
            return OutputState(has_other_settings=not _has_same_settings(task, record))
        now = record | {"input": shown(task.input), "output": shown(task.output), "state": task.state, "stamp": stamp}
        return OutputState(is_current=True, new_line=None if now == record and row[1] else now)
