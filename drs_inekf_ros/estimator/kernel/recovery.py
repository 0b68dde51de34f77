"""Ways back from a state that the filter should no longer believe."""

from __future__ import annotations

from ...filters import process
from ...filters.dense import forget
from ...filters.jit import kernel
from ...filters.small import ZERO, add_diagonal, put_vec, vec
from ...filters.state import ACCEL_BIAS, GYRO_BIAS, POSITION, XI_BA, XI_BG, foot_count
from .memo import (
    GRAVITY_GAP,
    NO_FOOTING_FOR,
    NO_NORMAL_FOR,
    NORMAL_GAP,
    NORMAL_WEIGHT,
    SETTLED_AT,
    SETTLING_TIME,
    Run,
)


@kernel
def doubt(run: Run, t: float, tilt_sd: float, yaw_sd: float, v_sd: float, p_sd: float) -> None:
    """Widen the covariance, and draw no conclusions until the filter has converged again."""
    x, memo = run.x, run.memo
    process.loosen(x, run.P, run.work, vec(x, POSITION), (tilt_sd, tilt_sd, yaw_sd), v_sd, p_sd)
    memo[SETTLED_AT] = t + SETTLING_TIME
    memo[NO_NORMAL_FOR] = memo[NO_FOOTING_FOR] = 0.0
    put_vec(memo, GRAVITY_GAP, ZERO)
    for foot in range(foot_count(x)):
        put_vec(run.feet[foot], NORMAL_GAP, ZERO)
        run.feet[foot][NORMAL_WEIGHT] = 0.0


@kernel
def forget_biases(run: Run) -> None:
    """They have soaked up whatever went wrong."""
    x, P, _, _, _, settings = run
    put_vec(x, GYRO_BIAS, ZERO)
    put_vec(x, ACCEL_BIAS, ZERO)
    forget(P, XI_BG, 6)
    add_diagonal(P, XI_BG, XI_BG, settings.first_gyro_bias**2)
    add_diagonal(P, XI_BA, XI_BA, settings.first_accel_bias**2)
