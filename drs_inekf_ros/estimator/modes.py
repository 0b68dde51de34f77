"""What each mode is made of."""

from __future__ import annotations

import math
from typing import NamedTuple, cast, get_type_hints

import numpy as np

from ..config import Config
from ..filters.jit import COMPILED
from .kernel.settings import FROM_CAMERA, FROM_STATE, STILL, Settings


class Mode(NamedTuple):
    contact_model: int
    normal: bool = True
    invariant: bool = True
    camera_pose: bool = False
    deck_error: bool = False
    heading: bool = False
    guard_feet: bool = False
    normal_as_angle: bool = False
    needs_surface: bool = False


def mode_of(config: Config) -> Mode:
    parts, has_sensor = config.fused, config.surface.source == "odometry"
    mode = {
        "inekf_drs": Mode(FROM_CAMERA),
        "inekf_srs": Mode(STILL, normal=False),
        "ekf_drs": Mode(FROM_CAMERA, invariant=False),
        "fused": Mode(
            FROM_STATE if parts.contact_from_state else FROM_CAMERA,
            camera_pose=parts.camera,
            deck_error=parts.deck_error,
            heading=parts.heading and config.robot.flat_feet,
            guard_feet=parts.slip,
            normal_as_angle=True,
        ),
    }[config.mode]
    return mode._replace(
        normal=mode.normal and config.robot.flat_feet,
        needs_surface=has_sensor and mode.contact_model != STILL,
    )


def chi_square_gate(degrees: int, tail: float) -> float:
    """The value that χ² exceeds with probability `tail`. SciPy would double a node's start-up."""

    def beyond(value: float) -> float:
        half = value / 2
        total = math.erfc(math.sqrt(half)) if degrees % 2 else 0.0
        powers = np.arange(degrees / 2 - 1, -0.25, -1)
        return total + sum(math.exp(-half) * half**k / math.gamma(k + 1) for k in powers)

    low, high = 0.0, 200.0
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if beyond(middle) > tail else (low, middle)
    return low


def settings_of(config: Config, base_is_articulated: bool) -> Settings:
    mode, noise = mode_of(config), config.noise
    return Settings(
        contact_model=mode.contact_model,
        use_normal=mode.normal,
        use_camera_pose=mode.camera_pose,
        use_deck_error=mode.deck_error,
        use_heading=mode.heading,
        guard_feet=mode.guard_feet,
        normal_as_angle=mode.normal_as_angle,
        has_surface_sensor=mode.needs_surface,
        base_is_articulated=base_is_articulated,
        gravity=config.imu.gravity,
        gyro=noise.gyro,
        accel=noise.accel,
        gyro_bias=noise.gyro_bias,
        accel_bias=noise.accel_bias,
        contact_velocity=noise.contact_velocity,
        foot_twist=noise.foot_twist,
        encoder=noise.encoder,
        encoder_memory=noise.encoder_memory,
        surface_orientation=noise.surface_orientation,
        surface_velocity=noise.surface_velocity,
        surface_angular_velocity=noise.surface_angular_velocity,
        deck_tilt=noise.deck_tilt,
        deck_tilt_rate=noise.deck_tilt_rate,
        first_gyro_bias=config.initial.sd.gyro_bias,
        first_accel_bias=config.initial.sd.accel_bias,
        surface_timeout=config.surface.timeout,
        level_tilt=config.surface.level_tilt,
        max_imu_gap=config.timing.max_imu_gap,
        least_slip=config.fused.least_slip,
        normal_gate=chi_square_gate(2, config.fused.gate),
        position_gate=chi_square_gate(3, config.fused.gate),
        pose_gate=chi_square_gate(6, config.fused.gate),
    )


_RECORD = np.dtype(list(get_type_hints(Settings).items()), align=True)


def for_kernel(settings: Settings) -> Settings:
    """Compiled code gets a record with the same fields, which passes as one pointer."""
    return cast(Settings, np.array([tuple(settings)], _RECORD)[0]) if COMPILED else settings
