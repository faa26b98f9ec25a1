# One stop of a sequence. The arm moves there, approaches, rests at any one of the goals, grasps or
# releases, and retreats.

Constraints[] goal_constraints
# These hold during the whole motion from the previous stop.
Constraints path_constraints
# On both, the planned tip keeps within 1 mm of the line and 0.005 rad of its orientation.
GripperTranslation approach
GripperTranslation retreat

# The world object to grasp here.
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
