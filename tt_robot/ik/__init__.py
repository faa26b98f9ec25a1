"""Collision-free configurations for a goal, from seeds. It may import `collision` and below."""
