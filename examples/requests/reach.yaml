# From above the bin into the shelf, with the open fingers around the can.
group_name: panda_arm
start_state:
  joint_state:
    name: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6, panda_joint7]
    position: [1.57, 0.2, 0, -2.0, 0, 2.2, 0.785]
goal_constraints:
  - position_constraints:
      - link_name: panda_hand_tcp
        constraint_region:
          primitives: [{type: sphere, dimensions: [0.001]}]
          primitive_poses: [{position: [0.71, -0.2, 0.33]}]
    orientation_constraints:
      - link_name: panda_hand_tcp
        orientation: [0.7071, 0, 0.7071, 0]  # fingers forward, the hand's x axis up
        absolute_x_axis_tolerance: 0.005
        absolute_y_axis_tolerance: 0.005
        absolute_z_axis_tolerance: 0.005
