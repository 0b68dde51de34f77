"""Each stance foot's measurements in one step."""

from __future__ import annotations

from ...filters import jump, measurements, process, update
from ...filters.jit import kernel
from ...filters.measurements import NORMAL_ROWS, POSITION_ROWS, Leg
from ...filters.small import (
    UP,
    Array,
    Vec,
    dot,
    mat,
    mix,
    mv,
    number,
    put_vec,
    sub,
    vec,
)
from ...filters.state import (
    CORRECTION,
    H_MATRIX,
    ROTATION,
    VECTORS,
    XI_R,
    foot_count,
    has_heading,
    xi_heading,
)
from . import deck, footing, stance
from .memo import (
    DOWN,
    LEGS_AT,
    LEGS_PERIOD,
    MEAN_SURPRISE,
    NO_FOOTING_FOR,
    NO_NORMAL_FOR,
    NORMAL_GAP,
    NORMAL_REFUSED,
    NORMAL_WEIGHT,
    SETTLED_AT,
    SLIPPING_UNTIL,
    SURFACE_AGE,
    SURFACE_PERIOD,
    SURPRISE,
    Run,
    feet_down,
)
from .predict import SURFACE_ACCELERATION
from .streams import Motion, Streams, belt_at

_SMOOTHING = 0.5  # s of stance, for the figures that diagnostics watch


@kernel
def _surface_variance(run: Run) -> float:
    """One reading of the surface serves several feet and several steps, but counts only once."""
    memo = run.memo
    uses = feet_down(run) * max(number(memo, SURFACE_PERIOD) / number(memo, LEGS_PERIOD), 1.0)
    unseen = SURFACE_ACCELERATION * number(memo, SURFACE_AGE) ** 2 / 2
    return run.settings.surface_orientation**2 * uses + unseen**2


@kernel
def _measure_heading(run: Run, foot: int, leg: Leg, surface: Motion, firm: bool) -> None:
    x, P, memo, _, work, settings = run
    variance = leg.twist_variance + (_surface_variance(run) if settings.has_surface_sensor else 0.0)
    heading = measurements.heading_of(x, leg, surface.R)
    axis = UP if deck.hides_yaw(run) else mv(surface.R, UP)
    if not firm:
        process.drop_heading(x, P, foot)
    elif not has_heading(x, foot):
        jump.hold_heading(x, P, work, foot, heading, axis, variance)
        # Corrections not yet applied to the base will turn this heading too.
        pending = work[VECTORS, CORRECTION]
        pending[xi_heading(x, foot)] = dot(axis, vec(pending, XI_R))
    else:
        at = xi_heading(x, foot)
        P[at, at] += settings.foot_twist**2 * memo[LEGS_PERIOD]
        measurements.foot_heading(x, work, foot, heading, axis, variance)
        if update.weigh(P, work, 1) and update.surprise(work, 0, 1) < settings.normal_gate:
            update.accept(P, work, 1)
        else:
            process.drop_heading(x, P, foot)  # it pivots


@kernel
def _weigh_foot(
    run: Run, foot: int, leg: Leg, surface: Motion, normal: bool, position: bool
) -> int:
    """Fill and weigh a foot's rows. Returns how many there are, or -1 if P has gone bad."""
    x, P, _, _, work, settings = run
    row = NORMAL_ROWS if normal else 0
    rows = row + (POSITION_ROWS if position else 0)
    if rows == 0:
        return 0
    update.begin(work, rows)
    if normal:
        variance = _surface_variance(run)
        if settings.guard_feet:
            variance += footing.caution(run, mv(surface.R, UP))
        blind = deck.hides_yaw(run)
        if blind:
            variance += deck.tilt_of(surface.R) ** 2 * min(P[XI_R + 2, XI_R + 2], 1.0)
        measurements.foot_normal(x, P, work, leg, surface.R, variance, settings.normal_as_angle)
        if blind:
            work[H_MATRIX, 0, XI_R + 2] = work[H_MATRIX, 1, XI_R + 2] = 0.0
    if position:
        measurements.foot_position(x, work, row, foot, leg.h, leg.hh_cov)
    return rows if update.weigh(P, work, rows) else -1


