# Exactly one box, sphere or cylinder.
shape_msgs/SolidPrimitive[] primitives
geometry_msgs/Pose[] primitive_poses
