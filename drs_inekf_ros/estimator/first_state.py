"""The first state: as given, or worked out from gravity, the feet, the surface and the camera."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..config import Config
from ..filters import lie, process, state
from ..filters.small import (
    UP,
    ZERO,
    Array,
    Mat,
    Vec,
    add,
    as_vec,
    cross,
    dot,
    mm,
    mmt,
    mtv,
    mv,
    norm,
    put_mat,
    put_vec,
    scale,
    sub,
)
from ..sensing.contact import ContactDetector
from ..sensing.kernel.leg_rows import BASE_POSE, read_leg
from .kernel import memo, recovery
from .kernel.camera import imu_on_surface
from .kernel.predict import carried_at, note_surface
from .kernel.settings import STILL
from .kernel.step import FIRST_STEP
from .kernel.streams import Motion, Streams, belt_at, bracket, pose_at, reach_at, surface_at
from .timeline import Timeline

# The most that an automatic start doubts: wider values only let noise into the first estimates.
_AUTO_TILT, _AUTO_TILT_FROM_GRAVITY, _AUTO_VELOCITY, _AUTO_CAMERA = 0.05, 0.2, 0.1, 0.1
_STRIDE_WINDOW = 0.06  # s
_BY_DEFINITION = 1e-3  # on still ground, the first position and yaw define the world


class FirstState(NamedTuple):
    """Of the base, in the world."""

    R: Mat
    p: Vec
    v: Vec
    turn_sd: Vec
    v_sd: float
    p_sd: float


def _streams(timeline: Timeline) -> Streams:
    return Streams(*(stream.rows for stream in timeline.streams))


def given(config: Config) -> FirstState:
    initial, sd = config.initial, config.initial.sd
    turn_sd = (sd.orientation,) * 3
    R = lie.from_rpy(initial.rpy)
    return FirstState(R, initial.position, initial.velocity, turn_sd, sd.velocity, sd.position)


def _facing_along(surface: Motion, base_up: Vec, world_up: Vec) -> Mat:
    """The base's orientation that maps one up onto the other, heading along the surface's x."""
    axis = cross(base_up, world_up)
    angle = math.atan2(norm(axis), dot(base_up, world_up))
    R = lie.exp(scale(angle / norm(axis), axis) if norm(axis) > 1e-9 else (angle, 0.0, 0.0))
    nose, bow = mv(R, (1.0, 0.0, 0.0)), mv(surface.R, (1.0, 0.0, 0.0))
    heading = math.atan2(
        dot(cross(nose, bow), world_up), dot(nose, bow) - dot(nose, world_up) * dot(bow, world_up)
    )
    return mm(lie.exp(scale(heading, world_up)), R)


def _stride_velocity(streams: Streams, t: float, gyro: Vec, stood: list[int]) -> Vec:
    """The base's velocity by the legs, in the IMU's axes. Zero if they cannot yet say."""
    then = t - _STRIDE_WINDOW
    if not stood or streams.legs[0, 0] > then:
        return ZERO

    def from_base(at: float) -> Array:
        feet = np.mean([reach_at(streams.legs, at, foot)[0] for foot in stood], axis=0)
        return feet - pose_at(streams.legs, at, BASE_POSE)[1]

    return as_vec((from_base(then) - from_base(t)) / _STRIDE_WINDOW - np.cross(gyro, from_base(t)))


def automatic(
    config: Config,
    timeline: Timeline,
    t: float,
    gyro: Vec,
    accel: Vec,
    contacts: ContactDetector,
    camera: Array | None,
) -> FirstState:
    """At least one foot is down. `camera` is a row near t, if there is one."""
    streams, settings, sd = _streams(timeline), timeline.settings, config.initial.sd
    surface = surface_at(streams.surface, t, settings.surface_timeout)[0]
    imu_R_base, imu_p_base = pose_at(streams.legs, t, BASE_POSE)
    belt, tilt_sd = belt_at(streams.belt, t, settings.surface_timeout), _AUTO_TILT
    down = [foot for foot, is_down in enumerate(contacts.down) if is_down]
    stood = [foot for foot in down if contacts.changed_at[foot] < t - _STRIDE_WINDOW]
    if camera is not None:
        surface_R_imu, surface_p_imu = imu_on_surface(camera, streams.legs)
        R = mm(mm(surface.R, surface_R_imu), imu_R_base)
        arm = mv(surface.R, add(surface_p_imu, mv(surface_R_imu, imu_p_base)))
        yaw_sd = p_sd = _AUTO_CAMERA
    else:
        legs = [read_leg(streams.legs[bracket(streams.legs, t, 0.0)[0]], foot) for foot in down]
        if settings.use_normal:
            imu_up, world_up = as_vec(np.sum([leg.n for leg in legs], axis=0)), mv(surface.R, UP)
        else:
            imu_up, world_up, tilt_sd = accel, UP, _AUTO_TILT_FROM_GRAVITY
        R = _facing_along(surface, mtv(imu_R_base, imu_up), world_up)
        # With nothing to say where on the surface they are, the feet stand at its origin.
        feet = as_vec(np.mean([leg.h for leg in legs], axis=0))
        arm = mv(mmt(R, imu_R_base), sub(imu_p_base, feet))
        moving = settings.has_surface_sensor
        yaw_sd, p_sd = (sd.orientation, sd.position) if moving else (_BY_DEFINITION,) * 2
    v = ZERO if settings.contact_model == STILL else carried_at(surface, arm, belt)
    v = add(v, mv(mmt(R, imu_R_base), _stride_velocity(streams, t, gyro, stood)))
    v_sd = min(math.hypot(_AUTO_VELOCITY, p_sd * norm(surface.w)), sd.velocity)
    tilt_sd = min(tilt_sd, sd.orientation)
    return FirstState(R, add(surface.p, arm), v, (tilt_sd, tilt_sd, yaw_sd), v_sd, p_sd)


def begin(timeline: Timeline, first: FirstState, t: float, gyro: Vec, accel: Vec) -> None:
    """Put a state of the base into the timeline, as the IMU's."""
    run, streams = timeline.begin(t, gyro, accel), _streams(timeline)
    imu_R_base, imu_p_base = pose_at(streams.legs, t, BASE_POSE)
    R = mmt(first.R, imu_R_base)
    put_mat(run.x, state.ROTATION, R)
    put_vec(run.x, state.POSITION, scale(-1.0, mv(R, imu_p_base)))
    put_vec(run.x, state.VELOCITY, sub(first.v, mv(R, cross(gyro, imu_p_base))))
    put_vec(run.memo, memo.ORIGIN, first.p)
    process.loosen(run.x, run.P, run.work, ZERO, first.turn_sd, first.v_sd, first.p_sd)
    recovery.forget_biases(run)
    if run.settings.use_deck_error:
        at = state.xi_deck(run.x)
        run.P[at, at] = run.P[at + 1, at + 1] = run.settings.deck_tilt**2

    note_surface(run, streams, t)
    run.memo[memo.IMU_PERIOD] = 0.005
    run.memo[memo.LEGS_AT] = t - 0.01
    run.memo[memo.SETTLED_AT] = t + memo.SETTLING_TIME
    run.memo[[memo.COASTED_AT, memo.CAMERA_USED_AT]] = -math.inf
    run.memo[memo.CAMERA_REFUSED_SINCE] = math.inf
    for stamp, foot, down in timeline.contacts.since(-math.inf):
        if stamp <= t - FIRST_STEP:
            run.feet[int(foot)][memo.DOWN] = down
