# The part of moveit_msgs/MotionPlanRequest that is honoured, under the same field names.

# Joints that it leaves out come from the scene, and then from the joint states.
RobotState start_state
# Any one of them.
Constraints[] goal_constraints
Constraints path_constraints

# Empty, or an SRDF group of the planned joints.
string group_name
# Seconds; 0 means 5.
float64 allowed_planning_time
# Values outside (0, 1] mean 1.
float64 max_velocity_scaling_factor
float64 max_acceleration_scaling_factor

# The link whose origin keeps max_cartesian_speed; empty means the tip and the tool point.
string cartesian_speed_limited_link
# Metres per second; 0 or less means no limit.
float64 max_cartesian_speed

# For a start that is moving: empty, or one for each name in start_state.joint_state.
float64[] start_accelerations
