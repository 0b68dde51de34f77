"""What the legs say in one step: landings, lift-offs, and each stance foot's measurements."""

from __future__ import annotations

from ...filters import jump, lie, measurements, process, update
from ...filters.jit import kernel
from ...filters.measurements import NORMAL_ROWS, POSITION_ROWS, Leg
from ...filters.small import (
    UP,
    ZERO,
    Array,
    Vec,
    add,
    dot,
    madd,
    mat,
    mix,
    mscale,
    mtv,
    mv,
    number,
    plus,
    put_vec,
    scale,
    sub,
    vec,
)
from ...filters.state import (
    CORRECTION,
    H_MATRIX,
    POSITION,
    ROTATION,
    VECTORS,
    VELOCITY,
    XI_R,
    foot_count,
    foot_point,
    has_heading,
    is_anchored,
    xi_heading,
)
from ...sensing.kernel.leg_rows import read_leg
from . import deck, footing
from .memo import (
    DOWN,
    FOOT_VELOCITY,
    HAS_PLACE,
    LEGS_AT,
    LEGS_PERIOD,
    LEVER,
    MEAN_MISS,
    MEAN_SURPRISE,
    NO_FOOTING_FOR,
    NO_NORMAL_FOR,
    NORMAL_GAP,
    NORMAL_REFUSED,
    NORMAL_WEIGHT,
    PLACE_OFFSET,
    ROLLING_UNTIL,
    SETTLED_AT,
    SLIPPING_UNTIL,
    SURFACE_AGE,
    SURFACE_PERIOD,
    SURPRISE,
    Run,
    feet_down,
)
from .predict import SURFACE_ACCELERATION, carried_at
from .settings import STILL
from .streams import Motion, Streams, belt_at, count_until

_SMOOTHING = 0.5  # s of stance, for the figures that diagnostics watch


@kernel
def note_contacts(run: Run, changes: Array, since: float, t: float) -> None:
    for i in range(count_until(changes, since), count_until(changes, t)):
        foot = int(changes[i, 1])
        run.feet[foot][DOWN] = changes[i, 2]
        if changes[i, 2] and is_anchored(run.x, foot):
            process.lift(run.x, run.P, foot)


@kernel
def lift_feet(run: Run) -> None:
    for foot in range(foot_count(run.x)):
        if is_anchored(run.x, foot) and not run.feet[foot][DOWN]:
            process.lift(run.x, run.P, foot)


@kernel
def _own_place(surface: Motion, point: Vec) -> Vec:
    return mtv(surface.R, sub(point, surface.p))


@kernel
def note_place(run: Run) -> None:
    """Keep the camera's word on the robot's place, for the feet that land before the next image."""
    if run.memo[HAS_PLACE]:
        for foot in range(foot_count(run.x)):
            if is_anchored(run.x, foot):
                own = _own_place(deck.surface_now(run), foot_point(run.x, foot))
                put_vec(run.memo, PLACE_OFFSET, sub(vec(run.feet[foot], LEVER), own))
                return


@kernel
def _leg_now(run: Run, row: Array, foot: int, surface: Motion, belt: Vec, w: Vec, t: float) -> Leg:
    """A stance leg's reading, carried from its own stamp to the IMU's."""
    leg, age = read_leg(row, foot), t - number(row, 0)
    k = footing.repeats(run)
    if k > 1.0:
        hh, nn, nh = mscale(k, leg.hh_cov), mscale(k, leg.nn_cov), mscale(k, leg.nh_cov)
        leg = Leg(leg.h, leg.n, hh, nn, nh, leg.toe, k * leg.twist_variance)
    if age == 0.0:
        return leg
    R, foot_velocity, surface_w = mat(run.x, ROTATION), ZERO, ZERO
    if run.settings.contact_model != STILL:
        arm = sub(add(vec(run.x, POSITION), mv(R, leg.h)), surface.p)
        arm = add(arm, mv(surface.R, vec(run.memo, PLACE_OFFSET)))
        foot_velocity, surface_w = carried_at(surface, arm, belt), surface.w
    approach = mtv(R, sub(foot_velocity, vec(run.x, VELOCITY)))
    h = plus(mv(lie.exp(scale(-age, w)), leg.h), age, approach)
    turn = lie.exp(scale(age, sub(mtv(R, surface_w), w)))
    n, toe = mv(turn, leg.n), mv(turn, leg.toe)
    return Leg(h, n, leg.hh_cov, leg.nn_cov, leg.nh_cov, toe, leg.twist_variance)


@kernel
def _firm_foot(run: Run, landed: int, t: float) -> int:
    """The foot to take the jump map from: one that stays down, or else one that is just lifting."""
    best = jump.FROM_BASE
    for foot in range(foot_count(run.x)):
        mine = run.feet[foot]
        loose = t <= max(mine[SLIPPING_UNTIL], mine[ROLLING_UNTIL])
        firm = is_anchored(run.x, foot) and not (landed >> foot & 1 or loose)
        if firm and (mine[DOWN] != 0.0 or best == jump.FROM_BASE):
            best = foot
    return best


@kernel
def _land_feet(run: Run, row: Array, surface: Motion, belt: Vec, w: Vec, t: float) -> int:
    """Returns a bit for each foot that landed."""
    x, P, memo, _, work, _ = run
    landed = 0
    for foot in range(foot_count(x)):
        mine = run.feet[foot]
        if not mine[DOWN] or is_anchored(x, foot):
            continue
        leg, source = _leg_now(run, row, foot, surface, belt, w, t), _firm_foot(run, landed, t)
        h, h_cov = leg.h, leg.hh_cov
        if source != jump.FROM_BASE:
            other = _leg_now(run, row, source, surface, belt, w, t)
            h, h_cov = sub(h, other.h), madd(h_cov, other.hh_cov)
        jump.land(x, P, work, foot, source, h, h_cov)
        landed |= 1 << foot
        lever = add(_own_place(surface, foot_point(x, foot)), vec(memo, PLACE_OFFSET))
        put_vec(mine, LEVER, lever)
        if run.settings.contact_model != STILL:
            put_vec(mine, FOOT_VELOCITY, carried_at(surface, mv(surface.R, lever), belt))
        put_vec(mine, MEAN_MISS, ZERO)
        put_vec(mine, MEAN_MISS + 3, ZERO)
        mine[SLIPPING_UNTIL] = mine[ROLLING_UNTIL] = t - 1.0
    return landed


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
    landed = _land_feet(run, row, surface, belt, w, t)

    stance = normals = firm = 0
    for foot in range(foot_count(x)):
        if run.feet[foot][DOWN]:
            leg = _leg_now(run, row, foot, surface, belt, w, t)
            # A foot that has just landed has spent this reading of its position on the jump.
            sound, normal = _measure_foot(run, foot, leg, surface, t, not landed >> foot & 1)
            if not sound:
                return False
            stance += 1
            normals += normal
            firm += t > run.feet[foot][SLIPPING_UNTIL]
    if stance:
        update.retract(x, P, work)
        offered = settings.use_normal and memo[SURFACE_AGE] <= settings.surface_timeout
        memo[NO_NORMAL_FOR] = memo[NO_NORMAL_FOR] + period if offered and not normals else 0.0
        memo[NO_FOOTING_FOR] = max(memo[NO_FOOTING_FOR] + (-period if firm else period), 0.0)
    return True
