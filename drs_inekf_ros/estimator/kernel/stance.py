"""Which feet stand, and where: landings, lift-offs, and their place on the surface."""

from __future__ import annotations

from ...filters import jump, lie, process
from ...filters.jit import kernel
from ...filters.measurements import Leg
from ...filters.small import (
    ZERO,
    Array,
    Vec,
    add,
    madd,
    mat,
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
    POSITION,
    ROTATION,
    VELOCITY,
    foot_count,
    foot_point,
    is_anchored,
)
from ...sensing.kernel.leg_rows import read_leg
from . import deck, footing
from .memo import (
    DOWN,
    FOOT_VELOCITY,
    HAS_PLACE,
    LEVER,
    MEAN_MISS,
    PLACE_OFFSET,
    ROLLING_UNTIL,
    SLIPPING_UNTIL,
    Run,
)
from .predict import carried_at
from .settings import STILL
from .streams import Motion, count_until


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
def leg_now(run: Run, row: Array, foot: int, surface: Motion, belt: Vec, w: Vec, t: float) -> Leg:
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
def land_feet(run: Run, row: Array, surface: Motion, belt: Vec, w: Vec, t: float) -> int:
    """Returns a bit for each foot that landed."""
    x, P, memo, _, work, _ = run
    landed = 0
    for foot in range(foot_count(x)):
        mine = run.feet[foot]
        if not mine[DOWN] or is_anchored(x, foot):
            continue
        leg, source = leg_now(run, row, foot, surface, belt, w, t), _firm_foot(run, landed, t)
        h, h_cov = leg.h, leg.hh_cov
        if source != jump.FROM_BASE:
            other = leg_now(run, row, source, surface, belt, w, t)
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
