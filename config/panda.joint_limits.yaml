# In the format of MoveIt's joint_limits.yaml. Positions and velocities are in the URDF.
joint_limits:
  panda_joint1: {max_acceleration: 15, max_jerk: 7500}
  panda_joint2: {max_acceleration: 7.5, max_jerk: 3750}
  panda_joint3: {max_acceleration: 10, max_jerk: 5000}
  panda_joint4: {max_acceleration: 12.5, max_jerk: 6250}
  panda_joint5: {max_acceleration: 15, max_jerk: 7500}
  panda_joint6: {max_acceleration: 20, max_jerk: 10000}
  panda_joint7: {max_acceleration: 20, max_jerk: 10000}
