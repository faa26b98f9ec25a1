# Take the can from the shelf, carry it upright, stand it on the table, and return.
start_state:
  joint_state:
    name: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6, panda_joint7]
    position: [0, -0.785, 0, -2.356, 0, 1.571, 0.785]
stops:
  - goal_constraints:
      - position_constraints:
          - link_name: panda_hand_tcp
            constraint_region:
              primitives: [{type: sphere, dimensions: [0]}]
              primitive_poses: [{position: [0.71, -0.2, 0.33]}]
        orientation_constraints:
          - {link_name: panda_hand_tcp, orientation: [0.7071, 0, 0.7071, 0]}
    approach: {direction: {header: {frame_id: panda_hand}, vector: [0, 0, 1]}, desired_distance: 0.1}
    attach: {id: can, link_name: panda_hand, touch_links: [panda_leftfinger, panda_rightfinger]}
    joint_state: {name: [panda_finger_joint1], position: [0.03]}
    support_surface_name: lower_board
    retreat: {direction: {vector: [0, 0, 1]}, desired_distance: 0.03}

  - goal_constraints:
      - position_constraints:
          - link_name: panda_hand_tcp
            constraint_region:
              primitives: [{type: sphere, dimensions: [0]}]
              primitive_poses: [{position: [0.2, -0.65, 0.095]}]
        orientation_constraints:
          - {link_name: panda_hand_tcp, orientation: [0.5, -0.5, 0.5, 0.5]}
    path_constraints:
      orientation_constraints:  # tilted by 0.1 rad at most, and free to turn about the vertical
        - link_name: panda_hand_tcp
          orientation: [0.7071, 0, 0.7071, 0]
          absolute_x_axis_tolerance: 3.15
          absolute_y_axis_tolerance: 0.1
          absolute_z_axis_tolerance: 0.1
    approach: {direction: {vector: [0, 0, -1]}, desired_distance: 0.05}
    detach: can
    joint_state: {name: [panda_finger_joint1], position: [0.04]}
    support_surface_name: table
    retreat: {direction: {header: {frame_id: panda_hand}, vector: [0, 0, -1]}, desired_distance: 0.08}

  - goal_constraints:
      - joint_constraints:
          - {joint_name: panda_joint1, position: 0}
          - {joint_name: panda_joint2, position: -0.785}
          - {joint_name: panda_joint3, position: 0}
          - {joint_name: panda_joint4, position: -2.356}
          - {joint_name: panda_joint5, position: 0}
          - {joint_name: panda_joint6, position: 1.571}
          - {joint_name: panda_joint7, position: 0.785}
