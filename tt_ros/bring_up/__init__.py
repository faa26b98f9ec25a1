"""Parts of the launch files. `ros2 launch` runs the system's Python, so they import only ROS."""
