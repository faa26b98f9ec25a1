"""Trajectories, dynamics, timing and the check. It may import `collision` and below."""
