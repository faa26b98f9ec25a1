# Positions and velocities are in the URDF. An FR3's cap on speed near its limits is built in.
joint_limits:
  left_fr3_joint1: &fr3 {max_acceleration: 10, max_jerk: 5000}
  left_fr3_joint2: *fr3
  left_fr3_joint3: *fr3
  left_fr3_joint4: *fr3
  left_fr3_joint5: *fr3
  left_fr3_joint6: *fr3
  left_fr3_joint7: *fr3
  right_fr3_joint1: *fr3
  right_fr3_joint2: *fr3
  right_fr3_joint3: *fr3
  right_fr3_joint4: *fr3
  right_fr3_joint5: *fr3
  right_fr3_joint6: *fr3
  right_fr3_joint7: *fr3
