# Travel, approach, rest at any one of the goals, grasp or release, and retreat.

Constraints[] goal_constraints
# They hold all the way from the stop before.
Constraints path_constraints
GripperTranslation approach
GripperTranslation retreat

Grasp attach
# The id of an attached object that stays behind.
string detach
# What the object rests on, and so may touch during the approach and the retreat.
string support_surface_name
# Where joints that are not planned, such as fingers, stand from this stop on.
sensor_msgs/JointState joint_state

# How the tool comes here: free (or empty), linear or circular.
string motion
# For a circular motion, a point that the tool passes on its way.
geometry_msgs/PointStamped arc_point
# Metres. Above zero, the arm goes on without a rest, and cuts the corner within this distance.
float64 blend_radius
