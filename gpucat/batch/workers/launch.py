"""Starting a worker process, and ending it."""

import gc
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO, NoReturn

from gpucat.batch.workers import process
from gpucat.batch.workers.process import Setup
from gpucat.system import machine

# A fresh interpreter, without the caller's main module.
_START = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
import gpucat.batch.workers.process
gpucat.batch.workers.process.serve_standard_streams()
"""
_ONE_THREAD = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_CREATE_NEW_PROCESS_GROUP = 0x200


class Spawned:
    """Neither kind of process hears Ctrl-C: the main process ends it."""

    def __init__(self, setup: Setup) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if sys.__stderr__ is None else None,
            env=dict(os.environ) | _ONE_THREAD,
            start_new_session=True,  # which Windows ignores
            creationflags=_CREATE_NEW_PROCESS_GROUP if sys.platform == "win32" else 0,
        )
        assert self._process.stdin and self._process.stdout
        self.outgoing: IO[bytes] = self._process.stdin
        self.incoming: IO[bytes] = self._process.stdout
        with suppress(OSError):
            self.outgoing.write(pickle.dumps(sys.path) + pickle.dumps(setup))
            self.outgoing.flush()

    def kill(self) -> int:
        """Returns its exit status; or, negated, the signal that ended it."""
        self._process.kill()
        return self._process.wait()


class Forked:
    """A copy of this process, which has nothing left to import."""

    def __init__(self, setup: Setup) -> None:
        their_input, our_output = os.pipe()
        our_input, their_output = os.pipe()
        self._pid = os.fork()
        if not self._pid:
            self._become_worker(setup, their_input, their_output)
        os.close(their_input)
        os.close(their_output)
        self.outgoing: IO[bytes] = os.fdopen(our_output, "wb")
        self.incoming: IO[bytes] = os.fdopen(our_input, "rb")
        self._status: int | None = None
        self._killing = threading.Lock()

    @staticmethod
    def _become_worker(setup: Setup, incoming: int, outgoing: int) -> NoReturn:
        try:
            os.setsid()
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            gc.freeze()  # the objects that own the descriptors below must never close them again
            os.dup2(2, 1)
            for descriptor in set(map(int, os.listdir("/proc/self/fd"))) - {0, 1, 2, incoming, outgoing}:  # noqa: PTH208
                with suppress(OSError):  # among them are the journal's lock and other workers' pipes
                    os.close(descriptor)
            process.serve(setup, os.fdopen(incoming, "rb"), os.fdopen(outgoing, "wb"))
        finally:
            os._exit(1)

    def _end(self) -> int:
        try:
            ended, status = os.waitpid(self._pid, os.WNOHANG)
            if not ended:
                os.kill(self._pid, signal.SIGKILL)
                status = os.waitpid(self._pid, 0)[1]
        except (ChildProcessError, ProcessLookupError):  # where SIGCHLD is ignored, the system keeps no status
            return 0
        return os.waitstatus_to_exitcode(status)

    def kill(self) -> int:
        with self._killing:
            if self._status is None:
                self._status = self._end()
            return self._status


def _may_fork() -> bool:
    """A fork keeps neither other threads nor CUDA, and a caller's program may hold anything."""
    if sys.platform != "linux" or not machine.is_own_process() or "cupy" in sys.modules:
        return False
    try:
        return len(list(Path("/proc/self/task").iterdir())) == 1
    except OSError:
        return False


def launch(setup: Setup) -> Spawned | Forked:
    return Forked(setup) if _may_fork() else Spawned(setup)
