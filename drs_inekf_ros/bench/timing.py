"""What the benchmarks share."""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Result(NamedTuple):
    what: str
    ours: str
    peer: str = ""
    ratio: float | None = None
    target: float | None = None

    def cells(self) -> list[str]:
        ratio = "" if self.ratio is None else f"{self.ratio:.2f}"
        missed = " MISSED" if self.target and self.ratio and self.ratio > self.target else ""
        return [
            self.what,
            self.ours,
            self.peer,
            ratio,
            f"{self.target:g}{missed}" if self.target else "",
        ]


def side_by_side(rounds: int, *contenders: Callable[[], object]) -> list[float]:
    """Median seconds of each. They take turns, so a slow moment of the machine hits them alike."""
    times: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds + 1):
        for contender, taken in zip(contenders, times, strict=True):
            start = time.perf_counter()
            contender()
            taken.append(time.perf_counter() - start)
    return [statistics.median(taken[1:]) for taken in times]
