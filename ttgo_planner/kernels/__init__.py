"""The compiled inner loops of inverse kinematics and motion planning."""
