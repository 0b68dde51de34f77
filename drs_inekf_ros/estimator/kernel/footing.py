"""Guards on each stance foot: a sliding foot is let loose, and a rolling one loses its normal."""

from __future__ import annotations

from ...filters import update
from ...filters.jit import kernel
from ...filters.small import ZERO, Array, Vec, add_diagonal, block, dot, mv, number, put_vec, vec
from ...filters.state import INNOVATION, VECTORS, WHITENED, XI_R, xi_foot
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
_UNSURE_TILT, _CAUTION_TIME = 0.02, 0.2  # rad, s


@kernel
def repeats(run: Run) -> float:
    """How many readings of the legs share one error."""
    return max(run.settings.encoder_memory / number(run.memo, LEGS_PERIOD), 1.0)


@kernel
def _fails(run: Run, mean: Array, first: int, count: int, gate: float) -> bool:
    """Whether weighed rows are too large, now or on average. A slow slide shows only on average."""
    share = min(number(run.memo, LEGS_PERIOD) / _MEMORY, 1.0)
    whitened, total = run.work[VECTORS, WHITENED], 0.0
    for i in range(count):
        mean[i] += share * (whitened[first + i] - mean[i])
        total += mean[i] * mean[i]
    # Real kinematic errors are not white, so averaging is credited with nine errors at most.
    samples = min((2.0 - share) / share, 9.0 * repeats(run))
    return total * samples > gate or update.surprise(run.work, first, count) > gate


@kernel
def caution(run: Run, normal: Vec) -> float:
    """Extra variance for a normal, while the tilt is too uncertain to tell a flat foot.

    It spreads the convergence over a stance or two, so that one rolling foot cannot decide it.
    """
    P = block(run.P, XI_R, XI_R)
    tilt_variance = (P[0][0] + P[1][1] + P[2][2] - dot(normal, mv(P, normal))) / 2
    if tilt_variance < _UNSURE_TILT**2:
        return 0.0
    return tilt_variance * _CAUTION_TIME / number(run.memo, LEGS_PERIOD)


@kernel
def is_rolling(run: Run, foot: int, t: float) -> bool:
    """Test the weighed normal, in rows 0 and 1."""
    mine = run.feet[foot]
    if not _fails(run, mine[MEAN_MISS : MEAN_MISS + 2], 0, 2, run.settings.normal_gate):
        return False
    put_vec(mine, MEAN_MISS, ZERO)
    if t > mine[ROLLING_UNTIL]:
        run.memo[ROLLS] += 1.0
    mine[ROLLING_UNTIL] = t + max(_ROLL_HOLD, 1.5 * run.memo[LEGS_PERIOD])
    return True


@kernel
def is_slipping(run: Run, foot: int, t: float, row: int) -> bool:
    """Test the weighed position at `row`. A foot that fails is free to go where the leg says."""
    mine, miss = run.feet[foot], vec(run.work[VECTORS, INNOVATION], row)
    failed = _fails(run, mine[MEAN_MISS + 3 : MEAN_MISS + 6], row, 3, run.settings.position_gate)
    # A flexing leg springs back, so letting its foot go would turn the flex into drift.
    if not failed or dot(miss, miss) < run.settings.least_slip**2:
        return False
    put_vec(mine, MEAN_MISS + 3, ZERO)
    if t > mine[SLIPPING_UNTIL]:
        run.memo[SLIPS] += 1.0
    mine[SLIPPED_AT], mine[SLIPPING_UNTIL] = t, t + _SLIP_HOLD
    add_diagonal(run.P, xi_foot(foot), xi_foot(foot), _SLIP_SD**2 + dot(miss, miss))
    return True
