# A table with a few things on it, as a MoveIt PlanningScene in the base frame.
world:
  collision_objects:
    - id: table
      primitives: [{type: box, dimensions: [1.3, 1.7, 0.04]}]
      primitive_poses: [{position: [0.35, 0, -0.025]}]
    - id: crate
      primitives: [{type: box, dimensions: [0.22, 0.16, 0.2]}]
      primitive_poses: [{position: [0.52, 0, 0.095]}]
    - id: bottle
      primitives: [{type: cylinder, dimensions: [0.26, 0.04]}]
      primitive_poses: [{position: [0.72, 0.24, 0.125]}]
    - id: can
      primitives: [{type: cylinder, dimensions: [0.12, 0.035]}]
      primitive_poses: [{position: [0.66, -0.27, 0.055]}]
