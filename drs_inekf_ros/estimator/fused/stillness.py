"""While the robot stands and its legs keep their shape, the gyro reads its bias and the surface.

Two windows' means are compared, which takes the encoders' noise out of the legs' shape. However
much that shape has changed, the body may have turned by as much: so there is no threshold.
"""

from __future__ import annotations

from ...filters import update
from ...filters.jit import kernel
from ...filters.small import ZERO, add_diagonal, norm, put_vec
from ...filters.state import XI
from ..kernel.model import Model
from .footholds import age_of
from .run import FusedRun

_WINDOW = 0.25  # s
_LEVER = 0.1  # m: the least by which a turn of one radian moves some foot
_LOADED = 0.1  # s after a landing


@kernel
def _stands(run: FusedRun) -> bool:
    """On enough feet that it cannot topple."""
    count = 0
    for foot in run.feet:
        if foot.anchored and (foot.is_new or age_of(run, foot) < _LOADED):
            return False
        count += foot.anchored
    return count >= min(2 if run.settings.flat_feet else 3, len(run.feet))


@kernel
def _open_window(run: FusedRun) -> None:
    still = run.stillness
    still.since, still.count, still.sums = run.tick.t, 0, ZERO
    still.time_sum = still.scatter = 0.0
    for foot in run.feet:
        foot.reach_sum = ZERO


@kernel
def _close_window(run: FusedRun) -> None:
    still, noise, moved = run.stillness, run.settings.noise, 0.0
    mean, mean_time = still.sums / still.count, still.time_sum / still.count
    for foot in run.feet:
        if foot.anchored:
            moved = max(moved, norm(foot.reach_sum / still.count - foot.mean_reach))
            foot.mean_reach = foot.reach_sum / still.count
    if still.has_mean:
        span = mean_time - still.mean_time
        # A gyro at rest is quieter than `noise.gyro`, which leaves room for a gait's vibration.
        density = still.scatter / (6 * still.count) * run.imu_period
        if run.settings.has_surface_sensor:
            density += noise.surface_angular_velocity**2 * max(
                run.surface_age, run.imu_period, 0.01
            )
        update.begin(run, 3)
        put_vec(run.work.z, 0, (mean - still.mean) / span - run.gyro_bias)
        add_diagonal(run.work.H, 0, XI.gyro_bias, 1.0)
        add_diagonal(run.work.N, 0, 0, density / span + (moved / _LEVER / span) ** 2 + 1e-8)
        update.correct(run, 3)
    still.has_mean, still.mean, still.mean_time = True, mean, mean_time


@kernel
def _measure(run: FusedRun) -> None:
    still, tick = run.stillness, run.tick
    change, still.last_gyro = tick.gyro - still.last_gyro, tick.gyro
    known = run.deck.is_sensed and not run.deck_error.is_faulty
    if tick.is_gap or not (known and _stands(run)) or tick.t - run.legs_at > _WINDOW / 2:
        still.has_mean, still.turned = False, ZERO
        _open_window(run)
        return
    still.turned += (run.own_rate + run.gyro_bias) * tick.dt
    still.count, still.sums = still.count + 1, still.sums + still.turned
    still.time_sum, still.scatter = still.time_sum + tick.t, still.scatter + change @ change
    for foot in run.feet:
        foot.reach_sum += foot.reading.reach
    if tick.t - still.since >= _WINDOW:
        _close_window(run)
        _open_window(run)


STILLNESS = Model(measure=_measure)
