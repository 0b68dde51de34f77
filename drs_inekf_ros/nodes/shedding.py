"""Keeping up under overload: an old estimate is worse than a missing one."""

from __future__ import annotations

import math
import time
from pathlib import Path
from typing import Any

_LONGEST_SKIP = 20_000_000  # ns between samples that are kept, so that the filter never coasts
_SATURATED = 0.9
_WINDOW, _MEMORY = 0.04, 1.0  # s


def _busy_seconds() -> float:
    """How long this thread has had work: running, or on Linux waiting for a core."""
    try:
        waiting = int(Path("/proc/thread-self/schedstat").read_bytes().split()[1]) * 1e-9
    except OSError:
        waiting = 0.0
    return time.thread_time() + waiting


class Shedder:
    """Thins the fast topics while the node has no idle time, which means that a queue is growing.

    It stops once there is idle time again, so the queue has emptied by then. Neither stamps nor
    arrival times would do: bags play at any speed, and not every executor reports the latter.
    """

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self.active = False
        self.shed = 0
        self.load = 0.0
        self._kept: dict[type, int] = {}
        self._active_at = -math.inf
        self.restart()

    def restart(self) -> None:
        self._since = self._idle_at = time.monotonic()
        self._busy = _busy_seconds()

    def update(self) -> None:
        now = time.monotonic()
        if now - self._since < _WINDOW:
            return
        busy = _busy_seconds()
        self.load = (busy - self._busy) / (now - self._since)
        self._since, self._busy = now, busy
        if self.load < _SATURATED:
            self.active, self._idle_at = False, now
        # One stall is ridden out with no loss. A lasting overload gets no second grace.
        elif now - self._idle_at > self._patience or now - self._active_at < _MEMORY:
            self.active, self._active_at = True, now

    def skips(self, sample: Any) -> bool:
        # Parts of one joint state share a stamp, and are kept together.
        if 0 < sample.stamp - self._kept.get(type(sample), 0) < _LONGEST_SKIP:
            self.shed += 1
            return True
        self._kept[type(sample)] = sample.stamp
        return False
