"""MoveIt's scene and services, which need moveit_msgs. It may import `messages` and below."""
