"""Two Pandas turn a box, replanning every second with MuJoCo as a black box. Needs `mujoco`."""

import math

from tt_tasks import BimanualTurn, box_yaw_rad
from ttgo_planner import TreeSearch, TreeSearchOptions

problem, target_rad = BimanualTurn(), math.radians(40)
model = problem.train(rank=2, temperature=10, sweeps=1)

for second in range(3):
    options = TreeSearchOptions(rollouts=1, exploration=0.2)
    search = TreeSearch(model, problem.cost, problem.task(target_rad), options, rng=second)
    (best,) = search.solve(steps=4, refine=None)
    problem.state = problem.world.move(problem.state, problem.commands(best.point)[0])
    print(f"after {second + 1} s the box is at {math.degrees(box_yaw_rad(problem.state)):.0f}°")
