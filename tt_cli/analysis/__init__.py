"""What a result means: the scenes and measures along a motion, and the place of a failure."""
