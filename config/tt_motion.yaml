# What the launch files give the nodes. docs/nodes.md names every parameter, and `ros2 param
# describe` gives its meaning and range. Put your changes in a file of this form, and pass it as
# params_file.

/**/tt_planner:
  ros__parameters:
    stages: [direct, ttgo, ttts, rrt]
    max_joint_state_age: 1.0
    max_field_age: 1.0

/**/tt_controller:
  ros__parameters:
    interface: trajectory  # a Franka faults on steps in velocity
    velocity_scale: 0.25  # raise both only after the first-run checklist
    acceleration_scale: 0.25
    rate: 50.0
    samples: 64
    niceness: -15  # before ordinary programs, and after the driver
    lead: 3  # periods from a step to its effect, at least; measured latency raises it
    # These two are the defaults. Set here, they would conflict with their other names in your file.
    # clearance_margin: 0.1
    # max_pause: 2.0
    max_joint_state_age: 0.1
    max_field_age: 0.5
    max_tracking_error: 0.05
    goal_tolerance: 0.01

/**/tt_perception:
  ros__parameters:
    voxel_size: 0.02
    shadow_depth: 0.35  # behind a seen surface, space is occupied this far
    unseen: free  # all other space that no camera has seen

/**/tt_sim_camera:
  ros__parameters:
    width: 160
    height: 120
    rate: 8.0
