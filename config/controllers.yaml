# ros2_control for franka.launch.py, which fills in the names that start with a dollar sign.
/**:
  controller_manager:
    ros__parameters:
      update_rate: 1000
      thread_priority: 98
      overruns: {manage: false, print_warnings: false}
      joint_state_broadcaster:
        type: joint_state_broadcaster/JointStateBroadcaster
      slow_joint_state_broadcaster:
        type: joint_state_broadcaster/JointStateBroadcaster
      franka_robot_state_broadcaster:
        type: franka_robot_state_broadcaster/FrankaRobotStateBroadcaster
      tt_arm_controller:
        type: tt_motion/SegmentController

  joint_state_broadcaster:
    ros__parameters:
      publish_dynamic_joint_states: false

  # For the Python nodes. At 1 kHz, joint_state_publisher alone needs half of a core.
  slow_joint_state_broadcaster:
    ros__parameters:
      update_rate: 50
      use_local_topics: true

  # At 1 kHz, its many topics take a quarter of a core from the control loop.
  franka_robot_state_broadcaster:
    ros__parameters:
      update_rate: 100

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
      # Under the robot's 1000 Nm/s, which the driver's own limiter reaches to the last digit.
      max_effort_rate: 970.0
      # p and d are Franka's own figures. The integral term has a time constant of 0.5 s.
      # Published models of the FR3 give its wrist rotors 0.07 to 0.21 kg m^2.
      gains:
        ${prefix}joint1: {p: 600.0, d: 30.0, i: 1200.0, i_clamp: 4.0, rotor_inertia: 0.195}
        ${prefix}joint2: {p: 600.0, d: 30.0, i: 1200.0, i_clamp: 4.0, rotor_inertia: 0.195}
        ${prefix}joint3: {p: 600.0, d: 30.0, i: 1200.0, i_clamp: 4.0, rotor_inertia: 0.195}
        ${prefix}joint4: {p: 600.0, d: 30.0, i: 1200.0, i_clamp: 4.0, rotor_inertia: 0.195}
        ${prefix}joint5: {p: 250.0, d: 10.0, i: 500.0, i_clamp: 1.5, rotor_inertia: 0.14}
        ${prefix}joint6: {p: 150.0, d: 10.0, i: 300.0, i_clamp: 1.5, rotor_inertia: 0.14}
        ${prefix}joint7: {p: 50.0, d: 5.0, i: 100.0, i_clamp: 1.0, rotor_inertia: 0.14}
