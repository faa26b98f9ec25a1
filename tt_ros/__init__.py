"""What the nodes share. This package and the `node` modules alone import ROS."""
