"""The one compiled call for each IMU sample."""

from __future__ import annotations

from ...filters import process
from ...filters.dense import all_finite, copy
from ...filters.jit import entry, kernel
from ...filters.small import Array, add, mat, mix, mv, norm, number, plus, put_vec, sub, vec
from ...filters.state import ACCEL_BIAS, GYRO_BIAS, POSITION, ROTATION, VELOCITY
from . import camera, deck, legs, recovery, stance
from .memo import (
    CAMERA_USED_AT,
    DECK_FAULTY,
    GRAVITY_GAP,
    IMU_PERIOD,
    NO_FOOTING_FOR,
    NO_NORMAL_FOR,
    ORIGIN,
    REOPENINGS,
    SETTLED_AT,
    SURFACE,
    Run,
)
from .output import write_output
from .predict import predict
from .settings import Settings
from .streams import Streams, count_until, read_motion

FIRST_STEP = 1e-6  # s; the first state is this much before the first sample, so that it can rewind

_IMPOSSIBLE_SPEED = 20.0  # m/s over the surface
_FARTHEST = 1.0  # m from the filter's origin
_GRAVITY_SMOOTHING = 1.0  # s
_NO_FOOTING_PATIENCE, _NO_NORMAL_PATIENCE = 0.6, 1.0  # s


@kernel
def _keep_gates_open(run: Run, t: float) -> None:
    """When every foot is refused for long, it is the filter or the surface that is wrong."""
    memo = run.memo
    if memo[NO_FOOTING_FOR] > _NO_FOOTING_PATIENCE:
        memo[REOPENINGS] += 1.0
        recovery.doubt(run, t, 0.05, 0.0, 0.5, 0.1)
    elif memo[NO_NORMAL_FOR] > _NO_NORMAL_PATIENCE and t - memo[CAMERA_USED_AT] > 0.5:
        # A camera that agrees with the filter would have cleared both, and left the soles to blame.
        memo[REOPENINGS] += 1.0
        if run.settings.use_deck_error and memo[DECK_FAULTY] == 0.0:
            deck.release(run, t)
        else:
            recovery.doubt(run, t, 0.1, 0.0, 0.1, 0.0)


@kernel
def _step(run: Run, streams: Streams, previous: Array, tick: Array) -> bool:
    x, P, memo, _, work, settings = run
    since, t = number(previous, 0), number(tick, 0)
    dt = t - since
    if 2 * FIRST_STEP < dt <= settings.max_imu_gap:
        memo[IMU_PERIOD] += 0.2 * (dt - memo[IMU_PERIOD])
    predict(run, streams, previous, tick)
    predicted_v, w = vec(x, VELOCITY), sub(vec(tick, 1), vec(x, GYRO_BIAS))

    stance.note_contacts(run, streams.contacts, since, t)
    oldest = max(since, t - settings.max_imu_gap)
    newest = count_until(streams.legs, t) - 1
    fresh = newest >= 0 and streams.legs[newest, 0] > oldest
    if fresh and not legs.use_legs(run, streams, streams.legs[newest], w, t):
        return False
    stance.lift_feet(run)
    for i in range(count_until(streams.camera, oldest), count_until(streams.camera, t)):
        camera.use_camera(run, streams, streams.camera[i], w, t)
    stance.note_place(run)

    if t >= memo[SETTLED_AT]:
        biased = mv(mat(x, ROTATION), vec(x, ACCEL_BIAS))
        removed = plus(biased, 1.0 / dt, sub(predicted_v, vec(x, VELOCITY)))
        put_vec(memo, GRAVITY_GAP, mix(vec(memo, GRAVITY_GAP), removed, dt / _GRAVITY_SMOOTHING))
        _keep_gates_open(run, t)
    if settings.use_deck_error:
        deck.judge(run, t, dt)
    p = vec(x, POSITION)
    if norm(p) > _FARTHEST:
        process.move_origin(x, P, work, p)
        put_vec(memo, ORIGIN, add(vec(memo, ORIGIN), p))
    return True


@entry
def advance(
    history: tuple[Array, Array, Array, Array, Array],
    streams: tuple[Array, Array, Array, Array, Array],
    work: Array,
    settings: Settings,
    head: int,
    redo_from: float,
    with_surface: bool,
    out: Array,
) -> bool:
    """Bring the state up to tick `head`, redoing the ticks from time `redo_from` on.

    `history` holds rings of IMU samples, and of x, P and the memo after each. Tick 0 is the first
    state. Returns False if the filter has gone bad.
    """
    ticks, means, covariances, memos, feet = history
    inputs, size = Streams(*streams), len(ticks)
    first = head
    while first > max(1, head - size + 2) and ticks[(first - 1) % size, 0] >= redo_from:
        first -= 1
    for k in range(first, head + 1):
        last, slot = (k - 1) % size, k % size
        copy(means[slot], means[last])
        copy(covariances[slot], covariances[last])
        copy(memos[slot], memos[last])
        copy(feet[slot], feet[last])
        run = Run(means[slot], covariances[slot], memos[slot], feet[slot], work, settings)
        if not _step(run, inputs, ticks[last], ticks[slot]):
            return False
    tick = ticks[slot]
    write_output(run, out, inputs.legs, vec(tick, 1), number(tick, 0), with_surface)
    speed = norm(sub(vec(run.x, VELOCITY), read_motion(run.memo, SURFACE).v))
    return speed < _IMPOSSIBLE_SPEED and all_finite(out)
