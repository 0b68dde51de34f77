"""From one IMU sample to the next, with the stance feet carried by the surface."""

from __future__ import annotations

from ...filters import lie, process
from ...filters.jit import kernel
from ...filters.small import (
    EYE,
    ZERO,
    Array,
    Vec,
    add,
    cross,
    dot,
    mix,
    mv,
    norm,
    number,
    plus,
    put_mat,
    put_vec,
    scale,
    sub,
    vec,
)
from ...filters.state import (
    FOOT_MOTION,
    VELOCITY,
    ImuNoise,
    foot_count,
    foot_point,
    is_anchored,
)
from . import deck, jitter, recovery
from .memo import (
    COASTED_AT,
    DECK_FAULTY,
    FOOT_VELOCITY,
    HAS_PLACE,
    IMU_GAPS,
    LEVER,
    ORIGIN,
    ROLLING_UNTIL,
    SLIPPING_UNTIL,
    SURFACE,
    SURFACE_AGE,
    SURFACE_PERIOD,
    Run,
)
from .settings import FROM_STATE, STILL
from .streams import Motion, Streams, belt_at, surface_at

SURFACE_ACCELERATION = 2.0  # m/s² and rad/s²: what extrapolating the surface may miss
_LOOSE_FOOT = 0.3  # m/s/√Hz, while it slips or rolls
_SHOCK = 5.0  # m/s² between two samples
_UNSEEN_TURN, _UNSEEN_ACCELERATION = 0.5, 3.0  # rad/s and m/s², while the IMU is silent


@kernel
def carried_at(surface: Motion, arm: Vec, belt: Vec) -> Vec:
    """vᶜ = vˢ + ω × arm, and the belt."""
    return add(add(surface.v, cross(surface.w, arm)), mv(surface.R, belt))


@kernel
def note_surface(run: Run, streams: Streams, t: float) -> None:
    memo = run.memo
    (R, p, v, w), age, period = surface_at(streams.surface, t, run.settings.surface_timeout)
    put_mat(memo, SURFACE, R)
    put_vec(memo, SURFACE + 9, p)
    put_vec(memo, SURFACE + 12, v)
    put_vec(memo, SURFACE + 15, w)
    memo[SURFACE_AGE], memo[SURFACE_PERIOD] = age, period


@kernel
def _carry_foot(
    run: Run,
    foot: int,
    before: Motion,
    now: Motion,
    unsure: tuple[Vec, Vec],
    belt: Vec,
    t: float,
    dt: float,
) -> None:
    """Give the filter this foot's mean velocity over the step, and its noise."""
    x, _, memo, _, work, settings = run
    mine, c = run.feet[foot], foot_point(x, foot)
    velocity, variance = ZERO, settings.contact_velocity**2
    if settings.contact_model != STILL:
        lever, placed = vec(mine, LEVER), memo[HAS_PLACE] != 0.0
        first = carried_at(before, mv(before.R, lever) if placed else sub(c, before.p), belt)
        lever = plus(lever, dt, belt)
        arm = mv(now.R, lever) if placed else sub(plus(c, dt, first), now.p)
        last = carried_at(now, arm, belt)
        velocity = mix(first, last, 0.5)
        put_vec(mine, LEVER, lever)
        put_vec(mine, FOOT_VELOCITY, last)
        put_vec(work[FOOT_MOTION, foot], 4, add(unsure[0], cross(unsure[1], arm)))
        swing = settings.surface_angular_velocity**2 * dot(arm, arm) * 2 / 3
        variance += (settings.surface_velocity**2 + swing) * number(memo, SURFACE_PERIOD)
        variance += SURFACE_ACCELERATION**2 * min(number(memo, SURFACE_AGE), 0.5) ** 3
    if t <= mine[SLIPPING_UNTIL] or t <= mine[ROLLING_UNTIL]:
        variance += _LOOSE_FOOT**2
    put_vec(work[FOOT_MOTION, foot], 0, velocity)
    work[FOOT_MOTION, foot, 3] = variance


@kernel
def _coast(run: Run, t: float, dt: float) -> None:
    """Two samples say nothing of a long gap between them: hold the attitude and the velocity."""
    x, memo = run.x, run.memo
    turn_sd, v_sd = min(_UNSEEN_TURN * dt, 1.0), min(_UNSEEN_ACCELERATION * dt, 1.5)
    travel = scale(dt, vec(x, VELOCITY))
    # Moving the origin with the robot leaves its ordinary errors as they were.
    put_vec(memo, ORIGIN, add(vec(memo, ORIGIN), travel))
    recovery.doubt(run, t, turn_sd, turn_sd, v_sd, v_sd * dt)
    memo[COASTED_AT] = t
    memo[IMU_GAPS] += 1.0


@kernel
def predict(run: Run, streams: Streams, previous: Array, tick: Array) -> None:
    """`previous` and `tick` are IMU samples: time, gyro, accelerometer."""
    x, P, memo, _, work, settings = run
    t = number(tick, 0)
    dt = t - number(previous, 0)
    if dt > settings.max_imu_gap:
        note_surface(run, streams, t)
        _coast(run, t, dt)
        return
    gyro, accel = mix(vec(previous, 1), vec(tick, 1), 0.5), mix(vec(previous, 4), vec(tick, 4), 0.5)
    accel_noise = settings.accel
    jolt = norm(sub(vec(tick, 4), vec(previous, 4)))
    if settings.guard_feet and jolt > _SHOCK:
        # An impact rings faster than it is sampled, so its integral is known only this well.
        accel_noise = (accel_noise**2 + jolt * jolt * dt / 4) ** 0.5

    before = deck.surface_now(run)
    note_surface(run, streams, t)
    faulty = memo[DECK_FAULTY] != 0.0
    if faulty:
        deck.drift(run, dt)
    now, belt = deck.surface_now(run), belt_at(streams.belt, t - dt / 2, settings.surface_timeout)
    v, w = mix(before.v, now.v, 0.5), mix(before.w, now.w, 0.5)
    sure_w = jitter.sure_rate(run, w)
    unsure = sub(v, jitter.sure_velocity(run, v)), sub(w, sure_w)
    for foot in range(foot_count(x)):
        if is_anchored(x, foot):
            _carry_foot(run, foot, before, now, unsure, belt, t, dt)

    turn = lie.exp(scale(dt, sure_w)) if settings.contact_model == FROM_STATE else EYE
    process.transition(x, work, gyro, accel, dt, (0.0, 0.0, -settings.gravity), turn)
    if faulty:
        deck.wander(run, dt)
        for foot in range(foot_count(x)):
            if is_anchored(x, foot):
                deck.couple(run, foot, now.R, sub(foot_point(x, foot), now.p), dt)
    noise = ImuNoise(settings.gyro, accel_noise, settings.gyro_bias, settings.accel_bias)
    process.spread(x, P, work, dt, noise)
