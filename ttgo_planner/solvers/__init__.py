"""Optimisers that take a grid and a batched cost, and know nothing of arms."""
