"""z, H and N of each measurement, with z ≈ H ξ + noise (the paper's section IV-B, and a camera)."""

from __future__ import annotations

import math
from typing import NamedTuple

from . import lie
from .dense import add_gram, clear, sandwich
from .jit import kernel
from .small import (
    Array,
    Mat,
    Vec,
    add_diagonal,
    cross,
    diagonal,
    madd,
    mat,
    mm,
    mmt,
    mv,
    put_block,
    put_vec,
    scale,
    skew,
    sub,
    transpose,
    vec,
)
from .state import (
    H_MATRIX,
    HP,
    INNOVATION,
    INVARIANT,
    NOISE,
    PHI,
    POSITION,
    ROTATION,
    SPARE,
    VECTORS,
    XI_P,
    XI_R,
    foot_point,
    has_deck,
    heading_at,
    xi_deck,
    xi_foot,
    xi_heading,
)
from .update import begin

NORMAL_ROWS, POSITION_ROWS, POSE_ROWS = 2, 3, 6
# A leg with fewer than three joints, or a straight one, has a singular J Σ Jᵀ.
_FLOOR = 1e-12


class Leg(NamedTuple):
    """A sole's position h and normal n in the IMU's frame, with the encoders' noise in them."""

    h: Vec
    n: Vec
    hh_cov: Mat
    nn_cov: Mat
    nh_cov: Mat
    toe: Vec = (1.0, 0.0, 0.0)  # the sole's x axis
    twist_variance: float = 0.0  # about n


@kernel
def foot_position(x: Array, work: Array, row: int, foot: int, h: Vec, h_cov: Mat) -> None:
    """z₂ = R h − (pᶜ − p), H₂ = [0 0 −I I], N₂ = R J Σ Jᵀ Rᵀ."""
    R, H = mat(x, ROTATION), work[H_MATRIX]
    reach = sub(foot_point(x, foot), vec(x, POSITION))
    put_vec(work[VECTORS, INNOVATION], row, sub(mv(R, h), reach))
    add_diagonal(H, row, XI_P, -1.0)
    add_diagonal(H, row, xi_foot(foot), 1.0)
    if not x[INVARIANT]:
        put_block(H, row, XI_R, skew(reach))
    put_block(work[NOISE], row, row, madd(mmt(mm(R, h_cov), R), diagonal(_FLOOR)))


@kernel
def foot_normal(
    x: Array, P: Array, work: Array, leg: Leg, R_surface: Mat, variance: float, as_angle: bool
) -> None:
    """z₁ = R n − d and H₁ = [d× 0 0 0] in the surface's tangent plane, as rows 0 and 1.

    N₁ has the encoders' noise, `variance` for the surface's orientation, and the cross term with
    a position in rows 2 to 4. `as_angle` stretches z from a sine to the angle itself, which makes
    even a large correction exact.
    """
    R, H, N = mat(x, ROTATION), work[H_MATRIX], work[NOISE]
    axes = transpose(R_surface)
    surface_R_imu = mm(axes, R)
    n = mv(surface_R_imu, leg.n)
    sine = math.hypot(n[0], n[1])
    stretch = math.atan2(sine, n[2]) / sine if as_angle and sine > 1e-9 else 1.0
    nn = mmt(mm(surface_R_imu, leg.nn_cov), surface_R_imu)
    nh = mmt(mm(surface_R_imu, leg.nh_cov), R)
    d = axes[2] if x[INVARIANT] else mv(R, leg.n)
    for i in range(NORMAL_ROWS):
        work[VECTORS, INNOVATION, i] = stretch * n[i]
        put_vec(H[i], XI_R, cross(axes[i], d))
        N[i, 0], N[i, 1] = nn[i][0], nn[i][1]
        N[i, i] += variance + _FLOOR
        for j in range(POSITION_ROWS):
            N[i, NORMAL_ROWS + j] = N[NORMAL_ROWS + j, i] = nh[i][j]
    if has_deck(x, P):
        H[0, xi_deck(x) + 1], H[1, xi_deck(x)] = 1.0, -1.0


@kernel
def heading_of(x: Array, leg: Leg, R_surface: Mat) -> float:
    toe = mv(transpose(R_surface), mv(mat(x, ROTATION), leg.toe))
    return math.atan2(toe[1], toe[0])


@kernel
def foot_heading(
    x: Array, work: Array, foot: int, heading: float, normal: Vec, variance: float
) -> None:
    """One row: a flat foot keeps the heading on the surface that it landed with."""
    begin(work, 1)
    miss = x[heading_at(foot)] - heading
    work[VECTORS, INNOVATION, 0] = (miss + math.pi) % (2 * math.pi) - math.pi
    put_vec(work[H_MATRIX, 0], XI_R, normal)
    work[H_MATRIX, 0, xi_heading(x, foot)] = -1.0
    work[NOISE, 0, 0] = variance + _FLOOR


@kernel
def body_pose(
    x: Array,
    P: Array,
    work: Array,
    seen: tuple[Mat, Vec],
    expected: tuple[Mat, Vec],
    camera: Vec,
    surface: tuple[Mat, Vec],
    surface_sd: float,
) -> None:
    """z = log(seen · expected⁻¹) on SE(3), which is (ξ_R, ξ_p) itself however large that is.

    The pose was seen from the point `camera`, relative to `surface`. On entry `work[NOISE]` holds
    that sighting's covariance in the surface frame, position first.
    """
    R_surface, p_surface = surface
    G, N = work[PHI], work[NOISE]
    clear(G, POSE_ROWS)
    put_block(G, 0, 3, R_surface)
    put_block(G, 3, 0, R_surface)
    put_block(G, 3, 3, mm(skew(camera), R_surface))
    sandwich(N, G, N, POSE_ROWS, work[HP], work[SPARE])

    turn = mmt(seen[0], expected[0])
    phi = lie.log(turn)
    z, H = work[VECTORS, INNOVATION], work[H_MATRIX]
    put_vec(z, 0, phi)
    put_vec(z, 3, lie.solve_left_jacobian(phi, sub(seen[1], mv(turn, expected[1]))))
    clear(H, POSE_ROWS)
    add_diagonal(H, 0, XI_R, 1.0)
    add_diagonal(H, 3, XI_P, 1.0)

    # A wrong orientation of the surface turns what is seen about the surface's origin.
    clear(G, 3)
    axes = transpose(R_surface)
    for axis in range(3):
        put_vec(G[axis], 0, scale(-1.0, axes[axis]))
        put_vec(G[axis], 3, cross(axes[axis], p_surface))
        if axis < 2 and has_deck(x, P):
            for i in range(POSE_ROWS):
                H[i, xi_deck(x) + axis] = G[axis, i]
    add_gram(N, surface_sd * surface_sd, G, 3)


@kernel
def deck_is_true(x: Array, work: Array, tilt: Vec, rate: Vec, tilt_sd: float) -> int:
    """The belief that the surface sensor's errors, now `tilt` and `rate`, are zero."""
    begin(work, 4)
    for i in range(4):
        work[H_MATRIX, i, xi_deck(x) + i] = 1.0
        work[VECTORS, INNOVATION, i] = -tilt[i] if i < 2 else -rate[i - 2]
        work[NOISE, i, i] = _FLOOR + (tilt_sd * tilt_sd if i < 2 else 0.0)
    return 4
