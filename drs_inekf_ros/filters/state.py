"""Where things are in the filter's arrays.

The mean `x` holds X = (R, v, p, p¹ … pᴷ) ∈ SE_{K+2}(3) for the IMU's frame, the IMU's biases, the
error of the surface's reported tilt and each foot's heading on the surface.
 The covariance `P` is that of ξ, where the truth is
exp(ξ) X. In the conventional EKF it is that of ordinary differences. A foot in the air keeps its
rows of P, at zero.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .dense import padded_zeros
from .jit import kernel
from .small import EYE, Array, Vec, put_mat, vec


class Fields:
    """Hands out consecutive offsets in a flat array."""

    def __init__(self, size: int = 0) -> None:
        self.size = size

    def __call__(self, width: int = 1) -> int:
        self.size += width
        return self.size - width


_mean = Fields()
FEET = _mean()
INVARIANT = _mean()  # 1 in the InEKF, 0 in the EKF
ROTATION = _mean(9)
VELOCITY = _mean(3)
POSITION = _mean(3)
GYRO_BIAS = _mean(3)
ACCEL_BIAS = _mean(3)
DECK_TILT = _mean(3)  # about the surface's x and y; z stays zero
DECK_RATE = _mean(3)
_FIRST_FOOT = _mean.size
FOOT_SIZE = 6  # its contact point and whether it has one; its heading and whether it has one

XI_R, XI_V, XI_P, XI_BG, XI_BA = 0, 3, 6, 9, 12
_XI_FIRST_FOOT = 15

# The matrices of a workspace, and the rows of its matrix VECTORS.
PHI, H_MATRIX, NOISE, HP, S_MATRIX, SPARE, VECTORS, FOOT_MOTION = range(8)
INNOVATION, WHITENED, CORRECTION = range(3)


class ImuNoise(NamedTuple):
    """Continuous-time densities."""

    gyro: float
    accel: float
    gyro_bias: float
    accel_bias: float


@kernel
def foot_count(x: Array) -> int:
    return int(x[FEET])


@kernel
def foot_at(foot: int) -> int:
    return _FIRST_FOOT + FOOT_SIZE * foot


@kernel
def foot_point(x: Array, foot: int) -> Vec:
    return vec(x, foot_at(foot))


@kernel
def is_anchored(x: Array, foot: int) -> bool:
    return x[foot_at(foot) + 3] != 0.0


@kernel
def xi_foot(foot: int) -> int:
    return _XI_FIRST_FOOT + 3 * foot


@kernel
def xi_deck(x: Array) -> int:
    """Where the two errors of tilt and the two of rate start, in a filter that has them."""
    return xi_foot(foot_count(x))


@kernel
def has_deck(x: Array, P: Array) -> bool:
    return len(P) >= xi_deck(x) + 4


@kernel
def heading_at(foot: int) -> int:
    return foot_at(foot) + 4


@kernel
def has_heading(x: Array, foot: int) -> bool:
    return x[heading_at(foot) + 1] != 0.0


@kernel
def xi_heading(x: Array, foot: int) -> int:
    return xi_deck(x) + 4 + foot


def new_state(
    feet: int, invariant: bool = True, deck: bool = False, headings: bool = False
) -> tuple[Array, Array, Array]:
    """A mean at the identity, a zero covariance and a workspace."""
    x = np.zeros(foot_at(feet))
    x[FEET], x[INVARIANT] = feet, invariant
    put_mat(x, ROTATION, EYE)
    size = xi_heading(x, feet) if headings else xi_foot(feet) + 4 * deck
    return x, padded_zeros(1, size)[0], padded_zeros(FOOT_MOTION + 1, size)
