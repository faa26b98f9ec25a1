"""The training of cell models and memories. It may import the planner and all below it."""
