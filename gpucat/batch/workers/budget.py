"""A limit on the bytes that work in flight may hold."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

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
    """A group of files claims a little before it is read, and what a header calls for before that is decoded.

    A claim that fits nowhere waits until it is the only one of its stage, and then runs alone.
    """

    def __init__(self, limit: int) -> None:
        self.limit = limit
        self._reading: dict[object, int] = {}
        self._decoding: dict[object, int] = {}
        self._waiting = 0
        self._changed = threading.Condition()

    def _fits(self, size: int) -> bool:
        return sum(self._reading.values()) + sum(self._decoding.values()) + size <= self.limit

    def _release(self, claim: object) -> None:
        self._reading.pop(claim, None)
        self._decoding.pop(claim, None)
        self._changed.notify_all()

    def _grow(self, claim: object, need: int) -> None:
        with self._changed:
            self._release(claim)
            self._waiting += 1
            self._changed.wait_for(lambda: not self._decoding or self._fits(need))
            self._waiting -= 1
            self._decoding[claim] = need
            self._changed.notify_all()

    def _has_room(self, size: int) -> bool:
        """No new claim overtakes one that waits, or a large one might wait for ever."""
        return not self._waiting and (self._fits(size) or not (self._reading or self._decoding))

    @contextmanager
    def claim(self, size: int) -> Iterator[Callable[[int], None]]:
        """Yields a function that trades the claim for one of another size."""
        claim = object()
        with self._changed:
            self._changed.wait_for(lambda: self._has_room(size))
            self._reading[claim] = size
        try:
            yield partial(self._grow, claim)
        finally:
            with self._changed:
                self._release(claim)
