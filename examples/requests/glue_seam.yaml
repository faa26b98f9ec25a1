# Go to the start of a seam, and follow a line, a half circle and a line back at a steady 0.1 m/s.
start_state:
  joint_state:
    name: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6, panda_joint7]
    position: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
max_cartesian_speed: 0.1
cartesian_speed_limited_link: panda_hand_tcp
stops:
  - goal_constraints:
      - position_constraints:
          - link_name: panda_hand_tcp
            constraint_region:
              primitives: &point [{type: sphere, dimensions: [0]}]
              primitive_poses: [{position: [0.3, -0.25, 0.3]}]
        orientation_constraints:
          - {link_name: panda_hand_tcp, orientation: [1, 0, 0, 0]}

  - motion: linear  # with no orientation in its goal, the tool keeps the one that it has
    blend_radius: 0.01
    goal_constraints:
      - position_constraints:
          - link_name: panda_hand_tcp
            constraint_region: {primitives: *point, primitive_poses: [{position: [0.3, -0.05, 0.3]}]}

  - motion: circular
    arc_point: {point: [0.36, 0.01, 0.3]}
    blend_radius: 0.01
    goal_constraints:
      - position_constraints:
          - link_name: panda_hand_tcp
            constraint_region: {primitives: *point, primitive_poses: [{position: [0.42, -0.05, 0.3]}]}

  - motion: linear
    goal_constraints:
      - position_constraints:
          - link_name: panda_hand_tcp
            constraint_region: {primitives: *point, primitive_poses: [{position: [0.42, -0.25, 0.3]}]}
