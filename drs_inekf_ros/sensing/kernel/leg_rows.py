"""From Pinocchio's poses and Jacobian to one flat row of leg measurements, in the IMU's frame."""

from __future__ import annotations

from ...filters.dense import add_gram, clear, multiply, sandwich
from ...filters.jit import entry, kernel
from ...filters.measurements import Leg
from ...filters.small import (
    Array,
    Mat,
    Vec,
    block,
    dot,
    mat,
    mm,
    mscale,
    mtv,
    number,
    put_block,
    put_mat,
    put_vec,
    skew,
    sub,
    transpose,
    vec,
)
from ...filters.state import Fields

IMU, BASE, CAMERA, FIRST_FOOT = range(4)  # the order of poses

_row = Fields(1)  # after the stamp
BASE_POSE = _row(12)
CAMERA_POSE = _row(12)
_FIRST_LEG = _row.size
_leg = Fields()
_H, _N, _HH, _NN, _NH = _leg(3), _leg(3), _leg(9), _leg(9), _leg(9)
_TOE, _TWIST = _leg(3), _leg()
_LEG_SIZE = _leg.size


@kernel
def leg_at(foot: int) -> int:
    return _FIRST_LEG + _LEG_SIZE * foot


@kernel
def read_pose(row: Array, at: int) -> tuple[Mat, Vec]:
    return mat(row, at), vec(row, at + 9)


@kernel
def read_reach(row: Array, foot: int) -> Vec:
    return vec(row, leg_at(foot) + _H)


@kernel
def read_leg(row: Array, foot: int) -> Leg:
    at = leg_at(foot)
    return Leg(
        vec(row, at + _H),
        vec(row, at + _N),
        mat(row, at + _HH),
        mat(row, at + _NN),
        mat(row, at + _NH),
        vec(row, at + _TOE),
        number(row, at + _TWIST),
    )


@kernel
def _split(T: Array) -> tuple[Mat, Vec]:
    return block(T, 0, 0), vec(T[:, 3], 0)


@entry
def fill_row(
    row: Array, poses: Array, twists: Array, weights: Array, noise: Array, work: Array
) -> None:
    """Fill `row` from 4×4 `poses` and the joints' unit `twists`, all in the root's frame.

    `weights[foot]` maps one deviation of each encoder to the joints between the IMU and that foot.
    """
    root_R_imu, root_p_imu = _split(poses[IMU])
    imu_R_root = transpose(root_R_imu)
    for pose, at in ((BASE, BASE_POSE), (CAMERA, CAMERA_POSE)):
        R, p = _split(poses[pose])
        put_mat(row, at, mm(imu_R_root, R))
        put_vec(row, at + 9, mtv(root_R_imu, sub(p, root_p_imu)))
    G, C = work[0], work[1]
    for foot in range(len(weights)):
        R, p = _split(poses[FIRST_FOOT + foot])
        normal, at = (R[0][2], R[1][2], R[2][2]), leg_at(foot)
        put_vec(row, at + _H, mtv(root_R_imu, sub(p, root_p_imu)))
        put_vec(row, at + _N, mtv(root_R_imu, normal))
        multiply(noise, weights[foot], twists, len(noise))
        clear(C, len(C))
        add_gram(C, 1.0, noise, len(noise))
        put_vec(row, at + _TOE, mtv(root_R_imu, (R[0][0], R[1][0], R[2][0])))
        row[at + _TWIST] = dot(normal, mtv(block(C, 3, 3), normal))
        # A twist (v, ω) moves the sole by v + ω × p, and its normal by ω × n.
        put_block(G, 0, 0, imu_R_root)
        put_block(G, 0, 3, mm(imu_R_root, mscale(-1.0, skew(p))))
        put_block(G, 3, 3, mm(imu_R_root, mscale(-1.0, skew(normal))))
        sandwich(C, G, C, 6, work[2], work[3])
        put_mat(row, at + _HH, block(C, 0, 0))
        put_mat(row, at + _NN, block(C, 3, 3))
        put_mat(row, at + _NH, block(C, 3, 0))
