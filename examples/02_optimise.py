"""All four minima of Himmelblau's function, for any of its parameters, from one model."""

from torch import Tensor

from tt_core import CrossOptions, Grid
from ttgo_planner import TreeSearch, Ttgo


def himmelblau(points: Tensor) -> Tensor:
    """The task variables a and b come first, then the decision variables."""
    a, b, x, y = points.T
    return (x**2 + y - a) ** 2 + (x + y**2 - b) ** 2


grid = Grid.uniform(lower=[8, 5, -5, -5], upper=[14, 9, 5, 5], size=[7, 5, 60, 60])
model = Ttgo.train(himmelblau, grid, CrossOptions(tolerance=1e-3), task_axes=2, temperature=8)

for mode in model.solve(himmelblau, task=(11, 7), solutions=4, alpha=0):
    print("TTGO:", mode.point.round(3), f"cost {mode.cost:.1e}")
for mode in TreeSearch(model, himmelblau, task=(9.5, 8.2)).solve(solutions=4):
    print("tree search:", mode.point.round(3), f"cost {mode.cost:.1e}")
