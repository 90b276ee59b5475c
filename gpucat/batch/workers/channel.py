"""Messages between the main process and a worker, for several lanes over one pair of pipes."""

import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import IO, Any

CLOSED = None  # what every lane receives once the other end has gone


class Channel:
    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes], lanes: int, on_close: Callable[[], object]) -> None:
        self._outgoing = outgoing
        self._sending = threading.Lock()
        self._queues: list[SimpleQueue[Any]] = [SimpleQueue() for _ in range(lanes)]
        self.closed = False
        threading.Thread(target=self._deliver, args=(incoming, on_close), daemon=True).start()

    def _deliver(self, incoming: IO[bytes], on_close: Callable[[], object]) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError):
            while True:
                lane, message = pickle.load(incoming)
                self._queues[lane].put(message)
        self.closed = True
        on_close()
        for queue in self._queues:
            queue.put(CLOSED)

    def send(self, lane: int, message: Any) -> None:
        with self._sending, suppress(OSError, ValueError):  # a closed pipe shows when the answer is awaited
            self._outgoing.write(pickle.dumps((lane, message)))
            self._outgoing.flush()

    def receive(self, lane: int, timeout: float | None = None) -> Any:
        return self._queues[lane].get(timeout=timeout)
