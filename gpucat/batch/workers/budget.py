"""A limit on the bytes that work in flight may hold."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from gpucat.system import machine


def parse_size(size: int | str | None) -> int:
    """Bytes, from a number or from text such as `500M` or `4GB`. The default is half of the machine's."""
    if size is None:
        return machine.memory() // 2
    found = re.fullmatch(r"(\d+\.?\d*) ?([kmgt]?)i?b?", str(size).strip().lower())
    amount = int(float(found[1]) * 1024 ** " kmgt".index(found[2] or " ")) if found else 0
    if amount < 1 << 20:
        raise ValueError(f"memory is a size of at least 1M, such as 500M or 4G, not {size!r}")
    return amount


class Budget:
    """A file claims its own size before it is read, and what its header calls for before it is decoded.

    A claim that fits nowhere waits until it is the only one of its stage, and then runs alone.
    """

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._held = [0, 0]  # by files that have been read, and by those being decoded
        self._waiting = 0
        self._changed = threading.Condition()

    @contextmanager
    def claim(self, size: int) -> Iterator[Callable[[int], None]]:
        mine = [size + 1, 0]

        def grow(need: int) -> None:
            with self._changed:
                self._waiting += 1
                self._changed.wait_for(lambda: not self._held[1] or sum(self._held) - mine[0] + need <= self.limit)
                self._waiting -= 1
                self._held = [self._held[0] - mine[0], self._held[1] + need + 1]
                mine[:] = 0, need + 1
                self._changed.notify_all()

        with self._changed:  # no new file overtakes one that waits, or a large one might wait for ever
            self._changed.wait_for(
                lambda: not self._waiting and (not any(self._held) or sum(self._held) + size <= self.limit)
            )
            self._held[0] += mine[0]
        try:
            yield grow
        finally:
            with self._changed:
                self._held = [held - own for held, own in zip(self._held, mine, strict=True)]
                self._changed.notify_all()
