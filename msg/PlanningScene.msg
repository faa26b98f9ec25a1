# The part of moveit_msgs/PlanningScene that planning needs, under the same field names.

RobotState robot_state
# Further frames. As in MoveIt, the header names the frame and child_frame_id its parent. The order
# of tf is read too, where the header names a link or the world and the child a further frame, or
# where only the header's frame is known.
geometry_msgs/TransformStamped[] fixed_frame_transforms
# Allows pairs besides those of the SRDF, which it cannot forbid.
AllowedCollisionMatrix allowed_collision_matrix
# Zero keeps the padding of an earlier scene, since move_group sends zero for every link.
LinkPadding[] link_padding
PlanningSceneWorld world

# Not MoveIt's: metres that every link keeps from objects and from the robot, for tracking error.
float64 min_padding
