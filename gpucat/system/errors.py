"""Errors as users should see them: with their cause, and with no secret."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_PASSWORD = re.compile(r"(?<=://)[^/\s]*@")
# In a key of an object store, `?` may be a wildcard or a letter. There a query is known by its `name=`.
_WEB_QUERY = re.compile(r"(https?://[^\s?#]*)[?#][^\s\"]*?(?=['\"]?[,:;)]?(?:\s|$))", re.I)
_OTHER_QUERY = re.compile(r"(://[^\s?]*)\?[\w.-]+=[^\s'\"]*")


class BackendError(RuntimeError):
    """A backend is not available or has failed. The message says why, and what to do."""


def redacted(text: str) -> str:
    """Without the password or the query of any URL in it. A query may hold a signature under any name."""
    if "://" not in text:
        return text
    return _PASSWORD.sub("", _OTHER_QUERY.sub(r"\1", _WEB_QUERY.sub(r"\1", text)))


def without_query(path: str) -> str:
    """For a whole path or URL, which may hold spaces."""
    found = re.match(r"https?://[^?#]*|[\w+.:-]+://[^?]*(?=\?[\w.-]+=)", path, re.I)
    return found[0] if found else path


def shown(path: str) -> str:
    """A path or URL as reports and journals give it."""
    return redacted(without_query(path)) if "://" in path else path


def cause(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "there is not enough memory for it"
    if isinstance(error, OSError) and error.strerror:
        return redacted(error.strerror)
    known = isinstance(error, ValueError | TypeError | ImportError | RuntimeError)
    return redacted(str(error) if known else f"{type(error).__name__}: {error}")


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """The warnings given within, once it ends. A worker sends them on, for the caller's process to give."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        yield messages
    messages += (str(warning.message) for warning in caught)
