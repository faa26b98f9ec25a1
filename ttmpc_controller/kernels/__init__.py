"""The arm controller's compiled code."""
