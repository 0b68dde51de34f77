<?xml version="1.0"?>
<!--
  Digit v3's legs and sensor frames, with simple shapes for RViz. Arms, rods and masses are left out.
  The figures agree with the MuJoCo model in osudrl/roadrunner (MIT). None was measured on a robot.
  Models with a toe-pitch mounting angle of 68.5 degrees (here 71.75) need joints.offsets: docs/digit.md.
-->
<robot name="digit">
  <material name="shell"><color rgba="0.1 0.55 0.55 1"/></material>
  <material name="metal"><color rgba="0.35 0.35 0.38 1"/></material>

  <link name="base">
    <visual>
      <origin xyz="0 0 0.22" rpy="0 0 0"/>
      <geometry><box size="0.16 0.24 0.48"/></geometry>
      <material name="shell"/>
    </visual>
  </link>

  <link name="left_hip_roll">
    <visual>
      <origin xyz="-0.02525 0 0.022" rpy="0 0.8541 3.1416"/>
      <geometry><cylinder radius="0.045" length="0.0670"/></geometry>
      <material name="shell"/>
    </visual>
  </link>
  <joint name="left_hip_roll" type="revolute">
    <parent link="base"/>
    <child link="left_hip_roll"/>
    <origin xyz="-0.001 0.091 0" rpy="1.570796327 -1.195550538 -1.570796327"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.0472" upper="1.0472" effort="0" velocity="0"/>
  </joint>

  <link name="left_hip_yaw">
    <visual>
      <origin xyz="0 0.002 0.034" rpy="0 0.0588 1.5708"/>
      <geometry><cylinder radius="0.045" length="0.0681"/></geometry>
      <material name="shell"/>
    </visual>
  </link>
  <joint name="left_hip_yaw" type="revolute">
    <parent link="left_hip_roll"/>
    <child link="left_hip_yaw"/>
    <origin xyz="-0.0505 0 0.044" rpy="0 -1.570796327 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.6981" upper="0.6981" effort="0" velocity="0"/>
  </joint>

  <link name="left_hip_pitch">
    <visual>
      <origin xyz="0.06 0 0.00225" rpy="0 1.5333 0.0000"/>
      <geometry><cylinder radius="0.045" length="0.1201"/></geometry>
      <material name="shell"/>
    </visual>
  </link>
  <joint name="left_hip_pitch" type="revolute">
    <parent link="left_hip_yaw"/>
    <child link="left_hip_pitch"/>
    <origin xyz="0 0.004 0.068" rpy="-1.570796327 -0.785398163 3.141592654"/>
    <axis xyz="0 0 -1"/>
    <limit lower="-1.0472" upper="1.5708" effort="0" velocity="0"/>
  </joint>

  <link name="left_knee">
    <visual>
      <origin xyz="0.03034 0.0237 0" rpy="0 1.5708 0.6632"/>
      <geometry><cylinder radius="0.045" length="0.0770"/></geometry>
      <material name="shell"/>
    </visual>
  </link>
  <joint name="left_knee" type="revolute">
    <parent link="left_hip_pitch"/>
    <child link="left_knee"/>
    <origin xyz="0.12 0 0.0045" rpy="0 0 -1.570796327"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.3963" upper="1.0193" effort="0" velocity="0"/>
  </joint>

  <link name="left_shin">
    <visual>
      <origin xyz="0.2174 0.01 0" rpy="0 1.5708 0.0460"/>
      <geometry><cylinder radius="0.025" length="0.4352"/></geometry>
      <material name="metal"/>
    </visual>
  </link>
  <!-- A spring, and it must stay a joint: under load it moves the sole by 2 cm. -->
  <joint name="left_shin" type="revolute">
    <parent link="left_knee"/>
    <child link="left_shin"/>
    <origin xyz="0.060677 0.047406 0" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.3500" upper="0.3500" effort="0" velocity="0"/>
  </joint>

  <link name="left_tarsus">
    <visual>
      <origin xyz="0.204 -0.02 0" rpy="0 1.5708 -0.0977"/>
      <geometry><cylinder radius="0.025" length="0.4100"/></geometry>
      <material name="metal"/>
    </visual>
  </link>
  <joint name="left_tarsus" type="revolute">
    <parent link="left_shin"/>
    <child link="left_tarsus"/>
    <origin xyz="0.434759 0.02 0" rpy="0 0 1.79768913"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.8779" upper="1.2497" effort="0" velocity="0"/>
  </joint>

  <link name="left_toe_pitch"/>
  <joint name="left_toe_pitch" type="revolute">
    <parent link="left_tarsus"/>
    <child link="left_toe_pitch"/>
    <origin xyz="0.408 -0.04 0" rpy="0 0 1.252273738"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.7679" upper="0.5934" effort="0" velocity="0"/>
  </joint>

  <link name="left_toe_roll">
    <visual>
      <origin xyz="0 -0.02728 -0.01575" rpy="0 2.0944 -1.5708"/>
      <geometry><cylinder radius="0.025" length="0.0630"/></geometry>
      <material name="metal"/>
    </visual>
  </link>
  <joint name="left_toe_roll" type="revolute">
    <parent link="left_toe_pitch"/>
    <child link="left_toe_roll"/>
    <origin xyz="0 0 0" rpy="0 1.570796327 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.6458" upper="0.5760" effort="0" velocity="0"/>
  </joint>

  <link name="left_sole">
    <visual>
      <origin xyz="0 0 0.0124" rpy="0 0 0"/>
      <geometry><box size="0.235 0.08 0.023"/></geometry>
      <material name="metal"/>
    </visual>
  </link>
  <joint name="left_sole" type="fixed">
    <parent link="left_toe_roll"/>
    <child link="left_sole"/>
    <origin xyz="0 -0.05456 -0.0315" rpy="0 -1.047197551 -1.570796327"/>
  </joint>

  <link name="right_hip_roll">
    <visual>
      <origin xyz="-0.02525 0 0.022" rpy="0 0.8541 3.1416"/>
      <geometry><cylinder radius="0.045" length="0.0670"/></geometry>
      <material name="shell"/>
    </visual>
  </link>
  <joint name="right_hip_roll" type="revolute">
    <parent link="base"/>
    <child link="right_hip_roll"/>
    <origin xyz="-0.001 -0.091 0" rpy="-1.570796327 -1.195550538 1.570796327"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.0472" upper="1.0472" effort="0" velocity="0"/>
  </joint>

  <link name="right_hip_yaw">
    <visual>
      <origin xyz="0 -0.002 0.034" rpy="0 0.0588 -1.5708"/>
      <geometry><cylinder radius="0.045" length="0.0681"/></geometry>
      <material name="shell"/>
    </visual>
  </link>
  <joint name="right_hip_yaw" type="revolute">
    <parent link="right_hip_roll"/>
    <child link="right_hip_yaw"/>
    <origin xyz="-0.0505 0 0.044" rpy="0 -1.570796327 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.6981" upper="0.6981" effort="0" velocity="0"/>
  </joint>

  <link name="right_hip_pitch">
    <visual>
      <origin xyz="0.06 0 0.00225" rpy="0 1.5333 0.0000"/>
      <geometry><cylinder radius="0.045" length="0.1201"/></geometry>
      <material name="shell"/>
    </visual>
  </link>
  <joint name="right_hip_pitch" type="revolute">
    <parent link="right_hip_yaw"/>
    <child link="right_hip_pitch"/>
    <origin xyz="0 -0.004 0.068" rpy="1.570796327 -0.785398163 -3.141592654"/>
    <axis xyz="0 0 -1"/>
    <limit lower="-1.5708" upper="1.0472" effort="0" velocity="0"/>
  </joint>

  <link name="right_knee">
    <visual>
      <origin xyz="0.03034 -0.0237 0" rpy="0 1.5708 -0.6632"/>
      <geometry><cylinder radius="0.045" length="0.0770"/></geometry>
      <material name="shell"/>
    </visual>
  </link>
  <joint name="right_knee" type="revolute">
    <parent link="right_hip_pitch"/>
    <child link="right_knee"/>
    <origin xyz="0.12 0 0.0045" rpy="0 0 1.570796327"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.0193" upper="1.3963" effort="0" velocity="0"/>
  </joint>

  <link name="right_shin">
    <visual>
      <origin xyz="0.2174 -0.01 0" rpy="0 1.5708 -0.0460"/>
      <geometry><cylinder radius="0.025" length="0.4352"/></geometry>
      <material name="metal"/>
    </visual>
  </link>
  <!-- A spring, and it must stay a joint: under load it moves the sole by 2 cm. -->
  <joint name="right_shin" type="revolute">
    <parent link="right_knee"/>
    <child link="right_shin"/>
    <origin xyz="0.060677 -0.047406 0" rpy="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.3500" upper="0.3500" effort="0" velocity="0"/>
  </joint>

  <link name="right_tarsus">
    <visual>
      <origin xyz="0.204 0.02 0" rpy="0 1.5708 0.0977"/>
      <geometry><cylinder radius="0.025" length="0.4100"/></geometry>
      <material name="metal"/>
    </visual>
  </link>
  <joint name="right_tarsus" type="revolute">
    <parent link="right_shin"/>
    <child link="right_tarsus"/>
    <origin xyz="0.434759 -0.02 0" rpy="0 0 -1.79768913"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.2497" upper="0.8779" effort="0" velocity="0"/>
  </joint>

  <link name="right_toe_pitch"/>
  <joint name="right_toe_pitch" type="revolute">
    <parent link="right_tarsus"/>
    <child link="right_toe_pitch"/>
    <origin xyz="0.408 0.04 0" rpy="0 0 -1.252273738"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.5934" upper="0.7679" effort="0" velocity="0"/>
  </joint>

  <link name="right_toe_roll">
    <visual>
      <origin xyz="0 0.02728 -0.01575" rpy="0 2.0944 1.5708"/>
      <geometry><cylinder radius="0.025" length="0.0630"/></geometry>
      <material name="metal"/>
    </visual>
  </link>
  <joint name="right_toe_roll" type="revolute">
    <parent link="right_toe_pitch"/>
    <child link="right_toe_roll"/>
    <origin xyz="0 0 0" rpy="0 1.570796327 0"/>
    <axis xyz="0 0 1"/>
    <limit lower="-0.5760" upper="0.6458" effort="0" velocity="0"/>
  </joint>

  <link name="right_sole">
    <visual>
      <origin xyz="0 0 0.0124" rpy="0 0 0"/>
      <geometry><box size="0.235 0.08 0.023"/></geometry>
      <material name="metal"/>
    </visual>
  </link>
  <joint name="right_sole" type="fixed">
    <parent link="right_toe_roll"/>
    <child link="right_sole"/>
    <origin xyz="0 0.05456 -0.0315" rpy="0 -1.047197551 1.570796327"/>
  </joint>

  <link name="imu"/>
  <joint name="imu" type="fixed">
    <parent link="base"/>
    <child link="imu"/>
    <origin xyz="0 0 0" rpy="0 -1.570796327 0"/>
  </joint>

  <link name="forward_pelvis_optical"/>
  <joint name="forward_pelvis_optical" type="fixed">
    <parent link="base"/>
    <child link="forward_pelvis_optical"/>
    <origin xyz="0.061607 0.025 -0.025283" rpy="-2.35619449 0 -1.570796327"/>
  </joint>

  <link name="downward_pelvis_optical"/>
  <joint name="downward_pelvis_optical" type="fixed">
    <parent link="base"/>
    <child link="downward_pelvis_optical"/>
    <origin xyz="0.0305 0.025 -0.03268" rpy="3.141592654 0 -1.570796327"/>
  </joint>

  <link name="backward_pelvis_optical"/>
  <joint name="backward_pelvis_optical" type="fixed">
    <parent link="base"/>
    <child link="backward_pelvis_optical"/>
    <origin xyz="-0.000607 0.025 -0.025283" rpy="2.35619449 0 -1.570796327"/>
  </joint>

  <link name="forward_chest_optical"/>
  <joint name="forward_chest_optical" type="fixed">
    <parent link="base"/>
    <child link="forward_chest_optical"/>
    <origin xyz="0.093981 0.0225 0.426449" rpy="-2.35619449 0 -1.570796327"/>
  </joint>

  <link name="forward_tis_optical"/>
  <joint name="forward_tis_optical" type="fixed">
    <parent link="base"/>
    <child link="forward_tis_optical"/>
    <origin xyz="0.06425 0 0.38" rpy="-1.570796327 0 -1.570796327"/>
  </joint>
</robot>
