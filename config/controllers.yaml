# ros2_control for franka.launch.py, which fills in the prefix and the interface.
/**:
  controller_manager:
    ros__parameters:
      update_rate: 1000
      thread_priority: 98
      overruns: {manage: false, print_warnings: false}
      joint_state_broadcaster:
        type: joint_state_broadcaster/JointStateBroadcaster
      franka_robot_state_broadcaster:
        type: franka_robot_state_broadcaster/FrankaRobotStateBroadcaster
      tt_arm_controller:
        type: joint_trajectory_controller/JointTrajectoryController

  tt_arm_controller:
    ros__parameters:
      joints:
        - ${prefix}joint1
        - ${prefix}joint2
        - ${prefix}joint3
        - ${prefix}joint4
        - ${prefix}joint5
        - ${prefix}joint6
        - ${prefix}joint7
      # Effort is the only interface on which the driver limits the rate of change.
      command_interfaces: [$interface]
      state_interfaces: [position, velocity]
      # A new message must go on from the last command, not from the measured state.
      interpolate_from_desired_state: true
      # Every message ends at rest, and that point stays the setpoint when no more come.
      allow_nonzero_velocity_at_trajectory_end: false
      cmd_timeout: 0.0
      # Franka's own figures for this controller.
      gains:
        ${prefix}joint1: {p: 600.0, d: 30.0}
        ${prefix}joint2: {p: 600.0, d: 30.0}
        ${prefix}joint3: {p: 600.0, d: 30.0}
        ${prefix}joint4: {p: 600.0, d: 30.0}
        ${prefix}joint5: {p: 250.0, d: 10.0}
        ${prefix}joint6: {p: 150.0, d: 10.0}
        ${prefix}joint7: {p: 50.0, d: 5.0}
