"""The compiled inner loops of `ttgo_planner.sequence`."""
