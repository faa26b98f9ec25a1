# What tt_motion/SegmentController does with its trajectories. Each is known by its stamp, or by
# its time of arrival if it has none.

# The stamp is that of the control cycle.
std_msgs/Header header
string[] joint_names
# The positions in that cycle.
float64[] commanded
float64[] measured
# How far the motion has got, on the clock of the trajectories' stamps. It advances with the robot's
# cycles, and so falls behind when they do, or when a start from rest had to be delayed.
builtin_interfaces/Time time
# False once the accepted trajectory has ended.
bool is_moving

# The newest trajectory that was accepted; the arm follows it to its end unless another continues it.
builtin_interfaces/Time accepted
# The newest one that was refused, and why.
builtin_interfaces/Time refused
string refusal
# Seconds of `time` from the stamp of the newer of those two until it arrived.
float64 latency
