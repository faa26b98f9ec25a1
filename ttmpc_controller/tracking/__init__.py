"""The active goal: its configuration, limits, route and progress. It may import `safety`."""
