"""The configurations that meet a request's goals. It may import `query` and `solvers`."""
