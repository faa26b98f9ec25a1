"""A numbered supply of problems in a cell's regions, and the planner's solutions to them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tt_robot import Constraints, Request, Robot, Scene, Sphere, make_pose
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.transforms import pose_from_rpy
from ttgo_planner.ik.goal_search import GoalSearch
from ttgo_planner.models.cell_model import HOME, KINDS
from ttgo_planner.models.examples import example_of, example_type, reversed_examples
from ttgo_planner.query.query import MotionQuery, Query
from ttgo_planner.query.results import UnsolvedError
from ttgo_planner.search.motion_search import MotionSearch

PROBLEMS_PER_BATCH = 20
START_SPREAD_RAD = 0.5
"""How far each joint of a start may be from that of the task."""
_WAYS, _CONFIGURATIONS, _CLEAREST = 3, 12, 4
_ENOUGH_CLEARANCE_M = 0.02
_STAGES = "direct", "ttgo", "rrt"
_DRAWS, _GOAL_SEEDS = 16, 48  # a goal that is hard to find is drawn again, which costs far less
_RETURNS = 4  # one solution in so many is also learnt backwards, for the way home


@dataclass(frozen=True, eq=False)
class CellProblems:
    """Problems for a model of one kind, each of which depends only on its number and the seed."""

    robot: Robot
    scene: Scene
    task: Request
    kind: str
    home: Floats
    seed: int = 0

    def request(self, number: int) -> Request | None:
        """Return a request whose start and goal are free, or None if many draws gave none."""
        rng, legs = np.random.default_rng([self.seed, number]), KINDS[self.kind][1]
        # The way home is learnt from the way there, and IK has no start.
        outward = [leg[::-1] if leg[1] == HOME else leg for leg in legs] or [(HOME, 0)]
        source, target = outward[number % len(outward)]
        for _ in range(_DRAWS):
            goal = goal_in_region(self.task.goals[target], number // len(outward), rng)
            try:
                start = self.robot.named(self._start(source, rng))
            except UnsolvedError:
                continue
            request = replace(self.task, goals=[goal], start={**self.task.start, **start})
            if is_feasible(self.robot, request, self.scene, rng, moves=bool(legs)):
                return request
        return None

    def solved_batch(self, batch: int) -> bytes:
        """Return the examples from one batch of problems, as packed records."""
        found = [np.empty(0, example_type(len(self.home)))]
        for number in range(batch * PROBLEMS_PER_BATCH, (batch + 1) * PROBLEMS_PER_BATCH):
            rng = np.random.default_rng([self.seed, number, 1])
            if (request := self.request(number)) is None:
                continue
            if self.kind == "ik":
                query = Query(self.robot, request, self.scene, rng, math.inf)
                found += _examples(self._free(query)[:, None], request)
            else:
                ways = solved_examples(self.robot, request, self.scene, rng)
                found += ways + [reversed_examples(one) for one in ways[: number % _RETURNS == 0]]
        return np.concatenate(found).tobytes()

    def _start(self, source: int, rng: np.random.Generator) -> Floats:
        if source == HOME:
            shift = rng.uniform(-START_SPREAD_RAD, START_SPREAD_RAD, len(self.home))
            return (self.home + shift).clip(*self.robot.limits.reachable)
        request = replace(self.task, goals=[goal_in_region(self.task.goals[source], 0, rng)])
        return _configurations(Query(self.robot, request, self.scene, rng, math.inf), 1)[0]

    def _free(self, query: Query) -> Floats:
        """The solutions with the most clearance, near which a rough seed is free too."""
        try:
            found = _configurations(query, _CONFIGURATIONS)
        except UnsolvedError:
            return np.empty((0, len(self.home)))
        clearances_m = query.checker.clearance(found, _ENOUGH_CLEARANCE_M)[0]
        return found[np.argsort(-clearances_m, kind="stable")[:_CLEAREST]]


def is_feasible(
    robot: Robot, request: Request, scene: Scene, rng: np.random.Generator, *, moves: bool = True
) -> bool:
    """Whether a few seeds find a free goal, and the start is free if the request `moves`."""
    try:
        _configurations((MotionQuery if moves else Query)(robot, request, scene, rng, math.inf), 1)
    except UnsolvedError:
        return False
    return True


def _configurations(query: Query, count: int) -> Floats:
    search = GoalSearch(query, (), query.robot.rest)
    return search.find(count, persist=False, max_seeds=_GOAL_SEEDS, explain=False)


def goal_in_region(region: Constraints, number: int, rng: np.random.Generator) -> Constraints:
    """A goal at a random point of a region.

    In turn it has the region's orientations, one exact orientation among those, and none.
    """
    (tool,), turned = region.positions, list(region.orientations)
    point = tool.region.pose @ (*rng.uniform(-1, 1, 3) * tool.region.half_size, 1)
    if number % 3 == 2:
        turned = []
    elif number % 3 == 1 and turned:
        turn = np.eye(4)
        for angles in np.diag(rng.uniform(-1, 1, 3) * np.minimum(turned[0].tolerance_rad, math.pi)):
            turn = turn @ pose_from_rpy((0, 0, 0), angles)
        turned = [replace(turned[0], target=turned[0].target @ turn, tolerance_rad=(0.0,) * 3)]
    exact = replace(tool, region=Sphere(0.0, pose=make_pose(point[:3])))
    return Constraints(positions=[exact], orientations=turned)


def solved_examples(
    robot: Robot, request: Request, scene: Scene, rng: np.random.Generator
) -> list[np.ndarray]:
    """Plan several ways with a bounded effort, and return them as examples, shortest first."""
    try:
        query = MotionQuery(robot, request, scene, rng, math.inf)
        motions = MotionSearch(query, _WAYS, ()).run(_STAGES, persist=False)
    except UnsolvedError:
        return []
    return _examples([motion.trajectory.positions for motion in motions], request)


def _examples(paths: Sequence[Floats] | Floats, request: Request) -> list[np.ndarray]:
    return [example_of(path, request.goals[0]) for path in paths]
