"""A robot from its URDF, SRDF and limits file. Of `io`, it may import `parsing`."""
