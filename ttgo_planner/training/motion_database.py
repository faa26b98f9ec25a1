"""A database of an arm's motions, from the planner's answers in variations of a cell."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import safetensors.numpy
from numpy.typing import NDArray

from tt_core import Checkpoint, InputError, run_jobs
from tt_robot import DescriptorGrid, Request, Robot, Scene, Shape
from ttgo_planner.ik.goal_search import GoalSearch
from ttgo_planner.models.memory.database import MotionDatabase, Origin
from ttgo_planner.models.memory.motion_memory import LEAST_MOTIONS
from ttgo_planner.planner import Planner
from ttgo_planner.query.paths import CONTROL_POINTS, resampled
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.query.results import UnsolvedError
from ttgo_planner.training.cell_variations import Variation

_SOLUTIONS = 2  # asked of the planner, of which the shorter is kept
_DRAWS, _GOAL_SEEDS = 16, 32  # a goal that is hard to find is drawn again, which costs far less
_UNSOLVED = b"unsolved: "


@dataclass(frozen=True, eq=False)
class VariedCell:
    """An endless, numbered supply of problems, each of which depends only on its number."""

    robot: Robot
    scene: Scene
    requests: Sequence[Request]
    grid: DescriptorGrid
    describe: Callable[[Iterable[Shape], DescriptorGrid], NDArray[np.float32]]
    """Perception's `describe_shapes`."""
    variation: Variation = field(default_factory=Variation)
    seed: int = 0

    def __post_init__(self) -> None:
        if not self.requests:
            raise InputError("a cell needs at least one request to vary")

    def problem(self, number: int) -> tuple[Request, Scene] | None:
        """Return a problem with a free start and goal, or None if many draws gave none."""
        try:
            return self._draw(number)
        except UnsolvedError:
            return None

    def descriptor(self, scene: Scene) -> NDArray[np.float32]:
        """Return the descriptor of all obstacles in a scene."""
        return self.describe((shape for _, shape in scene.obstacles), self.grid)

    def build_database(
        self, scenes: int, executor: Executor | None = None, checkpoint: Checkpoint | None = None
    ) -> MotionDatabase:
        """Plan the first `scenes` problems, and return a database of the solved ones."""
        fresh = replace(self)  # without the planner, which a worker makes for itself
        jobs = run_jobs(
            fresh._record, range(scenes), executor=executor, checkpoint=checkpoint, title="Planning"
        )
        records = list(jobs)
        rows = [safetensors.numpy.load(one) for one in records if not one.startswith(_UNSOLVED)]
        if len(rows) < LEAST_MOTIONS:
            causes = Counter(one.decode() for one in records if one.startswith(_UNSOLVED))
            usual = "".join(f"; {n} were {cause}" for cause, n in causes.most_common(1))
            raise InputError(
                f"{len(rows)} of {scenes} scenes gave a motion, too few to learn{usual}"
            )
        paths, descriptors = (
            np.stack([row[name] for row in rows]) for name in ("path", "descriptor")
        )
        origin = Origin(self.robot.name, self.robot.fingerprint, self.grid)
        return MotionDatabase(origin, paths[:, [0, -1]].reshape(len(rows), -1), descriptors, paths)

    @cached_property
    def _planner(self) -> Planner:
        return Planner(self.robot)

    def _draw(self, number: int) -> tuple[Request, Scene]:
        rng, variation = np.random.default_rng([self.seed, number]), self.variation
        stated = self.requests[number % len(self.requests)]
        for _ in range(_DRAWS):
            request = variation.of_request(stated, self.robot, self.scene, rng)
            try:
                query = MotionQuery(
                    self.robot, request, variation.of_scene(self.scene, rng), rng, math.inf
                )
                goals = GoalSearch(query, (), query.start).find(
                    1, near_reference=True, max_seeds=_GOAL_SEEDS
                )
            except UnsolvedError as failure:
                last = failure
            else:
                return request, variation.cluttered(
                    query.scene, self.robot, query.start, goals[0], rng
                )
        raise last

    def _record(self, number: int) -> bytes:
        try:
            request, scene = self._draw(number)
        except UnsolvedError as failure:
            return _UNSOLVED + failure.status.encode()
        self._planner.warm_up()  # or compiling would use up the first request's time
        result = self._planner.plan(request, scene, solutions=_SOLUTIONS)
        if not result.ok:
            return _UNSOLVED + result.status.encode()
        path = resampled(result.solutions[0].trajectory.positions, CONTROL_POINTS)
        arrays = {"path": path.astype(np.float32), "descriptor": self.descriptor(scene)}
        return safetensors.numpy.save(arrays)
