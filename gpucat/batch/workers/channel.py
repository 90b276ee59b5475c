"""Messages between the main process and a worker, for several lanes over one pair of pipes."""

import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

CLOSED = None  # what every lane receives once the other end has gone
OUTCOMES = -1  # not a lane: what is sent to it goes straight to `on_outcomes`
CONVERTED = "converted"  # a lane has worked through its group, whose outcomes follow once they are on the disk


class Channel:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], lanes: int) -> None:
        self._incoming = incoming
        self._outgoing = outgoing
        self._sending = threading.Lock()
        self._queues: list[SimpleQueue[Any]] = [SimpleQueue() for _ in range(lanes)]

    def listen(self, on_outcomes: Callable[[Any], object], on_close: Callable[[], object]) -> None:
        threading.Thread(target=self._deliver, args=(on_outcomes, on_close), daemon=True).start()

    def _deliver(self, on_outcomes: Callable[[Any], object], on_close: Callable[[], object]) -> None:
        with self._incoming, suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                lane, message = pickle.load(self._incoming)
                (on_outcomes if lane == OUTCOMES else self._queues[lane].put)(message)
        on_close()
        for queue in self._queues:
            queue.put(CLOSED)

    def send(self, lane: int, message: object) -> None:
        with self._sending, suppress(OSError, ValueError):  # a closed pipe shows when the answer is awaited
            self._outgoing.write(pickle.dumps((lane, message)))
            self._outgoing.flush()

    def receive(self, lane: int, timeout: float | None = None) -> Any:
        return self._queues[lane].get(timeout=timeout)

    def close(self) -> None:
        with suppress(OSError):
            self._outgoing.close()
