"""The Kalman update (the paper's section IV-B-3).

A measurement fills rows of H, N and z in the workspace. `weigh` whitens them, so that a gate can
look, and `accept` takes them in. Corrections add up until `retract` applies them, which makes
several accepted measurements equal to one stacked update.
"""

from __future__ import annotations

from . import lie
from .dense import add_gram, add_rows, add_vector_product, clear, copy, sandwich, whiten
from .jit import kernel
from .small import EYE, Array, Mat, add, mat, mm, mv, number, put_mat, put_vec, vec
from .state import (
    ACCEL_BIAS,
    CORRECTION,
    DECK_RATE,
    DECK_TILT,
    GYRO_BIAS,
    H_MATRIX,
    HP,
    INNOVATION,
    INVARIANT,
    NOISE,
    POSITION,
    ROTATION,
    S_MATRIX,
    SPARE,
    VECTORS,
    VELOCITY,
    WHITENED,
    XI_BA,
    XI_BG,
    XI_P,
    XI_R,
    XI_V,
    foot_at,
    foot_count,
    has_deck,
    has_heading,
    heading_at,
    is_anchored,
    xi_deck,
    xi_foot,
    xi_heading,
)


@kernel
def begin(work: Array, rows: int) -> None:
    clear(work[H_MATRIX], rows)
    clear(work[NOISE], rows)


@kernel
def weigh(P: Array, work: Array, rows: int) -> bool:
    """Factor S = H P Hᵀ + N = L Lᵀ, and leave L⁻¹ H P and L⁻¹ z. False if P has gone bad."""
    H, r = work[H_MATRIX], work[VECTORS, WHITENED]
    sandwich(work[S_MATRIX], H, P, rows, work[HP], work[SPARE])
    copy(r, work[VECTORS, INNOVATION])
    add_vector_product(r, -1.0, H, work[VECTORS, CORRECTION], rows)
    return whiten(work[S_MATRIX], work[NOISE], work[HP], r, rows)


@kernel
def surprise(work: Array, first: int, count: int) -> float:
    """The normalised innovation squared of some weighed rows, given the rows before them."""
    r, total = work[VECTORS, WHITENED], 0.0
    for i in range(first, first + count):
        total += number(r, i) * number(r, i)
    return total


@kernel
def accept(P: Array, work: Array, rows: int) -> None:
    """δ += L z and P ← (I − L H) P, with the paper's gain L = P Hᵀ S⁻¹."""
    add_rows(work[VECTORS, CORRECTION], work[VECTORS, WHITENED], work[HP], rows)
    add_gram(P, -1.0, work[HP], rows)


@kernel
def _move_point(x: Array, at: int, turn: Mat, J: Mat, delta: Array, xi_at: int) -> None:
    put_vec(x, at, add(mv(turn, vec(x, at)), mv(J, vec(delta, xi_at))))


@kernel
def retract(x: Array, P: Array, work: Array) -> None:
    """X ← exp(δ) X in the InEKF; the EKF turns R and adds the rest."""
    delta = work[VECTORS, CORRECTION]
    phi = vec(delta, XI_R)
    turn = lie.exp(phi)
    put_mat(x, ROTATION, mm(turn, mat(x, ROTATION)))
    J = lie.left_jacobian(phi)
    if not x[INVARIANT]:
        turn = J = EYE
    _move_point(x, VELOCITY, turn, J, delta, XI_V)
    _move_point(x, POSITION, turn, J, delta, XI_P)
    for foot in range(foot_count(x)):
        if is_anchored(x, foot):
            _move_point(x, foot_at(foot), turn, J, delta, xi_foot(foot))
        if has_heading(x, foot):
            x[heading_at(foot)] += delta[xi_heading(x, foot)]
    put_vec(x, GYRO_BIAS, add(vec(x, GYRO_BIAS), vec(delta, XI_BG)))
    put_vec(x, ACCEL_BIAS, add(vec(x, ACCEL_BIAS), vec(delta, XI_BA)))
    if has_deck(x, P):
        for axis in range(2):
            x[DECK_TILT + axis] += delta[xi_deck(x) + axis]
            x[DECK_RATE + axis] += delta[xi_deck(x) + 2 + axis]
    clear(work[VECTORS], CORRECTION + 1)
