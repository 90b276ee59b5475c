"""The versioned JSON in which transforms and fitted models are stored."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from gpucat.system import guard
from gpucat.system.files import PathLike

Fields: TypeAlias = dict[str, Any]  # a JSON object
T = TypeVar("T")
NEWEST = {"transform": 3, "model": 1}  # the format versions that this release reads up to


def save(path: PathLike, kind: str, fields: Fields, version: int = 1) -> None:
    document = {"format": f"gpucat-{kind}", "version": version} | fields
    lines = (f"  {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in document.items())
    guard.write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _parsed(data: bytes) -> object:
    try:
        return json.loads(data)  # this detects byte-order marks and UTF-16
    except UnicodeDecodeError:
        return json.loads(data.decode("cp1252", "replace"))  # only names can be affected


def check_version(version: object, newest: int, where: PathLike) -> None:
    if isinstance(version, int) and version > newest:
        raise ValueError(f"{where}: format version {version!r} needs a newer gpucat")
    if version not in range(1, newest + 1):
        raise ValueError(f"{where}: format version {version!r} does not exist")


def load(path: PathLike, kind: str, build: Callable[[Fields], T]) -> T:
    """`build` applied to the file's fields. Any fault in them is a ValueError that names the file."""
    data = Path(path).read_bytes()
    try:
        document = _parsed(data)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path}: not valid JSON ({error})") from None
    if not isinstance(document, dict) or not document.get("format"):
        raise ValueError(f"{path}: not a gpucat {kind} file")
    if kind == "transform" and document["format"] in ("gpucat-matrix", "gpucat-matrices"):
        raise ValueError(f"{path}: it is a matrix for other programs; for --transform, export with --format transform")
    if document["format"] != f"gpucat-{kind}":
        raise ValueError(f"{path}: not a gpucat {kind} file, but {document['format']}")
    check_version(document.get("version"), NEWEST[kind], path)
    try:
        return build(document)
    except KeyError as error:
        raise ValueError(f"{path}: {error} is missing or unknown") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise ValueError(f"{path}: {error}") from None
