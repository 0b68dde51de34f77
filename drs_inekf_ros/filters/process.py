"""The continuous phase (the paper's section IV-A), for the InEKF and the conventional EKF.

`work[FOOT_MOTION]` has a row a foot: its velocity vᶜ in the world; that velocity's noise density
squared; and the part of vᶜ that may be mere noise, which moves the foot but stays out of Φ.
"""

from __future__ import annotations

from . import lie
from .dense import add_gram, clear, copy, forget, sandwich, set_identity, symmetrise
from .jit import kernel
from .small import (
    EYE,
    Array,
    Mat,
    Vec,
    add,
    add_diagonal,
    cross,
    madd,
    mat,
    mix,
    mm,
    mscale,
    mv,
    plus,
    put_block,
    put_mat,
    put_vec,
    scale,
    skew,
    sub,
    vec,
)
from .state import (
    ACCEL_BIAS,
    FOOT_MOTION,
    GYRO_BIAS,
    HP,
    INVARIANT,
    PHI,
    POSITION,
    ROTATION,
    SPARE,
    VELOCITY,
    XI_BA,
    XI_BG,
    XI_P,
    XI_R,
    XI_V,
    ImuNoise,
    foot_at,
    foot_count,
    foot_point,
    has_heading,
    heading_at,
    is_anchored,
    xi_foot,
    xi_heading,
)


@kernel
def transition(
    x: Array, work: Array, gyro: Vec, accel: Vec, dt: float, g: Vec, surface_turn: Mat
) -> None:
    """Move the mean on by dt, exactly for constant inputs, and leave Φ in the workspace.

    `surface_turn` is ∂pᶜ(t + dt)/∂pᶜ(t): the identity when vᶜ is a measured input.
    """
    R, v, p = mat(x, ROTATION), vec(x, VELOCITY), vec(x, POSITION)
    phi = scale(dt, sub(gyro, vec(x, GYRO_BIAS)))
    a = sub(accel, vec(x, ACCEL_BIAS))
    R_dt = mscale(dt, mm(R, lie.left_jacobian(phi)))  # ∫ R dt
    R_dt2 = mscale(dt * dt, mm(R, lie.second_integral(phi)))  # ∫∫ R dt²
    dv, dp = mv(R_dt, a), mv(R_dt2, a)
    v_next = plus(add(v, dv), dt, g)
    p_next = plus(plus(add(p, dp), dt, v), 0.5 * dt * dt, g)

    Phi, invariant = work[PHI], x[INVARIANT] != 0.0
    set_identity(Phi)
    B = mscale(-1.0, R_dt)  # what either bias adds over the step
    put_block(Phi, XI_R, XI_BG, B)
    put_block(Phi, XI_V, XI_BA, B)
    put_block(Phi, XI_P, XI_BA, mscale(-1.0, R_dt2))
    add_diagonal(Phi, XI_P, XI_V, dt)
    # The gyro's bias acts at mid-step: `v_arm` and `p_arm` carry that turn into ξ_v and ξ_p.
    v_arm, p_arm = scale(-0.5, dv), scale(-1 / 3, dp)
    if invariant:
        put_block(Phi, XI_V, XI_R, skew(scale(dt, g)))
        put_block(Phi, XI_P, XI_R, skew(scale(0.5 * dt * dt, g)))
        v_arm, p_arm = add(v_arm, v_next), add(p_arm, p_next)
    else:
        put_block(Phi, XI_V, XI_R, skew(scale(-1.0, dv)))
        put_block(Phi, XI_P, XI_R, skew(scale(-1.0, dp)))
    put_block(Phi, XI_V, XI_BG, mm(skew(v_arm), B))
    put_block(Phi, XI_P, XI_BG, mm(skew(p_arm), B))

    for foot in range(foot_count(x)):
        if is_anchored(x, foot):
            at, c = xi_foot(foot), foot_point(x, foot)
            c_next = plus(c, dt, vec(work[FOOT_MOTION, foot], 0))
            put_block(Phi, at, at, surface_turn)
            if invariant:
                # (vᶜ)× dt, as printed, when the turn is the identity.
                turned = mm(surface_turn, skew(scale(-1.0, c)))
                sure = plus(c_next, -dt, vec(work[FOOT_MOTION, foot], 4))
                put_block(Phi, at, XI_R, madd(skew(sure), turned))
                put_block(Phi, at, XI_BG, mm(skew(c_next), B))
            put_vec(x, foot_at(foot), c_next)

    put_mat(x, ROTATION, mm(R, lie.exp(phi)))
    put_vec(x, VELOCITY, v_next)
    put_vec(x, POSITION, p_next)


