"""Optimisers over a grid and a batched cost. They know nothing of arms, and import `tt_core`."""
