"""Transforms, shapes, distance fields and inertias. It imports nothing else of `tt_robot`."""
