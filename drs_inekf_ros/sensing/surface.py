"""The surface sensor's readings, brought into one convention: z up, and everything in the world."""

from __future__ import annotations

import math

import numpy as np

from ..config import Surface
from ..errors import SampleError
from ..filters import lie
from ..filters.small import Array, Mat, as_mat, as_vec
from ..samples import Odometry, Quaternion, Vec

# Columns of a row, after its stamp.
ROTATION, POSITION, VELOCITY, ROW_SIZE = 1, 10, 13, 19  # the angular velocity is last

_ENU_R_NED = as_mat(((0.0, 1.0, 0.0), (1.0, 0.0, 0.0), (0.0, 0.0, -1.0)))
_FRD_R_FLU = as_mat(((1.0, 0.0, 0.0), (0.0, -1.0, 0.0), (0.0, 0.0, -1.0)))


def checked_rotation(position: Vec, orientation: Quaternion) -> Mat:
    """The rotation of a pose from outside, if the pose is sound."""
    length = math.hypot(*orientation)
    if not (math.hypot(*position) < 1e8 and length < math.inf):
        raise SampleError("not finite", "the pose has a NaN, infinite or huge value")
    if not 0.9 < length < 1.1:
        raise SampleError(
            "bad quaternion", f"the quaternion's length is {length:.3g}. Publish a unit one"
        )
    return lie.from_quaternion(orientation)


def surface_row(t: float, sample: Odometry, settings: Surface) -> tuple[float, ...]:
    R = checked_rotation(sample.position, sample.orientation)
    p, v, w = as_vec(sample.position), as_vec(sample.linear), as_vec(sample.angular)
    if not (math.hypot(*v) < 1e3 and math.hypot(*w) < 1e2):
        raise SampleError("not finite", "the twist has a NaN, infinite or huge value")
    if settings.twist_frame == "surface":
        v, w = R @ v, R @ w
    if settings.convention == "ned":
        R = _ENU_R_NED @ R @ _FRD_R_FLU
        p, v, w = _ENU_R_NED @ p, _ENU_R_NED @ v, _ENU_R_NED @ w
    return (t, *R[0], *R[1], *R[2], *p, *v, *w)


def twist_mismatch(rows: Array) -> tuple[float, float]:
    """How far the mean twist over `rows` is from the pose's rate, in m/s and rad/s.

    A mismatch that is small beside the motion counts as none.
    """
    steps = np.diff(rows[:, 0])
    mean = steps @ (rows[1:, VELOCITY:] + rows[:-1, VELOCITY:]) / (2 * steps.sum())
    first, last = (as_mat(row[ROTATION:POSITION].reshape(3, 3)) for row in (rows[0], rows[-1]))
    travel = rows[-1, POSITION:VELOCITY] - rows[0, POSITION:VELOCITY]
    rate = np.r_[travel, lie.log(last @ first.T)] / steps.sum()
    mismatch = np.linalg.norm((mean - rate).reshape(2, 3), axis=1)
    mismatch[mismatch < 0.1 * np.linalg.norm(rate.reshape(2, 3), axis=1)] = 0.0
    return float(mismatch[0]), float(mismatch[1])
