"""The controller node. It may import the rest of the package, and ROS."""
