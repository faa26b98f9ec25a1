"""Whether a memory helps, on problems that it was not trained on."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tt_core import InputError
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.kernels.spline import spline_points
from ttgo_planner.models.memory.motion_memory import MotionMemory
from ttgo_planner.models.memory.path_model import MemoryPathModel
from ttgo_planner.planner import Planner
from ttgo_planner.query.paths import straight_lines
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.search.motion_search import MEMORY_PATHS_PER_GOAL
from ttgo_planner.training.motion_database import VariedCell

_CHECKED_POINTS = 256


@dataclass(frozen=True, eq=False)
class Assessment:
    """Measurements per solved problem. Times and lengths have columns with and without memory."""

    prediction_is_free: Floats
    """Whether any path that the planner draws from the memory is free before refinement."""
    line_is_free: Floats
    is_from_memory: Floats
    times_s: Floats
    """Planning times, without the time for the descriptor, which perception provides."""
    lengths_rad: Floats
    """Path lengths, which are infinite where there was no solution."""

    def __str__(self) -> str:
        def both(values: Floats, unit: str) -> str:
            return f"{values[0]:.3g} {unit} with it and {values[1]:.3g} without"

        return (
            f"On {len(self.times_s)} unseen scenes, a prediction is free in "
            f"{self.prediction_is_free.mean():.0%} (the straight line in "
            f"{self.line_is_free.mean():.0%}), and the memory gives "
            f"{self.is_from_memory.mean():.0%} of the answers.\n"
            f"Median time: {both(1e3 * np.median(self.times_s, 0), 'ms')}.\n"
            f"95th percentile: {both(1e3 * np.percentile(self.times_s, 95, 0), 'ms')}.\n"
            f"Median length: {both(np.median(self.lengths_rad, 0), 'rad')}."
        )


def assess(memory: MotionMemory, cell: VariedCell, numbers: Iterable[int]) -> Assessment:
    """Plan each problem with and without the memory, alternating which goes first."""
    planner, rows = Planner(cell.robot, memory=memory), []
    planner.warm_up()
    for turn, (request, scene) in enumerate(filter(None, map(cell.problem, numbers))):
        descriptor, order = cell.descriptor(scene), slice(None, None, 1 if turn % 2 else -1)
        given = [descriptor, None][order]
        results = [planner.plan(request, scene, descriptor=one) for one in given][order]
        if not (motions := [motion for result in results for motion in result.solutions]):
            continue
        query = MotionQuery(cell.robot, request, scene, np.random.default_rng(0), math.inf)
        goal = motions[0].trajectory.positions[-1]
        rows.append(
            (
                _any_is_free(
                    query,
                    MemoryPathModel(memory, descriptor).paths(query, goal, MEMORY_PATHS_PER_GOAL),
                ),
                _any_is_free(query, straight_lines(query.start, goal[None])),
                motions[0].source == "memory",
                [result.planning_time_s for result in results],
                [r.solutions[0].trajectory.length_rad if r.ok else math.inf for r in results],
            )
        )
    if not rows:
        raise InputError("none of the scenes to assess the memory on has a solution")
    return Assessment(*(np.array(column, np.float64) for column in zip(*rows, strict=True)))


def _any_is_free(query: MotionQuery, paths: Floats | None) -> bool:
    splines = () if paths is None else (spline_points(path, _CHECKED_POINTS) for path in paths)
    return any(not query.checker.in_collision(points).any() for points in splines)
