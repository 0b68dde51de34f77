"""From the filter's state, in the IMU's frame, to the base's odometry with its covariances."""

from __future__ import annotations

from typing import NamedTuple

from ...filters import lie
from ...filters.dense import add_gram, clear, copy_symmetric, sandwich
from ...filters.jit import kernel
from ...filters.small import (
    EYE,
    ZERO,
    Array,
    Mat,
    Vec,
    add,
    add_block,
    add_diagonal,
    cross,
    dot,
    mat,
    mm,
    mmt,
    mscale,
    mtv,
    mv,
    number,
    put_block,
    put_vec,
    scale,
    skew,
    sub,
    transpose,
    vec,
)
from ...filters.state import (
    ACCEL_BIAS,
    DECK_TILT,
    GYRO_BIAS,
    H_MATRIX,
    HP,
    INVARIANT,
    POSITION,
    ROTATION,
    S_MATRIX,
    SPARE,
    VELOCITY,
    XI_BG,
    XI_P,
    XI_R,
    XI_V,
    Fields,
    foot_count,
    has_deck,
    is_anchored,
    xi_deck,
)
from ...sensing.kernel.leg_rows import BASE_POSE
from . import deck
from .memo import (
    COASTED_AT,
    FOOT_VELOCITY,
    HAS_PLACE,
    IMU_PERIOD,
    LEGS_AT,
    ORIGIN,
    PLACE_OFFSET,
    ROLLING_UNTIL,
    SETTLING_TIME,
    SLIPPING_UNTIL,
    SURFACE_AGE,
    SURPRISE,
    Run,
)
from .streams import Motion, pose_at

# One odometry, in the order of nav_msgs/Odometry.
_odometry = Fields()
PLACE, QUATERNION, POSE_COVARIANCE = _odometry(3), _odometry(4), _odometry(36)
TWIST, TWIST_COVARIANCE = _odometry(6), _odometry(36)
ODOMETRY_SIZE = _odometry.size

_out = Fields()
IN_WORLD, ON_SURFACE = _out(ODOMETRY_SIZE), _out(ODOMETRY_SIZE)
SURFACE_POSE, WORLD_VELOCITY = _out(7), _out(3)
BIASES, DECK_ERROR, SURPRISES, STALE = _out(6), _out(2), _out(3), _out()
FIRST_FOOT = _out.size  # for each foot: its state, then its velocity
SWING, STANCE, SLIPPING, ROLLING = 0.0, 1.0, 2.0, 3.0

JOINTS_TIMEOUT = 0.5
_JOINT_RATE_WINDOW = 0.02  # s


class Base(NamedTuple):
    """In world axes and the filter's own coordinates."""

    R: Mat
    p: Vec
    v: Vec
    w: Vec
    arm: Vec  # from the IMU
    v_imu: Vec  # what the IMU's own velocity leaves of v


@kernel
def base_motion(run: Run, legs: Array, gyro: Vec, t: float) -> Base:
    x, memo = run.x, run.memo
    R = mat(x, ROTATION)
    imu_R_base, imu_p_base = pose_at(legs, t, BASE_POSE)
    w = sub(gyro, vec(x, GYRO_BIAS))
    swing = cross(w, imu_p_base)
    if run.settings.base_is_articulated and t - memo[LEGS_AT] < JOINTS_TIMEOUT:
        newest = number(memo, LEGS_AT)
        R_now, p_now = pose_at(legs, newest, BASE_POSE)
        R_then, p_then = pose_at(legs, newest - _JOINT_RATE_WINDOW, BASE_POSE)
        swing = add(swing, scale(1 / _JOINT_RATE_WINDOW, sub(p_now, p_then)))
        w = add(w, scale(1 / _JOINT_RATE_WINDOW, lie.log(mmt(R_now, R_then))))
    arm, v = mv(R, imu_p_base), vec(x, VELOCITY)
    return Base(
        mm(R, imu_R_base), add(vec(x, POSITION), arm), add(v, mv(R, swing)), mv(R, w), arm, v
    )


@kernel
def _put_pose(out: Array, at: int, R: Mat, p: Vec) -> None:
    put_vec(out, at, p)
    out[at + 3], out[at + 4], out[at + 5], out[at + 6] = lie.to_quaternion(R)


