"""What nodes listen to: joint states, scenes and camera poses. It may import `moveit` and below."""
