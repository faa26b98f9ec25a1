"""Conversions between the project's types and ROS messages. It may import `runtime`."""
