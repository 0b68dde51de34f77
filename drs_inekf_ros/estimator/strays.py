"""Samples stamped far from the IMU's clock. They wait, in case it is the clock that moved."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable

from ..samples import ImuSample, Sample

JUMP = 1_000_000_000  # ns; a stamp this far from the IMU's is a glitch, or the clock has jumped
_CAPACITY = 256


class Strays:
    def __init__(self) -> None:
        self._held: deque[tuple[int, Sample, Callable[[], None] | None]] = deque(maxlen=_CAPACITY)
        self._imu: ImuSample | None = None

    def hold(self, stamp: int, sample: Sample, undo: Callable[[], None] | None = None) -> None:
        """`undo` takes back the sample's count as dropped."""
        self._held.append((stamp, sample, undo))

    def confirms_jump(self, sample: ImuSample) -> int | None:
        """The new clock's first stamp, if this is the second IMU sample in a row on it."""
        last, self._imu = self._imu, sample
        return last.stamp if last and 0 < sample.stamp - last.stamp < JUMP else None

    def clock_held(self) -> None:
        self._imu = None

    def release(self, near: int) -> list[Sample]:
        """The samples that belong to a clock that reads `near`, in their order of arrival."""
        held, self._imu = [item for item in self._held if abs(item[0] - near) < JUMP], None
        self._held.clear()
        for _, _, undo in held:
            if undo:
                undo()
        return [sample for _, sample, _ in held]
