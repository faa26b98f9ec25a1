"""A goal and the path's constraints, met as far inside their tolerances as they can be."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from tt_robot.collision.capsule_guard import guarded_but_for_idle_arms, least_deep_solutions
from tt_robot.collision.checker import CollisionChecker
from tt_robot.collision.kernels.model import CollisionModel
from tt_robot.collision.resting import resting_anywhere, resting_at
from tt_robot.geometry.arrays import Floats, Records
from tt_robot.ik.kernels.seed_lanes import are_exact
from tt_robot.ik.kernels.solutions import project_all, solve_seeds
from tt_robot.problem.kernels.projection import CONVERGED
from tt_robot.problem.packed_constraints import pack_constraints
from tt_robot.problem.request import Constraints

Miss = tuple[Floats, float, float]
"""The attempt that failed most narrowly: its configuration, residual and clearance."""
NO_REFERENCE = np.empty(0)
_SLACK_FRACTIONS = (1e-2, 1e-3, 0.0)  # of a tolerance, left unused
_SEPARATION_RAD = 0.3


class GoalConstraints:
    """Solves for a goal well inside each tolerance, and nearer its edge only where that fails.

    The path's tolerances are widened first, so a goal is met at its centre whenever it can be.
    Solutions stay out of the robot's self-collision capsules until `enter_capsules` is called.
    With `may_rest`, a held object may rest on a support once seeds have found no other way.
    """

    def __init__(
        self, goal: Constraints, path: Constraints, checker: CollisionChecker, may_rest: bool = True
    ) -> None:
        self._given, self._may_rest = checker, may_rest
        self._goal, self._path, self._checker = goal, path, checker.guarded()
        self._has_path_records = bool(path.positions or path.orientations)
        self._wraps: NDArray[np.bool_] = checker.robot.wraps
        self.own = pack_constraints(goal, checker.robot, checker.kinematics)
        self._usual = self.own.records
        if self._has_path_records:
            self._usual = _joined(self._usual, self._records(path, None))
        self.is_exact = bool(len(self._usual)) and are_exact(self._usual)
        """Whether its seeds are solved sixteen at a time."""

    @property
    def model(self) -> CollisionModel:
        """The collision model in which the solutions are free."""
        return self._checker.model

    @property
    def is_resting(self) -> bool:
        """Whether `model` has come to let a held object rest anywhere on a support."""
        return len(self.model.rests) > len(self._given.model.rests)

    def let_idle_arms_stay(self, q: Floats, is_idle: NDArray[np.bool_]) -> None:
        """Admit an arm that has no goal where it stands in `q`, even inside its capsules."""
        self._checker = guarded_but_for_idle_arms(self._checker, q, is_idle)

    def solve(
        self,
        bounds: Floats,
        wraps: NDArray[np.bool_],
        seeds: Floats,
        reference: Floats,
        separation_rad: float,
        solutions: Floats,
        found: int,
        *,
        whole_goal: bool = False,
    ) -> tuple[int, Records, Miss]:
        """Add to `solutions` as `solve_seeds` does. Returns their count, their aims and the miss.

        With `whole_goal`, the goal's own tolerances may be used up to their edge as well.
        """
        problem = bounds, wraps, seeds, reference, separation_rad, solutions, found, whole_goal
        count, records, miss = self._solve(*problem)
        if self._may_rest and not count and miss[1] == 0:
            before, self._checker = self._checker, resting_anywhere(self._checker, miss[0])
            if self._checker is not before:
                count, records, miss = self._solve(*problem)
        if self.is_resting:  # the model also admits what is high over the face, or beside it
            given = self._given.unguarded()
            kept = [q for q in solutions[found:count] if not resting_at(given, q).in_collision(q)]
            if count > found and not kept:
                miss = solutions[found].copy(), 0.0, -np.inf
            count = found + len(kept)
            solutions[found:count] = np.reshape(kept, (len(kept), solutions.shape[1]))
        return count, records, miss

    def _solve(
        self,
        bounds: Floats,
        wraps: NDArray[np.bool_],
        seeds: Floats,
        reference: Floats,
        separation_rad: float,
        solutions: Floats,
        found: int,
        whole_goal: bool,
    ) -> tuple[int, Records, Miss]:
        def attempt(records: Records, starts: Floats, into: Floats) -> tuple[int, Miss]:
            problem = self._checker.model, records, bounds, wraps
            count, q, residual, clearance = solve_seeds(
                *problem, starts, reference, separation_rad, into, found
            )
            return count, (q, residual, clearance)

        if not whole_goal:
            count, miss = attempt(self._usual, seeds, solutions)
            if count > found or not self._has_path_records:
                return count, self._usual, miss
        aims = self._path_widened + self._all_widened if whole_goal else self._path_widened
        at_edge = solutions.copy()
        count, miss = attempt(aims[-1], seeds, at_edge)
        if count > found:
            # A motion needs some slack at its end, so take the narrowest aim that has a solution.
            for records in [self._usual, *aims[:-1]]:
                if (inside := attempt(records, at_edge[found:count], solutions)[0]) > found:
                    return inside, records, miss
            solutions[:] = at_edge
        return count, aims[-1], miss

    def project(self, bounds: Floats, q: Floats) -> NDArray[np.bool_]:
        """Move each row of `q` onto the goal, whatever it touches there. Returns which arrive."""
        return project_all(self.model.frames, self._usual, bounds, q) < CONVERGED

    def enter_capsules(self, bounds: Floats, wraps: NDArray[np.bool_], seeds: Floats) -> Floats:
        """Admit the least overlap of the capsules that gives solutions, and return those."""
        records = self._path_widened[-1] if self._has_path_records else self._usual

        def solve(model: CollisionModel, starts: Floats) -> Floats:
            found, problem = np.empty(starts.shape), (model, records, bounds, wraps, starts)
            return found[: solve_seeds(*problem, NO_REFERENCE, _SEPARATION_RAD, found, 0)[0]]

        self._checker, solutions = least_deep_solutions(self._checker, seeds, solve)
        return solutions

    def broken_path_constraint(self, bounds: Floats, seeds: Floats) -> str | None:
        """The path constraint that an unsolved goal breaks when it is solved on its own.

        None if no seed leads to the goal even so. `bounds` leaves out the path's joint constraints.
        """
        if not self._path:
            return None
        checker, met = self._checker.unguarded(), np.empty((1, seeds.shape[1]))
        count, miss, residual, _ = solve_seeds(
            checker.model, self.own.records, bounds, self._wraps, seeds, NO_REFERENCE, 1.0, met, 0
        )
        if not count and residual > 0:
            return None
        packed_path = pack_constraints(
            self._path, checker.robot, checker.kinematics, along_path=True
        )
        return packed_path.violated(met[0] if count else miss)

    @cached_property
    def _path_widened(self) -> list[Records]:
        return [
            _joined(self.own.records, self._records(self._path, share))
            for share in _SLACK_FRACTIONS
            if self._has_path_records
        ]

    @cached_property
    def _all_widened(self) -> list[Records]:
        return [
            _joined(self._records(self._goal, share), self._records(self._path, share))
            for share in _SLACK_FRACTIONS
        ]

    def _records(self, constraints: Constraints, slack_fraction: float | None) -> Records:
        robot, kinematics = self._checker.robot, self._checker.kinematics
        return pack_constraints(
            constraints, robot, kinematics, slack_fraction=slack_fraction
        ).records


def _joined(first: Records, second: Records) -> Records:
    # The dtype is stated because NumPy may otherwise repack it, and kernels would compile again.
    return np.concatenate([first, second], dtype=first.dtype)
