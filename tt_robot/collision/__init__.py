"""Distances of a robot from its scene and from itself. It may import `problem` and below."""
