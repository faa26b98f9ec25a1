"""The robot: joints, limits, kinematics and collision spheres. It may import `geometry`."""
