"""Locks that tell other processes that a file is in use. The system drops them when their holder dies."""

import errno
import os
import sys
import weakref
from contextlib import suppress
from typing import BinaryIO

# Windows' locks keep other processes from reading, so the locked byte lies far beyond any file's end.
_WINDOWS_BYTE = 1 << 40


def _lock(descriptor: int) -> None:
    if sys.platform == "win32":
        import msvcrt

        position = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, _WINDOWS_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        finally:
            os.lseek(descriptor, position, os.SEEK_SET)
    else:
        import fcntl

        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def try_lock(descriptor: int) -> bool:
    """False if the file is locked already. On a file system that has no locks, it never is."""
    try:
        _lock(descriptor)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


_held: weakref.WeakSet[BinaryIO] = weakref.WeakSet()


def hold(file: BinaryIO) -> bool:
    """`try_lock`, for an unbuffered file whose lock no forked copy of this process is to share."""
    _held.add(file)
    return try_lock(file.fileno())


def release(file: BinaryIO) -> None:
    """Unlocks and closes it. Closing alone would leave the lock to any process that has its descriptor."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError, ValueError):
            fcntl.flock(file.fileno(), fcntl.LOCK_UN)
    file.close()


def _close_held() -> None:
    for file in list(_held):
        file.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_held)


def is_locked(path: str) -> bool:
    try:
        descriptor = os.open(path, os.O_RDWR)
    except OSError:
        return False
    try:
        return not try_lock(descriptor)
    finally:
        os.close(descriptor)