@kernel
def _covariance(run: Run, base: Base, frame: Motion, v: Vec, w: Vec, relative: bool) -> None:
    """Leave J P Jᵀ and the sensors' noise in S: pose in `frame`, then twist in the base's axes."""
    x, P, memo, _, work, settings = run
    J, C, G = work[H_MATRIX], work[S_MATRIX], work[SPARE]
    invariant, to_frame, to_base = x[INVARIANT], transpose(frame.R), transpose(base.R)
    clear(J, 12)
    # δp = ξ_p − p × ξ_R and δθ = ξ_R; in the EKF only the arm from the IMU turns.
    p_by_turn = skew(scale(-1.0, base.p if invariant else base.arm))
    put_block(J, 0, XI_P, to_frame)
    put_block(J, 0, XI_R, mm(to_frame, p_by_turn))
    put_block(J, 3, XI_R, to_frame)
    # δv in the body is Rᵀ ξ_v, and what the frame's own velocity adds when the body is turned.
    carried = sub(base.v, v)
    put_block(J, 6, XI_V, to_base)
    put_block(J, 6, XI_R, mm(to_base, skew(sub(ZERO if invariant else base.v_imu, carried))))
    base_R_imu = mm(to_base, mat(x, ROTATION))
    put_block(J, 6, XI_BG, mm(skew(mv(to_base, base.arm)), base_R_imu))
    put_block(J, 9, XI_BG, mscale(-1.0, base_R_imu))
    place, axes = sub(base.p, frame.p), to_frame
    if relative:
        put_block(J, 9, XI_R, mm(to_base, skew(sub(w, base.w))))
        if not memo[HAS_PLACE]:
            v_by_place = mm(to_base, skew(scale(-1.0, frame.w)))
            put_block(J, 6, XI_P, v_by_place)
            add_block(J, 6, XI_R, mm(v_by_place, p_by_turn))
        for axis in range(2 if has_deck(x, P) else 0):
            at, lever = xi_deck(x) + axis, cross(place, axes[axis])
            put_vec(J[:, at], 0, mv(to_frame, lever))
            J[3 + axis, at] = -1.0
            put_vec(J[:, at + 2], 6, mv(to_base, lever))
            put_vec(J[:, at + 2], 9, mv(to_base, scale(-1.0, axes[axis])))
    sandwich(C, J, P, 12, work[HP], G)

    sources = 9 if relative else 3
    clear(G, sources)
    gyro_sd = settings.gyro / number(memo, IMU_PERIOD) ** 0.5
    for axis in range(3):
        put_vec(G[axis], 6, scale(gyro_sd, vec(J[:, XI_BG + axis], 6)))
        put_vec(G[axis], 9, scale(gyro_sd, vec(J[:, XI_BG + axis], 9)))
        if relative and settings.has_surface_sensor:
            lever = cross(place, axes[axis])
            turn_sd, rate_sd = settings.surface_orientation, settings.surface_angular_velocity
            put_vec(G[3 + axis], 0, scale(turn_sd, mv(to_frame, lever)))
            put_vec(G[3 + axis], 3, scale(-turn_sd, EYE[axis]))
            put_vec(G[6 + axis], 6, scale(rate_sd, mv(to_base, lever)))
            put_vec(G[6 + axis], 9, scale(-rate_sd, mv(to_base, axes[axis])))
    add_gram(C, 1.0, G, sources)
    if settings.base_is_articulated:
        rate_variance = 2.0 * (settings.encoder / _JOINT_RATE_WINDOW) ** 2
        add_diagonal(C, 6, 6, rate_variance * dot(base.arm, base.arm))
        add_diagonal(C, 9, 9, rate_variance)


@kernel
def _put_odometry(
    run: Run, out: Array, base: Base, frame: Motion, shift: Vec, relative: bool
) -> None:
    """The base as seen from `frame`. `shift` moves its place there."""
    place = add(mtv(frame.R, sub(base.p, frame.p)), shift)
    v, w = base.v, base.w
    if relative:
        v, w = sub(v, add(frame.v, cross(frame.w, mv(frame.R, place)))), sub(w, frame.w)
    _put_pose(out, PLACE, mm(transpose(frame.R), base.R), place)
    put_vec(out, TWIST, mtv(base.R, v))
    put_vec(out, TWIST + 3, mtv(base.R, w))
    _covariance(run, base, frame, v, w, relative)
    C = run.work[S_MATRIX]
    copy_symmetric(out, POSE_COVARIANCE, C, 0, 6)
    copy_symmetric(out, TWIST_COVARIANCE, C, 6, 6)


@kernel
def write_output(
    run: Run, out: Array, legs: Array, gyro: Vec, t: float, with_surface: bool
) -> None:
    x, _, memo, _, _, settings = run
    base, surface, origin = (
        base_motion(run, legs, gyro, t),
        deck.surface_now(run),
        vec(memo, ORIGIN),
    )
    _put_odometry(run, out[IN_WORLD:], base, Motion(EYE, ZERO, ZERO, ZERO), origin, False)
    if with_surface:
        shift = ZERO if settings.use_camera_pose else vec(memo, PLACE_OFFSET)
        _put_odometry(run, out[ON_SURFACE:], base, surface, shift, True)
    _put_pose(out, SURFACE_POSE, surface.R, add(surface.p, origin))
    put_vec(out, WORLD_VELOCITY, base.v)
    put_vec(out, BIASES, vec(x, GYRO_BIAS))
    put_vec(out, BIASES + 3, vec(x, ACCEL_BIAS))
    out[DECK_ERROR], out[DECK_ERROR + 1] = -x[DECK_TILT], -x[DECK_TILT + 1]
    put_vec(out, SURPRISES, vec(memo, SURPRISE))
    out[STALE] = (
        t - memo[COASTED_AT] < SETTLING_TIME
        or t - memo[LEGS_AT] > JOINTS_TIMEOUT
        or (settings.has_surface_sensor and memo[SURFACE_AGE] > settings.surface_timeout)
    )
    for foot in range(foot_count(x)):
        mine, at = run.feet[foot], FIRST_FOOT + 4 * foot
        if not is_anchored(x, foot):
            out[at] = SWING
        elif t <= mine[SLIPPING_UNTIL]:
            out[at] = SLIPPING
        else:
            out[at] = ROLLING if t <= mine[ROLLING_UNTIL] else STANCE
        put_vec(out, at + 1, vec(mine, FOOT_VELOCITY))
