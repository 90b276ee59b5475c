"""A worker process. A decoder that crashes takes down one of these, and not the batch."""

import ctypes
import os
import pickle
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from queue import Queue
from typing import IO, Any, NamedTuple, NoReturn

from gpucat.batch.workers.channel import CONVERTED, OUTCOMES, Channel
from gpucat.batch.workers.job import Engine, Job, run_group
from gpucat.system import devices

_MOST_UNFINISHED = 64  # each holds a file open
_GATHER_SECONDS = 0.02  # for more files to share one wait for the disk
_M_TRIM_THRESHOLD = -1  # of glibc's mallopt
_M_MMAP_MAX = -4


class Setup(NamedTuple):
    job: Job[Any, Any]
    backend: str
    lanes: int
    threads: int
    allowance: int  # the bytes that a lane may use without asking
    keep_memory: bool


def _keep_memory() -> None:
    """glibc would give each image's memory back and fault it in again for the next, at a tenth of a JPEG's time."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # another C library
            libc = ctypes.CDLL(None)
            libc.mallopt(_M_MMAP_MAX, 0)
            libc.mallopt(_M_TRIM_THRESHOLD, 256 << 20)


def _or_exit(work: Callable[..., object], *arguments: object) -> NoReturn:
    """A thread that failed would leave the main process waiting, so the whole worker ends."""
    try:
        work(*arguments)
    except BaseException:
        traceback.print_exc()
    os._exit(1)


class _Worker:
    def __init__(self, setup: Setup, channel: Channel) -> None:
        self._setup = setup
        self._channel = channel
        self._unfinished: Queue[tuple[int, object]] = Queue(_MOST_UNFINISHED)
        self._granted = [0] * setup.lanes

    def _reserve(self, lane: int, size: int) -> None:
        if size > self._granted[lane]:
            self._channel.send(lane, size)
            self._channel.receive(lane)
            self._granted[lane] = size

    def convert(self, lane: int) -> None:
        setup = self._setup
        devices.give_thread_to(setup.backend)
        engine = Engine(setup.backend, setup.threads, lambda size: self._reserve(lane, size))
        while True:
            group = self._channel.receive(lane)
            self._granted[lane] = setup.allowance
            numbers, tasks = zip(*group, strict=True)
            for item in zip(numbers, run_group(setup.job, tasks, engine), strict=True):
                self._unfinished.put(item)
            self._channel.send(lane, CONVERTED)

    def finish(self) -> None:
        """Waits for the disk while the lanes go on."""
        while True:
            waiting = [self._unfinished.get()]
            if self._unfinished.qsize() < _MOST_UNFINISHED // 2:
                time.sleep(_GATHER_SECONDS)
            waiting += [self._unfinished.get() for _ in range(self._unfinished.qsize())]
            numbers, group = zip(*waiting, strict=True)
            self._channel.send(OUTCOMES, list(zip(numbers, self._setup.job.finish(group), strict=True)))


def serve(setup: Setup, incoming: IO[bytes], outgoing: IO[bytes]) -> NoReturn:
    if setup.keep_memory:
        _keep_memory()
    if devices.number_of(setup.backend) is not None:
        devices.give_thread_to(setup.backend)
        devices.start_compiler()
    channel = Channel(incoming, outgoing, setup.lanes)
    channel.listen(lambda _: None, on_close=lambda: os._exit(0))  # also if the main process is killed
    worker = _Worker(setup, channel)
    threading.Thread(target=_or_exit, args=(worker.finish,), daemon=True).start()
    for lane in range(1, setup.lanes):
        threading.Thread(target=_or_exit, args=(worker.convert, lane), daemon=True).start()
    _or_exit(worker.convert, 0)


def serve_standard_streams() -> NoReturn:
    outgoing = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a codec prints must not get among the messages
    sys.stdout = sys.stderr
    serve(pickle.load(sys.stdin.buffer), sys.stdin.buffer, outgoing)
