"""Looking up sensors at a time. A stream's rows start with their time, and unused rows with ∞."""

from __future__ import annotations

from typing import Any, NamedTuple

from ...filters import lie
from ...filters.jit import compiled_form_of, kernel
from ...filters.small import (
    EYE,
    ZERO,
    Array,
    Mat,
    Vec,
    mat,
    mix,
    mm,
    mmt,
    number,
    plus,
    scale,
    vec,
)
from ...sensing.kernel.leg_rows import read_pose, read_reach


class Streams(NamedTuple):
    legs: Array  # see leg_rows
    contacts: Array  # t, foot, down: changes only
    surface: Array  # t, then a Motion
    camera: Array  # t, R, p, covariance
    belt: Array  # t, velocity


class Motion(NamedTuple):
    """The surface frame and its twist, all in world axes."""

    R: Mat
    p: Vec
    v: Vec
    w: Vec


def count_until(rows: Array, t: float) -> int:
    return int(rows[:, 0].searchsorted(t, "right"))


@compiled_form_of(count_until)
def _count_until(rows: Any, t: float) -> int:
    low, high = 0, len(rows)
    while low < high:
        middle = (low + high) // 2
        if rows[middle, 0] <= t:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def bracket(rows: Array, t: float, widest: float) -> tuple[int, int, float]:
    """The rows either side of t and the later one's share, or else one row twice."""
    before = max(count_until(rows, t) - 1, 0)
    start = number(rows[before], 0)
    span = number(rows[before + 1], 0) - start
    if start < t and span <= widest:
        return before, before + 1, (t - start) / span
    return before, before, 0.0


@kernel
def is_empty(rows: Array) -> bool:
    return rows[0, 0] > 1e300


@kernel
def _slerp(A: Mat, B: Mat, share: float) -> Mat:
    return mm(lie.exp(scale(share, lie.log(mmt(B, A)))), A)


@kernel
def read_motion(row: Array, at: int) -> Motion:
    return Motion(mat(row, at), vec(row, at + 9), vec(row, at + 12), vec(row, at + 15))


@kernel
def surface_at(rows: Array, t: float, timeout: float) -> tuple[Motion, float, float]:
    """The surface at t, how far that is extrapolated, and the sensor's period."""
    if is_empty(rows):
        return Motion(EYE, ZERO, ZERO, ZERO), 0.0, 0.0
    i, j, share = bracket(rows, t, timeout)
    a, age = read_motion(rows[i], 1), t - number(rows[i], 0)
    period = min(number(rows[j], 0) - number(rows[max(j - 1, 0)], 0), timeout)
    if j > i:
        b = read_motion(rows[j], 1)
        R, p = _slerp(a.R, b.R, share), mix(a.p, b.p, share)
        return Motion(R, p, mix(a.v, b.v, share), mix(a.w, b.w, share)), 0.0, period
    if age == 0.0:
        return a, 0.0, period
    # A deck rocks to and fro, so its turning is soon a bad guess; its headway stays a good one.
    R = mm(lie.exp(scale(max(min(age, timeout), -timeout), a.w)), a.R)
    w = a.w if abs(age) <= timeout else ZERO
    return Motion(R, plus(a.p, age, a.v), a.v, w), abs(age), period


@kernel
def belt_at(rows: Array, t: float, timeout: float) -> Vec:
    if is_empty(rows):
        return ZERO
    i, j, share = bracket(rows, t, timeout)
    return mix(vec(rows[i], 1), vec(rows[j], 1), share)


_WIDEST_LEGS = 0.1


@kernel
def pose_at(legs: Array, t: float, at: int) -> tuple[Mat, Vec]:
    """The base or the camera in the IMU's frame."""
    i, j, share = bracket(legs, t, _WIDEST_LEGS)
    R, p = read_pose(legs[i], at)
    if j == i:
        return R, p
    R_next, p_next = read_pose(legs[j], at)
    return _slerp(R, R_next, share), mix(p, p_next, share)


@kernel
def reach_at(legs: Array, t: float, foot: int) -> tuple[Vec, bool]:
    """A sole in the IMU's frame, and whether the joints are recent enough to say."""
    i, j, share = bracket(legs, t, _WIDEST_LEGS)
    known = abs(t - legs[i, 0]) <= _WIDEST_LEGS
    return mix(read_reach(legs[i], foot), read_reach(legs[j], foot), share), known