@kernel
def spread(x: Array, P: Array, work: Array, dt: float, noise: ImuNoise) -> None:
    """P ← Φ P Φᵀ + Q̄ dt, with the Φ that `transition` left."""
    Phi, G = work[PHI], work[SPARE]
    sandwich(P, Phi, P, len(P), work[HP], G)
    # The gyro's noise enters as its bias does, so its part of Ad is already in Φ.
    for axis in range(3):
        copy(G[axis], Phi[:, XI_BG + axis])
        G[axis, XI_BG + axis] = 0.0
    add_gram(P, noise.gyro * noise.gyro / dt, G, 3)
    q = noise.accel * noise.accel * dt
    add_diagonal(P, XI_V, XI_V, q)
    add_diagonal(P, XI_V, XI_P, q * dt / 2)
    add_diagonal(P, XI_P, XI_V, q * dt / 2)
    add_diagonal(P, XI_P, XI_P, q * dt * dt / 3)
    add_diagonal(P, XI_BG, XI_BG, noise.gyro_bias * noise.gyro_bias * dt)
    add_diagonal(P, XI_BA, XI_BA, noise.accel_bias * noise.accel_bias * dt)
    for foot in range(foot_count(x)):
        if is_anchored(x, foot):
            add_diagonal(P, xi_foot(foot), xi_foot(foot), work[FOOT_MOTION, foot, 3] * dt)
    symmetrise(P)


@kernel
def drop_heading(x: Array, P: Array, foot: int) -> None:
    if has_heading(x, foot):
        x[heading_at(foot) + 1] = 0.0
        forget(P, xi_heading(x, foot), 1)


@kernel
def lift(x: Array, P: Array, foot: int) -> None:
    drop_heading(x, P, foot)
    x[foot_at(foot) + 3] = 0.0
    forget(P, xi_foot(foot), 3)


@kernel
def loosen(
    x: Array, P: Array, work: Array, pivot: Vec, turn_sd: Vec, v_sd: float, p_sd: float
) -> None:
    """Add doubt in ordinary coordinates, with turns about `pivot`. The feet must land anew."""
    for foot in range(foot_count(x)):
        lift(x, P, foot)
    G, invariant = work[SPARE], x[INVARIANT]
    clear(G, 3)
    v_arm = scale(invariant, vec(x, VELOCITY))
    p_arm = mix(sub(pivot, vec(x, POSITION)), pivot, invariant)
    for axis in range(3):
        turn = scale(turn_sd[axis], EYE[axis])
        put_vec(G[axis], XI_R, turn)
        put_vec(G[axis], XI_V, cross(v_arm, turn))
        put_vec(G[axis], XI_P, cross(p_arm, turn))
    add_gram(P, 1.0, G, 3)
    add_diagonal(P, XI_V, XI_V, v_sd * v_sd)
    add_diagonal(P, XI_P, XI_P, p_sd * p_sd)


@kernel
def move_origin(x: Array, P: Array, work: Array, origin: Vec) -> None:
    """Count positions from `origin`. Exact; it keeps p × ξ_R small, and P well conditioned."""
    T = work[PHI]
    set_identity(T)
    shift = skew(scale(-x[INVARIANT], origin))
    put_vec(x, POSITION, sub(vec(x, POSITION), origin))
    put_block(T, XI_P, XI_R, shift)
    for foot in range(foot_count(x)):
        if is_anchored(x, foot):
            put_vec(x, foot_at(foot), sub(foot_point(x, foot), origin))
            put_block(T, xi_foot(foot), XI_R, shift)
    sandwich(P, T, P, len(P), work[HP], work[SPARE])
