"""A camera pose at its own stamp: a lever arm for the feet, a measurement of the base, or both."""

from __future__ import annotations

import math

from ...filters import lie, measurements, update
from ...filters.dense import clear
from ...filters.jit import kernel
from ...filters.measurements import POSE_ROWS
from ...filters.small import (
    Array,
    Mat,
    Vec,
    add,
    mat,
    mm,
    mmt,
    mv,
    norm,
    number,
    plus,
    put_vec,
    scale,
    sub,
    vec,
)
from ...filters.state import (
    INNOVATION,
    NOISE,
    POSITION,
    ROTATION,
    VECTORS,
    VELOCITY,
    foot_count,
    is_anchored,
)
from ...sensing.kernel.leg_rows import CAMERA_POSE
from . import deck, recovery
from .memo import (
    CAMERA_AGREED_SINCE,
    CAMERA_MISS,
    CAMERA_REFUSALS,
    CAMERA_REFUSED_SINCE,
    CAMERA_USED_AT,
    HAS_PLACE,
    LEVER,
    NO_NORMAL_FOR,
    REOPENINGS,
    SURPRISE,
    Run,
)
from .predict import SURFACE_ACCELERATION
from .settings import FROM_CAMERA
from .streams import Streams, pose_at, reach_at, surface_at

COVARIANCE, ROW_SIZE = 13, 49  # of a row: t, R, p, covariance

_AGREEMENT = 0.1  # m and rad, between the misses of two refused poses
# How long poses may be refused: while they agree with each other, and at all.
_AGREED_PATIENCE, _PATIENCE = 0.5, 3.0


@kernel
def imu_on_surface(row: Array, legs: Array) -> tuple[Mat, Vec]:
    imu_R_camera, imu_p_camera = pose_at(legs, number(row, 0), CAMERA_POSE)
    surface_R_imu = mmt(mat(row, 1), imu_R_camera)
    return surface_R_imu, sub(vec(row, 10), mv(surface_R_imu, imu_p_camera))


@kernel
def _set_levers(run: Run, legs: Array, row: Array) -> None:
    surface_R_imu, surface_p_imu = imu_on_surface(row, legs)
    for foot in range(foot_count(run.x)):
        h, known = reach_at(legs, number(row, 0), foot)
        if known and is_anchored(run.x, foot):
            put_vec(run.feet[foot], LEVER, add(surface_p_imu, mv(surface_R_imu, h)))
            run.memo[HAS_PLACE] = 1.0


@kernel
def _weigh_pose(run: Run, streams: Streams, row: Array, w: Vec, t: float) -> float:
    """The pose's χ², or NaN if it cannot be weighed."""
    x, P, _, _, work, settings = run
    stamp = number(row, 0)
    reported, age, _ = surface_at(streams.surface, stamp, settings.surface_timeout)
    if age > settings.surface_timeout:
        return math.nan
    R_surface, p_surface, _, _ = deck.corrected(run, reported)
    surface_R_imu, surface_p_imu = imu_on_surface(row, streams.legs)
    seen = mm(R_surface, surface_R_imu), add(p_surface, mv(R_surface, surface_p_imu))
    expected = (
        mm(mat(x, ROTATION), lie.exp(scale(stamp - t, w))),
        plus(vec(x, POSITION), stamp - t, vec(x, VELOCITY)),
    )
    clear(work[NOISE], POSE_ROWS)
    for i in range(POSE_ROWS):
        for j in range(POSE_ROWS):
            work[NOISE, i, j] = row[COVARIANCE + POSE_ROWS * i + j]
    camera = add(p_surface, mv(R_surface, vec(row, 10)))
    surface_sd = settings.surface_orientation if settings.has_surface_sensor else 0.0
    surface_sd += SURFACE_ACCELERATION * age * age / 2
    measurements.body_pose(x, P, work, seen, expected, camera, (R_surface, p_surface), surface_sd)
    return update.surprise(work, 0, POSE_ROWS) if update.weigh(P, work, POSE_ROWS) else math.nan


@kernel
def _refuse(run: Run, t: float) -> bool:
    """Note a refused pose. Returns whether the filter has now given way to the camera."""
    memo, z = run.memo, run.work[VECTORS, INNOVATION]
    turn, shift = vec(z, 0), vec(z, 3)
    change = norm(sub(turn, vec(memo, CAMERA_MISS))) + norm(sub(shift, vec(memo, CAMERA_MISS + 3)))
    put_vec(memo, CAMERA_MISS, turn)
    put_vec(memo, CAMERA_MISS + 3, shift)
    first = memo[CAMERA_REFUSED_SINCE] == math.inf
    if first:
        memo[CAMERA_REFUSED_SINCE] = t
    if first or change > _AGREEMENT:
        memo[CAMERA_AGREED_SINCE] = t
    agreed_for, refused_for = t - memo[CAMERA_AGREED_SINCE], t - memo[CAMERA_REFUSED_SINCE]
    if agreed_for < _AGREED_PATIENCE and refused_for < _PATIENCE:
        memo[CAMERA_REFUSALS] += 1.0
        return False
    memo[REOPENINGS] += 1.0
    if run.settings.use_deck_error and memo[NO_NORMAL_FOR] > _AGREED_PATIENCE / 2:
        deck.release(run, t)  # the soles dispute the surface too
    recovery.doubt(run, t, norm(turn), norm(turn), 0.3, norm(shift) + norm(turn))
    recovery.forget_biases(run)
    return True


@kernel
def use_camera(run: Run, streams: Streams, row: Array, w: Vec, t: float) -> None:
    x, P, memo, _, work, settings = run
    if settings.use_camera_pose:
        surprise = _weigh_pose(run, streams, row, w, t)
        if surprise > settings.pose_gate:
            memo[SURPRISE + 2] = surprise / POSE_ROWS
            if not _refuse(run, t):
                return
            surprise = _weigh_pose(run, streams, row, w, t)
        if math.isnan(surprise):
            return
        memo[SURPRISE + 2], memo[CAMERA_REFUSED_SINCE] = surprise / POSE_ROWS, math.inf
        update.accept(P, work, POSE_ROWS)
        update.retract(x, P, work)
        memo[CAMERA_USED_AT] = t
    if settings.contact_model == FROM_CAMERA:
        _set_levers(run, streams.legs, row)
