"""Keeping up under overload: an old estimate is worse than a missing one."""

from __future__ import annotations

import time
from collections.abc import Mapping
from typing import Any

_CAUGHT_UP = 0.01  # s
_LONGEST_SKIP = 20_000_000  # ns between samples that are kept, so that the filter never coasts
_WINDOW, _BUSY = 0.1, 0.9


class Shedder:
    """Decides which IMU, joint and surface samples to skip while the queue is too long."""

    def __init__(self, max_lag: float) -> None:
        self._max_lag = max_lag
        self.active = False
        self.shed = 0
        self.worst_lag = 0.0
        self._kept: dict[type, int] = {}
        self._window = (time.monotonic(), time.thread_time())

    def note_arrival(self, info: Mapping[str, Any] | None) -> None:
        """`info` is rclpy's message info for an IMU sample. Humble has none."""
        if info and info["received_timestamp"]:
            lag = (time.time_ns() - info["received_timestamp"]) * 1e-9
            if lag > self.worst_lag:
                self.worst_lag = lag
            self.active = lag > (_CAUGHT_UP if self.active else self._max_lag)
        elif (elapsed := time.monotonic() - self._window[0]) > _WINDOW:
            # A thread that never idles has a queue behind it.
            self.active = time.thread_time() - self._window[1] > _BUSY * elapsed
            self._window = (time.monotonic(), time.thread_time())

    def skips(self, sample: Any) -> bool:
        # Parts of one joint state share a stamp, and are kept together.
        if 0 < sample.stamp - self._kept.get(type(sample), 0) < _LONGEST_SKIP:
            self.shed += 1
            return True
        self._kept[type(sample)] = sample.stamp
        return False
