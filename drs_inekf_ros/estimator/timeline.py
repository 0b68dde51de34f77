"""The recent past, so that a late sample can be put where it belongs and the rest redone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..filters import state
from ..filters.dense import padded_zeros
from ..filters.small import Array, Vec
from ..sensing import surface
from .kernel import camera, memo, output
from .kernel.settings import Settings
from .kernel.step import FIRST_STEP, advance
from .kernel.streams import count_until
from .modes import for_kernel

TICKS = 1024  # half a second at 2 kHz
_REDO_BUDGET = 4.0  # steps redone for each new one, on average


class Stream:
    """A sensor's latest rows, sorted by their first column, the time."""

    def __init__(self, width: int, capacity: int = 2 * TICKS) -> None:
        self.rows = np.zeros((capacity, width))
        self._room = capacity - 1  # look-ups read one row past the last
        self.clear()

    def clear(self) -> None:
        self.rows[:, 0] = math.inf
        self.count, self.newest = 0, -math.inf

    def open(self, t: float, replace: bool = True) -> int:
        """The index of a row for time t. A repeated time takes its old row, if `replace`."""
        rows = self.rows
        if self.count == self._room:
            kept = self.count // 2
            rows[:kept] = rows[self.count - kept : self.count]
            rows[kept:, 0], self.count = math.inf, kept
        if t > self.newest:
            self.newest, at = t, self.count
        else:
            at = count_until(rows, t)
            if replace and at and rows[at - 1, 0] == t:
                return at - 1
            rows[at + 1 : self.count + 1] = rows[at : self.count]
        self.count += 1
        rows[at, 0] = t
        return at

    def since(self, t: float) -> Array:
        return self.rows[count_until(self.rows, t) : self.count]


class Timeline:
    def __init__(self, feet: int, leg_width: int, invariant: bool, settings: Settings) -> None:
        self.settings = settings
        self._blank, P, self._work = state.new_state(
            feet, invariant, settings.use_deck_error, settings.use_heading
        )
        self.legs = Stream(leg_width)
        self.contacts = Stream(3, 256)
        self.surface = Stream(surface.ROW_SIZE)
        self.camera = Stream(camera.ROW_SIZE, 256)
        self.belt = Stream(4)
        self.streams = (self.legs, self.contacts, self.surface, self.camera, self.belt)
        self._ticks = np.zeros((TICKS, 7))
        self._means = np.zeros((TICKS, len(self._blank)))
        self._covariances = padded_zeros(TICKS, len(P))
        self._memos = np.zeros((TICKS, memo.SIZE))
        self._feet = np.zeros((TICKS, feet, memo.FOOT_SIZE))
        self._arguments: tuple[Any, Any, Any, Any] = (
            (self._ticks, self._means, self._covariances, self._memos, self._feet),
            tuple(stream.rows for stream in self.streams),
            self._work,
            for_kernel(settings),
        )
        self._out_size = output.FIRST_FOOT + 4 * feet
        self._head, self._now, self._credit, self._redo_from = 0, 0.0, 0.0, math.inf

    @property
    def latest(self) -> memo.Run:
        slot = self._head % TICKS
        x, P = self._means[slot], self._covariances[slot]
        return memo.Run(x, P, self._memos[slot], self._feet[slot], self._work, self.settings)

    def recent_imu(self) -> Array:
        """Rows of time, gyro and accelerometer."""
        count = min(self._head, TICKS)
        return self._ticks[np.arange(self._head + 1 - count, self._head + 1) % TICKS]

    def begin(self, t: float, gyro: Vec, accel: Vec) -> memo.Run:
        """A blank state for the caller to fill in, before it advances to the same sample."""
        counts = self.latest.memo[memo.COUNTS :].copy()
        self._head, self._now, self._credit, self._redo_from = 0, t - FIRST_STEP, 1.0, math.inf
        self._ticks[0] = (self._now, *gyro, *accel)
        run = self.latest
        run.x[:] = self._blank
        run.P[:] = run.memo[:] = run.feet[:] = run.work[:] = 0.0
        run.memo[memo.COUNTS :] = counts
        return run

    def changed(self, since: float) -> None:
        if since < self._redo_from:
            self._redo_from = since

    def put(self, stream: Stream, row: Sequence[float] | Array, reach: float = 0.0) -> None:
        """Add a row. If one came within `reach` before it, the ticks between now interpolate."""
        t = row[0]
        at = stream.open(t, replace=stream is not self.contacts)
        stream.rows[at] = row
        if reach and at and t - (before := stream.rows.item(at - 1, 0)) <= reach:
            t = before + 1e-9
        self.changed(t)

    def advance(self, t: float, gyro: Vec, accel: Vec, with_surface: bool) -> Array | None:
        """The output for a new IMU sample, or None if the filter has gone bad."""
        self._head += 1
        self._ticks[self._head % TICKS] = (t, *gyro, *accel)
        # Always-late joints would redo the same stretch at every sample, so redoing is rationed.
        redo_from, depth = self._redo_from, self._now - self._redo_from
        credit = min(self._credit + _REDO_BUDGET * (t - self._now), 2.0)
        if depth > credit:
            redo_from = math.inf
        else:
            self._redo_from = math.inf
            if depth > 0.0:
                credit -= depth
        self._now, self._credit = t, credit
        out = np.zeros(self._out_size)
        try:
            sound = advance(*self._arguments, self._head, redo_from, with_surface, out)
        except (ArithmeticError, ValueError):  # where compiled code would make a NaN
            return None
        return out if sound else None

    def compile(self) -> None:
        """Run a throwaway step."""
        self.begin(0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0))
        self.advance(0.0, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), False)
