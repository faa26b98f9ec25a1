"""One request in one scene, and its results. It imports nothing else of the planner."""
