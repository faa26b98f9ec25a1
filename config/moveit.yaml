# move_group for moveit.launch.py, which fills in the prefix.
default_planning_pipeline: tt_motion
robot_description_timeout: 60.0 # the robot's launch file may start later

# Our own trajectory. It is checked as it is timed, so no adapter may retime or smooth it.
tt_motion:
  planning_plugins: [tt_motion/Planner]
  request_adapters:
    - default_planning_request_adapters/ResolveConstraintFrames
  response_adapters:
    - default_planning_response_adapters/ValidateSolution
    - default_planning_response_adapters/DisplayMotionPath

# OMPL toward our joint goals. For CHOMP, which takes exactly one, set max_goals to 1.
ompl:
  planning_plugins: [ompl_interface/OMPLPlanner]
  request_adapters: &seeded
    - default_planning_request_adapters/ResolveConstraintFrames
    - default_planning_request_adapters/ValidateWorkspaceBounds
    - default_planning_request_adapters/CheckStartStateBounds
    - default_planning_request_adapters/CheckStartStateCollision
    - tt_motion/SeedRequest
  response_adapters: &timed
    - default_planning_response_adapters/AddTimeOptimalParameterization
    - default_planning_response_adapters/ValidateSolution
    - default_planning_response_adapters/DisplayMotionPath
  tt_motion: {max_goals: 8}

# STOMP from our path. It is not loaded unless you add it to planning_pipelines, since STOMP 2.12
# misses the goal on joints whose range leaves out zero, as a Franka's fourth does.
stomp:
  planning_plugins: [stomp_moveit/StompPlanner]
  request_adapters: *seeded
  response_adapters: *timed
  tt_motion: {seed_path: true}

# Every arm group of the SRDF gets this solver.
robot_description_kinematics:
  ${prefix}arm:
    kinematics_solver: kdl_kinematics_plugin/KDLKinematicsPlugin
    kinematics_solver_timeout: 0.05

# MoveIt times the hand by these. The speed is half the default_speed of Franka's gripper node.
# The arm's accelerations are added from the robot's joint_limits.yaml.
robot_description_planning:
  joint_limits:
    ${prefix}finger_joint1:
      {has_velocity_limits: true, max_velocity: 0.05, has_acceleration_limits: true, max_acceleration: 1.0}

moveit_controller_manager: moveit_simple_controller_manager/MoveItSimpleControllerManager
moveit_simple_controller_manager:
  controller_names: [tt_arm_controller, franka_gripper]
  tt_arm_controller:
    type: FollowJointTrajectory
    action_ns: follow_joint_trajectory
    default: true
    joints:
      - ${prefix}joint1
      - ${prefix}joint2
      - ${prefix}joint3
      - ${prefix}joint4
      - ${prefix}joint5
      - ${prefix}joint6
      - ${prefix}joint7
  franka_gripper:
    type: GripperCommand
    action_ns: gripper_action
    default: true
    joints: ["${prefix}finger_joint1", "${prefix}finger_joint2"]
    max_effort: 30.0 # newtons; without it, MoveIt asks for a grasp with no force
    allowed_goal_duration_margin: 5.0 # a grasp answers only once it has built up its force

# So that our nodes can follow the scene, and RViz can find the SRDF.
publish_planning_scene: true
publish_geometry_updates: true
publish_state_updates: true
publish_transforms_updates: true
publish_robot_description_semantic: true
