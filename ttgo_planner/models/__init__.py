"""Trained models of a cell, which propose seeds and paths. It may import `query` and `solvers`."""
