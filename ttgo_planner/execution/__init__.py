"""Running a planned sequence with an arm and a gripper. It may import `sequence` and below."""
