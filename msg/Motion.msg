# From the start to rest, checked on the quintic splines that a trajectory controller follows.
trajectory_msgs/JointTrajectory trajectory
# The stage that found it: memory, direct, ttgo, ttts or rrt.
string source
# In a sequence, the seconds at which the arm rests at each stop, or passes a blended one.
float64[] stop_times
