"""The configuration as compiled code sees it. A mode is a choice of models and measurements."""

from __future__ import annotations

from typing import NamedTuple

# Where a stance foot's velocity comes from.
STILL, FROM_CAMERA, FROM_STATE = 0, 1, 2


class Settings(NamedTuple):
    contact_model: int
    use_normal: bool
    use_camera_pose: bool
    use_deck_error: bool
    use_heading: bool
    guard_feet: bool
    normal_as_angle: bool
    has_surface_sensor: bool
    base_is_articulated: bool
    gravity: float
    gyro: float
    accel: float
    gyro_bias: float
    accel_bias: float
    contact_velocity: float
    foot_twist: float
    encoder: float
    encoder_memory: float
    surface_orientation: float
    surface_velocity: float
    surface_angular_velocity: float
    deck_tilt: float
    deck_tilt_rate: float
    first_gyro_bias: float
    first_accel_bias: float
    surface_timeout: float
    level_tilt: float
    max_imu_gap: float
    least_slip: float
    normal_gate: float
    position_gate: float
    pose_gate: float
