"""The paper's section V, from the filter's own Φ and H."""

from __future__ import annotations

import numpy as np

from . import measurements, process, state, update
from .measurements import NORMAL_ROWS, POSITION_ROWS, Leg
from .small import EYE, UP, ZERO, Array, Mat, Vec, mv

# The columns of the observability matrix.
ROLL, PITCH, YAW = 0, 1, 2
VELOCITY, POSITION, CONTACT_POINT = slice(3, 6), slice(6, 9), slice(9, 12)


def observability_matrix(
    R_surface: Mat, contact_velocity: Vec = ZERO, use_normal: bool = True, dt: float = 0.1
) -> Array:
    """[H; HΦ; HΦ²; …] over (ξ_R, ξ_v, ξ_p, ξ_c), for one stance foot and no biases."""
    x, P, work = state.new_state(feet=1)
    x[state.foot_at(0) + 3] = 1.0
    work[state.FOOT_MOTION, 0, :3] = contact_velocity
    process.transition(x, work, ZERO, ZERO, dt, (0.0, 0.0, -9.81), EYE)
    rows = NORMAL_ROWS + POSITION_ROWS
    update.begin(work, rows)
    if use_normal:
        leg = Leg(ZERO, mv(R_surface, UP), EYE, EYE, EYE)
        measurements.foot_normal(x, P, work, leg, R_surface, 0.0, False)
    measurements.foot_position(x, work, NORMAL_ROWS, 0, ZERO, EYE)
    kept = np.r_[: state.XI_BG, state.xi_foot(0) : state.xi_foot(1)]
    Phi, H = work[state.PHI][np.ix_(kept, kept)], work[state.H_MATRIX][:rows, kept]
    return np.vstack([H @ np.linalg.matrix_power(Phi, k) for k in range(4)])


def unobservable_directions(matrix: Array) -> Array:
    """An orthonormal basis of the null space, as columns."""
    _, singular, directions = np.linalg.svd(matrix)
    return directions[singular < 1e-9 * singular[0]].T


def is_observable(matrix: Array, columns: int | slice) -> bool:
    """Whether no unobservable direction moves these coordinates."""
    return bool(np.abs(unobservable_directions(matrix)[columns]).max(initial=0.0) < 1e-6)
