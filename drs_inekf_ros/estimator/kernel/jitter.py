"""The surface's twist without its noise, for Jacobians.

Motion of the surface reveals the robot's yaw and its place. Noise in the reported motion would
seem to do the same: the covariance would shrink, and the estimate wander, on a deck at rest.
"""

from __future__ import annotations

from ...filters.jit import kernel
from ...filters.small import Vec, dot, mat, mtv, mv, norm, put_vec, scale, sub, vec
from ...filters.state import xi_deck
from .memo import DECK_FAULTY, SURE_VELOCITY, SURFACE, TURN_AXIS, Run


@kernel
def sure_velocity(run: Run, v: Vec) -> Vec:
    """It stays as it was until `v` has clearly changed."""
    if norm(sub(v, vec(run.memo, SURE_VELOCITY))) > 6.0 * run.settings.surface_velocity:
        put_vec(run.memo, SURE_VELOCITY, v)
    return vec(run.memo, SURE_VELOCITY)


@kernel
def sure_rate(run: Run, w: Vec) -> Vec:
    """Small components count as zero, and the axis stays as it was until it has clearly moved."""
    R_surface, floor = mat(run.memo, SURFACE), 4.0 * run.settings.surface_angular_velocity
    if run.memo[DECK_FAULTY]:
        floor += 3.0 * run.P[xi_deck(run.x) + 2, xi_deck(run.x) + 2] ** 0.5
    x, y, z = mtv(R_surface, w)
    w = mv(R_surface, (x * (abs(x) > floor), y * (abs(y) > floor), z * (abs(z) > floor)))
    axis, jitter = vec(run.memo, TURN_AXIS), min(6.0 * run.settings.surface_orientation, 0.01)
    along = scale(dot(axis, w), axis)
    if norm(sub(w, along)) <= jitter * norm(w):
        return along
    put_vec(run.memo, TURN_AXIS, scale(1.0 / norm(w), w))
    return w
