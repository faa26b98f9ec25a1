# The part of moveit_msgs/PlanningScene that planning needs, under the same field names.

RobotState robot_state
geometry_msgs/TransformStamped[] fixed_frame_transforms
AllowedCollisionMatrix allowed_collision_matrix
LinkPadding[] link_padding
PlanningSceneWorld world

# Not MoveIt's: metres that every link keeps from objects and from the robot, for tracking error.
float64 min_padding
