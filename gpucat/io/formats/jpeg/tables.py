"""A JPEG's quantisation tables, which are its quality (ITU-T T.81, B.2.4.1)."""

from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np
import simplejpeg

from gpucat.arrays.types import Pixels
from gpucat.io.formats.jpeg import segments
from gpucat.io.formats.jpeg.segments import START, Marker, Stream

Table: TypeAlias = tuple[int, ...]  # 64 steps, in the zigzag order in which they are stored
_ZIGZAG = sorted(range(64), key=lambda at: (at // 8 + at % 8, at // 8 if (at // 8 + at % 8) % 2 else at % 8))


@lru_cache(maxsize=64)
def _defined_by(payload: bytes) -> dict[int, Table]:
    tables = {}
    at = 0
    while at < len(payload):
        is_wide, number = divmod(payload[at], 16)
        steps = np.frombuffer(payload, ">u2" if is_wide else "u1", 64, at + 1)
        tables[number] = tuple(steps.tolist())
        at += 1 + steps.nbytes
    return tables


def _all_in(data: bytes) -> dict[int, Table]:
    """Those before the first scan, by number."""
    tables: dict[int, Table] = {}
    at = len(START)
    while (found := segments.segment_at(data, at)) and found[0].marker not in (Marker.SOS, Marker.EOI):
        segment, at = found
        if segment.marker == Marker.DQT:
            tables |= _defined_by(segment.payload)
    return tables


@cache
def _standard() -> Pixels:
    """libjpeg's two tables for each quality from 1 to 100, scaled from those that it writes at 50."""
    base = _all_in(simplejpeg.encode_jpeg(np.zeros((1, 1, 3), np.uint8), 50))
    scales = np.array([5000 // quality if quality < 50 else 200 - 2 * quality for quality in range(1, 101)])
    return np.asarray(((scales[:, None, None] * np.array([base[0], base[1]]) + 50) // 100).clip(1, 255))


@lru_cache(maxsize=64)
def _nearest_quality(luma: Table) -> int:
    return int((np.log(_standard()[:, 0] / np.maximum(luma, 1)) ** 2).sum(axis=1).argmin()) + 1


def quality_of(data: bytes) -> int | None:
    """The libjpeg quality whose table is nearest to the stream's first, if it has one."""
    return next(map(_nearest_quality, _all_in(data).values()), None)


@lru_cache(maxsize=64)
def _unless_standard(tables: tuple[Table, ...]) -> tuple[Table, ...]:
    standard = _standard()[_nearest_quality(tables[0]) - 1, [0, 1, 1][: len(tables)]]
    return () if np.array_equal(tables, standard) or not np.all(tables) else tables


def quality_of_stream(stream: Stream) -> int | None:
    """`quality_of`, for one that is parsed already."""
    first = (table for payload in stream.payloads(Marker.DQT) for table in _defined_by(payload).values())
    return next(map(_nearest_quality, first), None)


def own_tables(stream: Stream) -> tuple[Table, ...]:
    """Each component's; or none if libjpeg's for the nearest quality are the same, or the file is CMYK."""
    defined = {
        number: table for payload in stream.payloads(Marker.DQT) for number, table in _defined_by(payload).items()
    }
    components = stream.header.components
    if len(components) > 3 or not all(component.table in defined for component in components):
        return ()
    return _unless_standard(tuple(defined[component.table] for component in components))


def by_rows(table: Table) -> list[int]:
    return [step for _, step in sorted(zip(_ZIGZAG, table, strict=True))]