@kernel
def _measure_foot(
    run: Run, foot: int, leg: Leg, surface: Motion, t: float, position: bool
) -> tuple[bool, bool]:
    """Returns whether P is sound, and whether the normal was used."""
    x, P, memo, _, work, settings = run
    mine, settled = run.feet[foot], t >= memo[SETTLED_AT]
    offered = normal = settings.use_normal and memo[SURFACE_AGE] <= settings.surface_timeout
    share = min(number(memo, LEGS_PERIOD) / _SMOOTHING, 1.0) if settled else 0.0

    rows = _weigh_foot(run, foot, leg, surface, normal, position)
    if normal and rows > 0:
        memo[SURPRISE + 1] = update.surprise(work, 0, NORMAL_ROWS) / NORMAL_ROWS
        if settings.guard_feet and footing.is_rolling(run, foot, t):
            normal = False
            rows = _weigh_foot(run, foot, leg, surface, normal, position)
    if position and rows > 0:
        row = rows - POSITION_ROWS
        memo[SURPRISE] = update.surprise(work, row, POSITION_ROWS) / POSITION_ROWS
        mine[MEAN_SURPRISE] += share * (min(memo[SURPRISE], 100.0) - mine[MEAN_SURPRISE])
        if settings.guard_feet and footing.is_slipping(run, foot, t, row):
            rows = _weigh_foot(run, foot, leg, surface, normal, position)
    if rows > 0:
        update.accept(P, work, rows)

    if settings.use_heading:
        _measure_heading(run, foot, leg, surface, normal and settled and t > mine[SLIPPING_UNTIL])

    if offered:
        mine[NORMAL_REFUSED] += share * ((0.0 if normal else 1.0) - mine[NORMAL_REFUSED])
    if normal:
        gap = sub(mv(mat(x, ROTATION), leg.n), mv(surface.R, UP))
        put_vec(mine, NORMAL_GAP, mix(vec(mine, NORMAL_GAP), gap, share))
        mine[NORMAL_WEIGHT] += share * (1.0 - mine[NORMAL_WEIGHT])
    return rows >= 0, normal


@kernel
def use_legs(run: Run, streams: Streams, row: Array, w: Vec, t: float) -> bool:
    """Land and measure with one row of leg kinematics. False if P has gone bad."""
    x, P, memo, _, work, settings = run
    period = min(number(row, 0) - number(memo, LEGS_AT), 0.1)
    memo[LEGS_AT], memo[LEGS_PERIOD] = row[0], max(period, 1e-5)
    surface, belt = deck.surface_now(run), belt_at(streams.belt, t, settings.surface_timeout)
    landed = stance.land_feet(run, row, surface, belt, w, t)

    standing = normals = firm = 0
    for foot in range(foot_count(x)):
        if run.feet[foot][DOWN]:
            leg = stance.leg_now(run, row, foot, surface, belt, w, t)
            # A foot that has just landed has spent this reading of its position on the jump.
            sound, normal = _measure_foot(run, foot, leg, surface, t, not landed >> foot & 1)
            if not sound:
                return False
            standing += 1
            normals += normal
            firm += t > run.feet[foot][SLIPPING_UNTIL]
    if standing:
        update.retract(x, P, work)
        offered = settings.use_normal and memo[SURFACE_AGE] <= settings.surface_timeout
        memo[NO_NORMAL_FOR] = memo[NO_NORMAL_FOR] + period if offered and not normals else 0.0
        memo[NO_FOOTING_FOR] = max(memo[NO_FOOTING_FOR] + (-period if firm else period), 0.0)
    return True
