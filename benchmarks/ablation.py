"""What the tensor trains add: the same queries, refiner and check, with other sources of seeds."""

import math
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from benchmarks.problems import Problem, load_problems
from benchmarks.table import print_table
from tt_core.support.loading_time import work_time_s
from tt_robot import Robot, load_robot
from tt_robot.geometry.arrays import Floats
from ttgo_planner import Planner
from ttgo_planner.ik.goal_search import GoalSearch, SeedModel
from ttgo_planner.ik.ik_model import IkModel
from ttgo_planner.query.query import MotionQuery, Query
from ttgo_planner.query.results import UnsolvedError
from ttgo_planner.search.kernels.path_cost import blocked_shares
from ttgo_planner.search.motion_search import STAGES, MotionSearch
from ttgo_planner.search.via_paths import ViaPaths

_BUDGETS_MS = (5, 10, 20, 50, 200, 1000)


class UniformSearch(MotionSearch):
    """TTGO's stage with uniform samples, as many as its cross and its samples evaluate together."""

    evaluations = 0

    def propose(self, family: ViaPaths) -> Floats:  # noqa: D102
        points = self.query.rng.uniform(
            family.grid.lower, family.grid.upper, (self.evaluations, len(family.grid))
        )
        points[:, 0] = self.query.rng.integers(family.grid.shape[0], size=len(points))
        return points


def run(batch: Path, quick: bool) -> None:
    """Print the tables."""
    planner = Planner(load_robot("panda"))
    robot, problems = planner.robot, load_problems(batch, planner, quick)
    models = [IkModel(robot)]
    _compare_samples(robot, problems, models)
    variants: dict[str, tuple[type[MotionSearch], Sequence[str]]] = {
        "refined straight line": (MotionSearch, ["direct"]),
        "uniform seeds": (UniformSearch, ["ttgo"]),
        "TTGO": (MotionSearch, ["ttgo"]),
        "TTGO + tree search": (MotionSearch, ["ttgo", "ttts"]),
        "RRT alone": (MotionSearch, ["rrt"]),
        "all stages": (MotionSearch, STAGES),
    }
    for wanted in 1, 3:
        trials = [
            [_search(robot, problem, models, wanted, *variant) for variant in variants.values()]
            for problem in problems
        ]
        rows = []
        for name, (ms, length) in zip(variants, np.transpose(trials, (1, 2, 0)), strict=True):
            done = {f"{budget} ms": f"{np.mean(ms <= budget):.0%}" for budget in _BUDGETS_MS}
            rows.append({"seeds": name, **done, "median rad": np.nanmedian(length)})
        print_table(f"Problems with {wanted} distinct solution(s) within a time budget", rows)
    if all(problem.has_pose_goal for problem in problems):
        _compare_ik(robot, problems, models)


def _query(robot: Robot, problem: Problem, deadline: float = math.inf) -> MotionQuery:
    return MotionQuery(robot, problem.request, problem.scene, np.random.default_rng(0), deadline)


def _search(
    robot: Robot,
    problem: Problem,
    models: Sequence[SeedModel],
    wanted: int,
    kind: type[MotionSearch],
    stages: Sequence[str],
) -> tuple[float, float]:
    """Milliseconds until the pool was full, or infinity; and the best length."""
    began = time.perf_counter()
    try:
        search = kind(_query(robot, problem, work_time_s() + _BUDGETS_MS[-1] / 1e3), wanted, models)
        best = search.run(stages)[0].trajectory
    except UnsolvedError:
        return math.inf, math.nan
    return 1e3 * (time.perf_counter() - began) if search.pool.is_full else math.inf, best.length_rad


def _compare_samples(
    robot: Robot, problems: Sequence[Problem], models: Sequence[SeedModel]
) -> None:
    """Before refinement. This also counts the evaluations that the uniform variant gets."""
    evaluations, shares = [], []
    for problem in problems:
        search = MotionSearch(_query(robot, problem), 1, models)
        search.find_goals()
        family = search.family(vias=1, number=0)
        drawn = search.propose(family)
        evaluations.append(family.evaluations + len(drawn))
        uniform = UniformSearch(search.query, 1, models)
        uniform.evaluations = evaluations[-1]
        blocked = [
            blocked_shares(search.query.checker.model, family.controls(points), 4)[0]
            for points in (drawn, uniform.propose(family))
        ]
        shares.append([(np.mean(b == 0), b.mean(), b.min() == 0) for b in blocked])
    UniformSearch.evaluations = round(float(np.mean(evaluations)))
    columns = "free samples", "blocked share of a path", "problems with a free one"
    print_table(
        f"Paths before refinement, from {UniformSearch.evaluations} evaluations each",
        [
            {
                "seeds": name,
                **{key: f"{value:.0%}" for key, value in zip(columns, row, strict=True)},
            }
            for name, row in zip(("TTGO", "uniform"), np.mean(shares, axis=0), strict=True)
        ],
    )


def _compare_ik(robot: Robot, problems: Sequence[Problem], models: Sequence[SeedModel]) -> None:
    def solve(problem: Problem, sources: Sequence[SeedModel], count: int) -> tuple[float, int]:
        began = time.perf_counter()
        query = Query(robot, problem.request, problem.scene, np.random.default_rng(0), math.inf)
        found = GoalSearch(query, sources, problem.start).find(count)
        return 1e3 * (time.perf_counter() - began), len(found)

    rows = []
    for count in 1, 4:
        trials = [
            [solve(problem, sources, count) for sources in (models, ())] for problem in problems
        ]
        for name, (ms, found) in zip(
            ("IK model", "uniform"), np.transpose(trials, (1, 2, 0)), strict=True
        ):
            rows.append(
                {
                    "seeds": name,
                    "wanted": count,
                    "all found": f"{np.mean(found == count):.0%}",
                    "median ms": np.median(ms),
                    "p95 ms": np.percentile(ms, 95),
                }
            )
    print_table("Inverse kinematics", rows)
