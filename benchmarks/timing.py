"""Timing rivals in turn, so that a machine's changing load falls on all alike, and printing Markdown tables."""

import statistics
from collections.abc import Callable, Mapping

from gpucat.diagnostics.bench import wall_clock
from gpucat.diagnostics.doctor import hardware

TURN = 0.5  # seconds. Quick work is repeated for this long, or it would see only a moment of the machine's load.


def _turn(work: Callable[[], object]) -> float:
    seconds = [wall_clock(work)]
    while sum(seconds) < TURN:
        seconds.append(wall_clock(work))
    return statistics.mean(seconds)


def race(
    rivals: Mapping[str, Callable[[], object]], rounds: int = 7, between: Callable[[], object] = lambda: None
) -> dict[str, float]:
    """Each one's median seconds over its turns. One that takes over four seconds is timed in every third round.

    `between` runs before each turn, and is not timed.
    """
    first = {name: wall_clock(work) for name, work in rivals.items()}
    runs: dict[str, list[float]] = {name: [] for name in rivals}
    for number in range(rounds):
        for name, work in rivals.items():
            if first[name] < 4 or number % 3 == 0:
                between()
                runs[name].append(_turn(work))
    return {name: statistics.median(seconds) for name, seconds in runs.items()}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*names: str, left: int = 1) -> None:
    print("\n" + ", ".join(f"{name} {value}" for name, value in hardware().items()), end="\n\n")
    row(*names)
    print("|" + "---|" * left + "--:|" * (len(names) - left))
