"""The TTGO paper's IK: one model of a Panda at a shelf, and several solutions for any target."""

import numpy as np

from tt_tasks import ArmProblem, ShelfCell
from ttgo_planner import refine_by_slsqp

problem = ArmProblem(ShelfCell(), "ik")  # or "reach", or "pick-place"
model = problem.train(rank=24, temperature=0.5, sweeps=3, cost=problem.squared_cost)

target = np.array([0.6, 0.3, 0.42])
for mode in model.solve(problem.cost, target, solutions=3, separation=0.2, refine=refine_by_slsqp):
    if problem.solves(np.array([[*target, *mode.point]])):
        print(mode.point.round(2), f"cost {mode.cost:.3f}")
