"""The versioned JSON in which transforms and fitted models are stored."""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from gpucat.files import replacing

PathLike: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")
VERSION = 1


def save(path: PathLike, kind: str, fields: dict[str, Any]) -> None:
    document = {"format": f"gpucat-{kind}", "version": VERSION} | fields
    lines = (f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
    with replacing(Path(path)) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def load(path: PathLike, kind: str, build: Callable[[dict[str, Any]], T]) -> T:
    """`build` applied to the file's fields. Any fault in them is a ValueError that names the file."""
    data = Path(path).read_bytes()
    try:
        try:
            document = json.loads(data)  # this detects byte-order marks and UTF-16
        except UnicodeDecodeError:
            document = json.loads(data.decode("cp1252", "replace"))  # only names can be affected
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: not valid JSON ({error})") from None
    found = document.get("format") if isinstance(document, dict) else None
    if found != f"gpucat-{kind}":
        raise ValueError(f"{path}: not a gpucat {kind} file" + (f", but {found}" if found else ""))
    if (version := document.get("version")) != VERSION:
        problem = "needs a newer gpucat" if isinstance(version, int) and version > VERSION else "does not exist"
        raise ValueError(f"{path}: format version {version!r} {problem}")
    try:
        return build(document)
    except KeyError as error:
        raise ValueError(f"{path}: {error} is missing or unknown") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from None
