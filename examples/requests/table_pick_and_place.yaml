# For the FR3 in config/table_cell.yaml: take the can from above, carry it upright past the crate,
# stand it on the other side of the table, and return. It starts wherever the arm is.
stops:
  - goal_constraints:
      - position_constraints:
          - link_name: fr3_hand_tcp
            constraint_region:
              primitives: [{type: sphere, dimensions: [0]}]
              primitive_poses: [{position: [0.66, -0.27, 0.095]}]
        orientation_constraints:
          - {link_name: fr3_hand_tcp, orientation: [1, 0, 0, 0]}
    approach: {direction: {vector: [0, 0, -1]}, desired_distance: 0.1}
    attach: {id: can, link_name: fr3_hand, touch_links: [fr3_leftfinger, fr3_rightfinger], weight: 0.35}
    joint_state: {name: [fr3_finger_joint1], position: [0.035]}  # the can's radius
    support_surface_name: table
    retreat: {direction: {vector: [0, 0, 1]}, desired_distance: 0.1}

  - goal_constraints:
      - position_constraints:
          - link_name: fr3_hand_tcp
            constraint_region:
              primitives: [{type: sphere, dimensions: [0]}]
              primitive_poses: [{position: [0.25, 0.55, 0.095]}]
        orientation_constraints:
          - {link_name: fr3_hand_tcp, orientation: [1, 0, 0, 0]}
    path_constraints:
      orientation_constraints:  # tilted by 0.15 rad at most, and free to turn about the vertical
        - link_name: fr3_hand_tcp
          orientation: [1, 0, 0, 0]
          absolute_x_axis_tolerance: 0.15
          absolute_y_axis_tolerance: 0.15
          absolute_z_axis_tolerance: 3.15
    approach: {direction: {vector: [0, 0, -1]}, desired_distance: 0.1}
    detach: can
    joint_state: {name: [fr3_finger_joint1], position: [0.04]}
    support_surface_name: table
    retreat: {direction: {vector: [0, 0, 1]}, desired_distance: 0.1}

  - goal_constraints:
      - joint_constraints:
          - {joint_name: fr3_joint1, position: 0}
          - {joint_name: fr3_joint2, position: -0.785}
          - {joint_name: fr3_joint3, position: 0}
          - {joint_name: fr3_joint4, position: -2.356}
          - {joint_name: fr3_joint5, position: 0}
          - {joint_name: fr3_joint6, position: 1.571}
          - {joint_name: fr3_joint7, position: 0.785}
