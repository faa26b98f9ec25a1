"""Tree search over choices and numbers at once: which faces of a square to push, and how."""

import math

import numpy as np

from tt_tasks import FaceSwitching
from ttgo_planner import TreeSearch

problem = FaceSwitching()
model = problem.train(rank=12, temperature=0.05, sweeps=2)

start = [0.25, 0.25, -math.pi / 2]
for mode in TreeSearch(model, problem.cost, start).solve(solutions=2, separation=1.0):
    point = np.array([*start, *mode.point])
    if problem.solves(point[None]):
        print(f"faces {problem.faces(point)}: cost {mode.cost:.4f}")
