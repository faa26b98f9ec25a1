"""MPPI for an arm, which proposes a velocity. It may import `tracking`, `safety` and `solvers`."""
