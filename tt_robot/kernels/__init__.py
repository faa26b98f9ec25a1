"""Compiled code. It reads the robot and the scene from arrays, so it serves any URDF."""
