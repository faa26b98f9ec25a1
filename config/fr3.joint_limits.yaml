# In the format of MoveIt's joint_limits.yaml. Positions and velocities are in the URDF.
# `braking` is the FR3's cap on speed toward a limit: sqrt(2 * deceleration * gap) - offset.
joint_limits:
  fr3_joint1:
    max_acceleration: 10
    max_jerk: 5000
    braking: {lower_reference: -2.7501, upper_reference: 2.7501, deceleration: 6, offset: 0.3}
  fr3_joint2:
    max_acceleration: 10
    max_jerk: 5000
    braking: {lower_reference: -1.7918, upper_reference: 1.7918, deceleration: 2.585, offset: 0.2}
  fr3_joint3:
    max_acceleration: 10
    max_jerk: 5000
    braking: {lower_reference: -2.9065, upper_reference: 2.9065, deceleration: 3.5, offset: 0.2}
  fr3_joint4:
    max_acceleration: 10
    max_jerk: 5000
    braking: {lower_reference: -3.0481, upper_reference: -0.1458, deceleration: 4, offset: 0.3}
  fr3_joint5:
    max_acceleration: 10
    max_jerk: 5000
    braking: {lower_reference: -2.8101, upper_reference: 2.8101, deceleration: 17, offset: 0.35}
  fr3_joint6:
    max_acceleration: 10
    max_jerk: 5000
    braking: {lower_reference: 0.54092, upper_reference: 4.5205, deceleration: 5.5, offset: 0.35}
  fr3_joint7:
    max_acceleration: 10
    max_jerk: 5000
    braking: {lower_reference: -3.0196, upper_reference: 3.0196, deceleration: 17, offset: 0.35}
