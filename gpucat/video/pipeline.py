"""Reading, adapting and writing frames at the same time, in a few buffers that go round."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import BinaryIO, NamedTuple

import numpy as np

from gpucat.arrays.types import Pixels
from gpucat.video import y4m

_BUFFERS = 4  # one for each stage, and one to spare
_PIPE_BYTES = 1 << 20  # the most that Linux gives without privileges; its default costs a wake-up for each 64 kB


class BrokenStreamError(RuntimeError):
    """The frames before it have been written."""


class _FrameBytes(NamedTuple):
    line: bytes
    data: Pixels


_Event = _FrameBytes | BaseException | None  # None is the end


def _enlarge(pipe: BinaryIO) -> None:
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):  # it is no pipe
            fcntl.fcntl(pipe.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def write_all(sink: BinaryIO, data: bytes | memoryview) -> None:
    rest = memoryview(data)
    try:
        while rest:
            rest = rest[sink.write(rest) :]
    except BrokenPipeError:
        raise BrokenStreamError("the program that reads standard output has closed it") from None


class Pipeline:
    """Both streams are unbuffered. With `marked`, each frame follows a FRAME line."""

    def __init__(self, source: BinaryIO, sink: BinaryIO, frame_bytes: int, marked: bool) -> None:
        self._source = source
        self._sink = sink
        self._marked = marked
        self._free: SimpleQueue[Pixels] = SimpleQueue()
        self._read: SimpleQueue[_Event] = SimpleQueue()
        self._adapted: SimpleQueue[_FrameBytes | None] = SimpleQueue()
        self._write_error: BaseException | None = None
        for _ in range(_BUFFERS):
            self._free.put(np.empty(frame_bytes, np.uint8))

    def _read_frame(self, number: int) -> _FrameBytes | None:
        line = y4m.read_line(self._source) if self._marked else b""
        if self._marked and not line:
            return None
        if not y4m.FRAME.startswith(line[: len(y4m.FRAME)]):
            raise BrokenStreamError(f"frame {number} of standard input does not begin with FRAME, so it is damaged")
        data = self._free.get()
        filled = 0
        while filled < len(data) and (count := self._source.readinto(data[filled:].data)):  # type: ignore[attr-defined]
            filled += count
        if not (line or filled):
            return None
        if filled < len(data):
            raise BrokenStreamError(
                f"standard input is cut off in frame {number}, after {filled:,} of {len(data):,} bytes"
            )
        return _FrameBytes(line, data)

    def _read_all(self) -> None:
        try:
            number = 1
            while frame := self._read_frame(number):
                self._read.put(frame)
                number += 1
            self._read.put(None)
        except Exception as error:
            self._read.put(error)

    def _write_all(self) -> None:
        try:
            while frame := self._adapted.get():
                write_all(self._sink, frame.line)
                write_all(self._sink, frame.data.data)
                self._free.put(frame.data)
        except Exception as error:
            self._write_error = error
            self._read.put(None)

    def run(self, adapt: Callable[[Pixels, bytes], None]) -> None:
        """`adapt` changes a frame's bytes in place. It is given the frame's line too."""
        _enlarge(self._source)
        _enlarge(self._sink)
        threading.Thread(target=self._read_all, daemon=True).start()
        writer = threading.Thread(target=self._write_all, daemon=True)
        writer.start()
        while isinstance(event := self._read.get(), _FrameBytes):
            adapt(event.data, event.line)
            self._adapted.put(event)
        self._adapted.put(None)
        writer.join()
        if error := self._write_error or event:
            raise error
