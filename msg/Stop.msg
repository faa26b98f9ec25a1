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
