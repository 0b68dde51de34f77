# The filter of Gao, Yuan and Gu as they ran it: Table I's noise, and the identity as first
# covariance. config/digit.yaml explains every parameter.
/**:
  ros__parameters:
    mode: inekf_drs
    robot:
      urdf: package://drs_inekf_ros/config/digit.urdf
      base_frame: base
      imu_frame: imu
      camera_frame: forward_chest_optical
      feet: [left_sole, right_sole]
      flat_feet: true
    markers:
      layout: package://drs_inekf_ros/config/markers.yaml
    noise:
      gyro: 0.01
      accel: 0.4
      gyro_bias: 0.0001
      accel_bias: 0.001
      contact_velocity: 0.01
      encoder: 0.01745
      encoder_memory: 0.0
      surface_orientation: 0.01745
    initial:
      # The biases keep a realistic prior: 1 m/s² of bias hides yaw until the surface moves.
      sd: {orientation: 1.0, velocity: 1.0, position: 1.0, gyro_bias: 0.01, accel_bias: 0.1}
