# A shelf, a table and an open bin around the arm, as a MoveIt PlanningScene in the base frame.
world:
  collision_objects:
    - id: table
      primitives: [{type: box, dimensions: [1.6, 1.6, 0.04]}]
      primitive_poses: [{position: [0.2, 0, -0.025]}]
    - id: lower_board
      primitives: [{type: box, dimensions: [0.34, 0.9, 0.02]}]
      primitive_poses: [{position: [0.72, 0, 0.22]}]
    - id: middle_board
      primitives: [{type: box, dimensions: [0.34, 0.9, 0.02]}]
      primitive_poses: [{position: [0.72, 0, 0.56]}]
    - id: top_board
      primitives: [{type: box, dimensions: [0.34, 0.9, 0.02]}]
      primitive_poses: [{position: [0.72, 0, 0.9]}]
    - id: left_side
      primitives: [{type: box, dimensions: [0.34, 0.02, 0.91]}]
      primitive_poses: [{position: [0.72, 0.46, 0.455]}]
    - id: right_side
      primitives: [{type: box, dimensions: [0.34, 0.02, 0.91]}]
      primitive_poses: [{position: [0.72, -0.46, 0.455]}]
    - id: back
      primitives: [{type: box, dimensions: [0.02, 0.94, 0.91]}]
      primitive_poses: [{position: [0.9, 0, 0.455]}]
    - id: can
      primitives: [{type: cylinder, dimensions: [0.14, 0.03]}]
      primitive_poses: [{position: [0.72, -0.2, 0.3]}]
    - id: bottle
      primitives: [{type: cylinder, dimensions: [0.24, 0.04]}]
      primitive_poses: [{position: [0.63, 0.08, 0.35]}]
    - id: post
      primitives: [{type: cylinder, dimensions: [0.6, 0.03]}]
      primitive_poses: [{position: [0.38, 0.28, 0.3]}]
    - id: bin
      pose: {position: [0.0, 0.55, 0.0]}
      primitives:
        - {type: box, dimensions: [0.01, 0.34, 0.16]}
        - {type: box, dimensions: [0.01, 0.34, 0.16]}
        - {type: box, dimensions: [0.34, 0.01, 0.16]}
        - {type: box, dimensions: [0.34, 0.01, 0.16]}
      primitive_poses:
        - position: [-0.165, 0, 0.08]
        - position: [0.165, 0, 0.08]
        - position: [0, -0.165, 0.08]
        - position: [0, 0.165, 0.08]
