"""One reader for MoveIt-shaped data, from YAML files and from live messages."""
