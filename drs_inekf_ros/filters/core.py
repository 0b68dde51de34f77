"""The bare filter for Python callers: no stamps, no robot model, no guards."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from . import jump, measurements, process, state, update
from .jit import entry
from .measurements import NORMAL_ROWS, POSITION_ROWS, Leg
from .small import EYE, Array, as_mat, as_vec, block, number, vec
from .state import FOOT_MOTION, ImuNoise


@entry
def _cycle(
    x: Array, P: Array, work: Array, settings: Array, imu: Array, dt: float, legs: Array
) -> bool:
    if dt > 0.0:
        process.transition(x, work, vec(imu, 0), vec(imu, 3), dt, vec(settings, 4), EYE)
        gyro, accel, gyro_bias = vec(settings, 0)
        process.spread(x, P, work, dt, ImuNoise(gyro, accel, gyro_bias, number(settings, 3)))
    for foot in range(len(legs)):
        if state.is_anchored(x, foot):
            update.begin(work, POSITION_ROWS)
            leg = legs[foot]
            measurements.foot_position(x, work, 0, foot, vec(leg[0], 0), block(leg, 1, 0))
            if not update.weigh(P, work, POSITION_ROWS):
                return False
            update.accept(P, work, POSITION_ROWS)
    update.retract(x, P, work)
    return True


class Filter:
    """The InEKF of Gao, Yuan and Gu (2022), or the conventional EKF with the same models.

    Everything is in the IMU's frame; `state` gives the layout of `x` and `P`. With every contact
    velocity left at zero it is the filter for still ground of Hartley et al. (2020).
    """

    def __init__(
        self,
        feet: int,
        noise: ImuNoise,
        contact_noise: float,
        gravity: float = 9.81,
        invariant: bool = True,
    ) -> None:
        self.x, self.P, self.work = state.new_state(feet, invariant)
        self.size = state.xi_foot(feet)
        self.work[FOOT_MOTION, :feet, 3] = contact_noise**2
        self.contact_velocities = self.work[FOOT_MOTION, :feet, :3]
        self.R = self.x[state.ROTATION : state.ROTATION + 9].reshape(3, 3)
        self.v = self.x[state.VELOCITY : state.VELOCITY + 3]
        self.p = self.x[state.POSITION : state.POSITION + 3]
        self.biases = self.x[state.GYRO_BIAS : state.GYRO_BIAS + 6]
        self.contact_points = self.x[state.foot_at(0) :].reshape(feet, -1)[:, :3]
        self._settings = np.array([*noise, 0.0, 0.0, -gravity])
        self._no_legs = np.zeros((0, 4, 3))

    def cycle(self, imu: Array, dt: float, legs: Array) -> None:
        """Propagate with `imu` (gyro, then accelerometer) and update with the stance feet.

        `legs[foot]` is 4×3: the foot's position, then that position's covariance.
        """
        if imu.shape != (6,) or legs.shape[1:] != (4, 3) or len(legs) > len(self.contact_points):
            raise ValueError("imu must have 6 values, and legs a 4×3 block for each foot")
        if not _cycle(self.x, self.P, self.work, self._settings, imu, dt, legs):
            raise ArithmeticError("the covariance is no longer positive")

    def propagate(self, imu: Array, dt: float) -> None:
        self.cycle(imu, dt, self._no_legs)

    def correct(self, legs: Sequence[Leg], R_surface: Array, surface_sd: float) -> None:
        """Update with the position and the normal of each stance foot."""
        x, P, work, rows = self.x, self.P, self.work, NORMAL_ROWS + POSITION_ROWS
        for foot, leg in enumerate(legs):
            if state.is_anchored(x, foot):
                update.begin(work, rows)
                measurements.foot_normal(x, P, work, leg, as_mat(R_surface), surface_sd**2, False)
                measurements.foot_position(x, work, NORMAL_ROWS, foot, leg.h, leg.hh_cov)
                if not update.weigh(P, work, rows):
                    raise ArithmeticError("the covariance is no longer positive")
                update.accept(P, work, rows)
        update.retract(x, P, work)

    def land(self, foot: int, h: Array, h_cov: Array, source: int = jump.FROM_BASE) -> None:
        """Anchor a foot at `h` from the base, or from the stance foot `source`."""
        jump.land(self.x, self.P, self.work, foot, source, as_vec(h), as_mat(h_cov))

    def lift(self, foot: int) -> None:
        process.lift(self.x, self.P, foot)
