"""Guards on each stance foot: a sliding foot is let loose, and a rolling one loses its normal."""

from __future__ import annotations

from ...filters import update
from ...filters.jit import kernel
from ...filters.small import Array, add_diagonal, dot, number, vec
from ...filters.state import INNOVATION, VECTORS, WHITENED, xi_foot
from .memo import (
    LEGS_PERIOD,
    MEAN_MISS,
    ROLLING_UNTIL,
    ROLLS,
    SLIPPED_AT,
    SLIPPING_UNTIL,
    SLIPS,
    Run,
)

_MEMORY = 0.04  # s, of the smoothed innovation
_SLIP_HOLD, _ROLL_HOLD = 0.1, 0.03  # s
_SLIP_SD = 0.02  # m


@kernel
def _fails(run: Run, mean: Array, first: int, count: int, gate: float) -> bool:
    """Whether weighed rows are too large, now or on average. A slow slide shows only on average."""
    share = min(number(run.memo, LEGS_PERIOD) / _MEMORY, 1.0)
    whitened, total = run.work[VECTORS, WHITENED], 0.0
    for i in range(count):
        mean[i] += share * (whitened[first + i] - mean[i])
        total += mean[i] * mean[i]
    # Real kinematic errors are not white, so averaging is credited with nine samples at most.
    samples = min((2.0 - share) / share, 9.0)
    if total * samples <= gate and update.surprise(run.work, first, count) <= gate:
        return False
    for i in range(count):
        mean[i] = 0.0
    return True


@kernel
def is_rolling(run: Run, foot: int, t: float) -> bool:
    """Test the weighed normal, in rows 0 and 1."""
    mine = run.feet[foot]
    if not _fails(run, mine[MEAN_MISS : MEAN_MISS + 2], 0, 2, run.settings.normal_gate):
        return False
    if t > mine[ROLLING_UNTIL]:
        run.memo[ROLLS] += 1.0
    mine[ROLLING_UNTIL] = t + max(_ROLL_HOLD, 1.5 * run.memo[LEGS_PERIOD])
    return True


@kernel
def is_slipping(run: Run, foot: int, t: float, row: int) -> bool:
    """Test the weighed position at `row`. A foot that fails is free to go where the leg says."""
    mine = run.feet[foot]
    if not _fails(run, mine[MEAN_MISS + 3 : MEAN_MISS + 6], row, 3, run.settings.position_gate):
        return False
    if t > mine[SLIPPING_UNTIL]:
        run.memo[SLIPS] += 1.0
    mine[SLIPPED_AT], mine[SLIPPING_UNTIL] = t, t + _SLIP_HOLD
    miss = vec(run.work[VECTORS, INNOVATION], row)
    add_diagonal(run.P, xi_foot(foot), xi_foot(foot), _SLIP_SD**2 + dot(miss, miss))
    return True
