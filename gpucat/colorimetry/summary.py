"""Summaries of colour differences, for one image or for any number in constant memory."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Differences = NDArray[np.floating]
CLASSES = ("0-1", "1-3", "3-6", ">6")
_LIMITS = (1, 3, 6)
_PERCENTILES = np.array([50, 95, 99])
_SHIFT = 13  # a float32 without these low bits is a bin one part in 1024 wide
_BINS = 1 << (31 - _SHIFT)
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Statistics:
    """A summary of colour differences. With no finite difference, its figures are NaN.

    Attributes:
        count: of the finite differences, which `mean`, `rms`, `min`, `median`, `p95`, `p99` and `max` describe.
        non_finite: the count of the others.
        shares: of the classes 0–1, 1–3, 3–6 and above 6. A limit belongs to the lower class.
    """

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
        self._histogram = np.zeros(_BINS, np.int64)

    def __getstate__(self) -> dict[str, Any]:
        """With only the bins that are in use, as a worker sends one for each picture."""
        used = np.flatnonzero(self._histogram)
        return vars(self) | {"_histogram": (used, self._histogram[used])}

    def __setstate__(self, state: dict[str, Any]) -> None:
        used, counts = state["_histogram"]
        vars(self).update(state, _histogram=np.zeros(_BINS, np.int64))
        self._histogram[used] = counts

    def add(self, differences: Differences) -> None:
        for start in range(0, differences.size, _CHUNK):
            chunk = differences[start : start + _CHUNK]
            values = np.abs(chunk[np.isfinite(chunk)], dtype=np.float64)
            self._count += values.size
            self._non_finite += chunk.size - values.size
            self._sum += float(values.sum())
            self._squares += float(np.square(values).sum())
            self._min = float(values.min(initial=self._min))
            self._max = float(values.max(initial=self._max))
            self._within += [np.count_nonzero(values <= limit) for limit in _LIMITS]
            bins = np.bincount(values.astype(np.float32).view(np.int32) >> _SHIFT)
            self._histogram[: len(bins)] += bins

    def merge(self, other: "Tally") -> None:
        self._count += other._count
        self._non_finite += other._non_finite
        self._sum += other._sum
        self._squares += other._squares
        self._min = min(self._min, other._min)
        self._max = max(self._max, other._max)
        self._within += other._within
        self._histogram += other._histogram

    def _percentiles(self, values: Differences | None) -> list[float]:
        if values is not None:
            return list(map(float, np.percentile(values[np.isfinite(values)], _PERCENTILES, overwrite_input=True)))
        bins = np.searchsorted(self._histogram.cumsum(), _PERCENTILES / 100 * self._count)
        edges = (bins.astype(np.int32) << _SHIFT).view(np.float32)
        return [min(max(edge, self._min), self._max) for edge in edges.tolist()]

    def statistics(self, values: Differences | None = None) -> Statistics:
        """Given all the `values` that were added, the percentiles are exact."""
        if not self._count:
            nan = math.nan
            return Statistics(0, self._non_finite, nan, nan, nan, nan, nan, nan, nan, dict.fromkeys(CLASSES, nan))
        median, p95, p99 = self._percentiles(values)
        shares = np.diff([0, *self._within, self._count]) / self._count
        return Statistics(
            count=self._count,
            non_finite=self._non_finite,
            mean=self._sum / self._count,
            rms=math.sqrt(self._squares / self._count),
            min=self._min,
            median=median,
            p95=p95,
            p99=p99,
            max=self._max,
            shares=dict(zip(CLASSES, shares.tolist(), strict=True)),
        )


def summarize(differences: Differences) -> Statistics:
    tally = Tally()
    tally.add(differences.ravel())
    return tally.statistics(differences.ravel())
