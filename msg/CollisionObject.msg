# Shapes under one name. Each lies at: header's frame x pose x its own pose.

std_msgs/Header header
geometry_msgs/Pose pose
string id

# Boxes, spheres, cylinders and cones. A missing pose is the identity.
shape_msgs/SolidPrimitive[] primitives
geometry_msgs/Pose[] primitive_poses

shape_msgs/Mesh[] meshes
geometry_msgs/Pose[] mesh_poses

# The side away from the robot counts as solid.
shape_msgs/Plane[] planes
geometry_msgs/Pose[] plane_poses

# Frames named ID/NAME, posed in the object's frame.
string[] subframe_names
geometry_msgs/Pose[] subframe_poses
