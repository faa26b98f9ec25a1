"""Tensor trains: algebra, decomposition and sampling. It may import `jobs` and `support`."""
