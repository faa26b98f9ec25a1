# A task for `ttmotion train`: anywhere in the shelf's two compartments, with the hand level.
start_state:
  joint_state:
    name: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6, panda_joint7]
    position: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
goal_constraints:
  - position_constraints:
      - link_name: panda_hand_tcp
        constraint_region:
          primitives: [{type: box, dimensions: [0.2, 0.6, 0.5]}]
          primitive_poses: [{position: [0.68, 0, 0.55]}]
    orientation_constraints:
      - link_name: panda_hand_tcp
        orientation: [0.7071, 0, 0.7071, 0]
        absolute_x_axis_tolerance: 0.6
