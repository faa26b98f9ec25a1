# In the format of MoveIt's joint_limits.yaml. Positions, velocities and speed caps are in the URDF.
joint_limits:
  fr3_joint1: {max_acceleration: 10, max_jerk: 5000}
  fr3_joint2: {max_acceleration: 10, max_jerk: 5000}
  fr3_joint3: {max_acceleration: 10, max_jerk: 5000}
  fr3_joint4: {max_acceleration: 10, max_jerk: 5000}
  fr3_joint5: {max_acceleration: 10, max_jerk: 5000}
  fr3_joint6: {max_acceleration: 10, max_jerk: 5000}
  fr3_joint7: {max_acceleration: 10, max_jerk: 5000}
