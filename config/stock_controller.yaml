# Laid over controllers.yaml by `franka.launch.py controller:=stock`.
/**:
  controller_manager:
    ros__parameters:
      tt_arm_controller:
        type: joint_trajectory_controller/JointTrajectoryController

  tt_arm_controller:
    ros__parameters:
      state_interfaces: [position, velocity]
      # A new message must go on from the last command, not from the measured state.
      interpolate_from_desired_state: true
      # Every message ends at rest, and that point stays the setpoint when no more come.
      allow_nonzero_velocity_at_trajectory_end: false
      cmd_timeout: 0.0
