"""Summaries of colour differences, for one image or for any number in constant memory."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

CLASSES = ("0-1", "1-3", "3-6", ">6")
_LIMITS = (1, 3, 6)
_SHIFT = 13  # a float32 without these low bits is a bin one part in 1024 wide
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Statistics:
    """`shares` are of the classes 0–1, 1–3, 3–6 and above 6; a limit belongs to the lower class."""

    count: int
    non_finite: int
    mean: float
    rms: float
    min: float
    median: float
    p95: float
    p99: float
    max: float
    shares: dict[str, float]


class Tally:
    """Sums in float64, and a histogram from which percentiles come within 0.1%."""

    def __init__(self) -> None:
        self._count = self._non_finite = 0
        self._sum = self._squares = self._max = 0.0
        self._min = math.inf
        self._within = np.zeros(len(_LIMITS), np.int64)
        self._histogram = np.zeros(1 << (31 - _SHIFT), np.int64)

    def add(self, differences: NDArray[Any]) -> None:
        for start in range(0, differences.size, _CHUNK):
            chunk = differences[start : start + _CHUNK]
            values = np.abs(chunk[np.isfinite(chunk)], dtype=np.float64)
            self._count += values.size
            self._non_finite += chunk.size - values.size
            self._sum += float(values.sum())
            self._squares += float(np.square(values).sum())
            self._min, self._max = float(values.min(initial=self._min)), float(values.max(initial=self._max))
            self._within += [np.count_nonzero(values <= limit) for limit in _LIMITS]
            bins = np.bincount(values.astype(np.float32).view(np.int32) >> _SHIFT)
            self._histogram[: len(bins)] += bins

    def merge(self, other: "Tally") -> None:
        for name in ("_count", "_non_finite", "_sum", "_squares", "_within", "_histogram"):
            setattr(self, name, getattr(self, name) + getattr(other, name))
        self._min, self._max = min(self._min, other._min), max(self._max, other._max)

    def statistics(self, values: NDArray[Any] | None = None) -> Statistics:
        """Given all the `values` that were added, the percentiles are exact."""
        count, wanted = self._count, np.array([50, 95, 99])
        if not count:
            return Statistics(0, self._non_finite, *[math.nan] * 7, dict.fromkeys(CLASSES, math.nan))  # type: ignore[arg-type, call-arg]
        if values is None:
            bins = np.searchsorted(self._histogram.cumsum(), wanted / 100 * count)
            percentiles = (
                (bins.astype(np.int32) << _SHIFT).view(np.float32).astype(np.float64).clip(self._min, self._max)
            )
        else:
            percentiles = np.percentile(values[np.isfinite(values)], wanted, overwrite_input=True)
        median, p95, p99 = percentiles.tolist()
        shares = dict(zip(CLASSES, (np.diff([0, *self._within, count]) / count).tolist(), strict=True))
        mean, rms = self._sum / count, math.sqrt(self._squares / count)
        return Statistics(count, self._non_finite, mean, rms, self._min, median, p95, p99, self._max, shares)


def summarize(differences: NDArray[Any]) -> Statistics:
    tally = Tally()
    tally.add(differences.ravel())
    return tally.statistics(differences.ravel())
