"""The perception node. It may import the rest of the package, and ROS."""
