# Joints that it leaves out come from the scene, and then from the joint states.
RobotState start_state
Stop[] stops

# Empty, or an SRDF group of the planned joints.
string group_name
# Seconds; 0 means 5.
float64 allowed_planning_time
# Values outside (0, 1] mean 1.
float64 max_velocity_scaling_factor
float64 max_acceleration_scaling_factor
