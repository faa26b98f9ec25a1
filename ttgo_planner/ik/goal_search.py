"""The search for collision-free configurations that meet a request's goals."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from tt_robot import Constraints, Kinematics
from tt_robot.collision.resting import resting_at
from tt_robot.geometry.arrays import Floats
from tt_robot.ik.goal_constraints import NO_REFERENCE
from tt_robot.ik.kernels.solutions import follow_self_motion
from ttgo_planner.ik.ik_goal import IkGoal
from ttgo_planner.ik.ik_model import IkModel
from ttgo_planner.query.query import Query, sampling_box, uniform_in
from ttgo_planner.query.results import Status, UnsolvedError

DISTINCT_RAD = 0.5001
"""Configurations are distinct when some joint differs by this much."""
_FIRST_BATCH, _LARGEST_BATCH = 16, 256
_MAX_SEEDS = 20_000  # after which a goal is called unreachable or blocked
_STALL_FACTOR = 4  # fruitless seeds allowed, per seed that the first solution or batch took
_CENTRED_SEEDS = 128  # failed seeds, after which a goal's tolerances are used to their edge
_IDLE_SEEDS = 256  # failed seeds, after which an arm without a goal is tried anywhere else
_OUTSIDE_SEEDS, _INSIDE_SEEDS = 512, 128  # before a goal is sought inside the capsules, and there


class SeedModel(Protocol):
    """A trained model that proposes configurations for a goal."""

    def seeds(
        self, goal: Constraints, kinematics: Kinematics, count: int, rng: np.random.Generator
    ) -> Floats | None:
        """Return `count` seeds, or None if the goal lies outside the model's domain."""


class GoalSearch:
    """An incremental IK search: each call of `find` adds to the solutions found so far.

    `q_reference` fills in free joints and unwinds continuous ones. The search keeps every joint
    within `max_step_rad` of it.
    """

    def __init__(
        self,
        query: Query,
        models: Sequence[SeedModel],
        q_reference: Floats,
        max_step_rad: float = np.inf,
    ) -> None:
        q_reference = q_reference.copy()  # kernels would compile again for a read-only array
        self._query, self._q_reference = query, q_reference
        self._is_limited = max_step_rad < np.inf
        self._models = models if max_step_rad > np.pi else ()  # their seeds would miss the box
        self._goals: list[IkGoal] = []
        self._failures: list[UnsolvedError] = []
        self._batches, self._use_full_tolerance = 0, False
        self._may_move_idle = False
        self.is_guarded = True
        """Whether all that it has found is sure to lie outside the self-collision capsules."""
        self.found = np.empty((0, len(q_reference)))
        for constraints in query.request.goals:
            try:
                self._add_goal(IkGoal(query, constraints, q_reference, max_step_rad))
            except UnsolvedError as failure:
                self._failures.append(failure.without_traceback())

    def find(
        self,
        count: int,
        *,
        near_reference: bool = False,
        persist: bool = True,
        max_seeds: int = _MAX_SEEDS,
        explain: bool = True,
        outside_seeds: int = _OUTSIDE_SEEDS,
    ) -> Floats:
        """Search until there are `count` solutions or progress stalls; raise if there are none.

        `near_reference` moves each as near the reference as its branch allows, and sorts by that.
        Without `persist`, the first batch that finds any is the last. Without `explain`, no
        further search is spent on the cause of a failure. After `outside_seeds` have failed, a
        solution may lie inside the robot's self-collision capsules.
        """
        tried = seeds_since_new = seeds_for_first = 0
        next_inside = outside_seeds
        while self._goals and len(self.found) < count and tried < max_seeds:
            size, before = min(max(_FIRST_BATCH, tried // 2), _LARGEST_BATCH), len(self.found)
            self._use_full_tolerance |= not before and tried >= _CENTRED_SEEDS
            self._may_move_idle |= not before and tried >= _IDLE_SEEDS
            if not before and tried >= next_inside:
                self._search_inside_capsules(count, near_reference)
                next_inside *= 4
            for goal in self._goals:
                # Every goal gets its turn, or the first would crowd out a nearer one.
                self._solve(
                    goal, self._seeds(goal, size, near_reference), count - before, near_reference
                )
                if self._query.out_of_time:
                    break
            self._batches += 1
            tried += size
            seeds_since_new = 0 if len(self.found) > before else seeds_since_new + size
            seeds_for_first = seeds_for_first if before else tried
            has_stalled = (
                seeds_since_new >= _STALL_FACTOR * max(seeds_for_first, _FIRST_BATCH) or not persist
            )
            if self._query.out_of_time or (len(self.found) and has_stalled):
                break
        if not len(self.found):
            raise self._failure(is_exhausted=tried >= max_seeds or not self._goals, explain=explain)
        if near_reference and len(self.found) > 1:
            self.found = self.found[
                np.square(self.found - self._q_reference).sum(1).argsort(kind="stable")
            ]
        return self.found

    @property
    def unsolved(self) -> Sequence[IkGoal]:
        """The goals that need IK. A free joint goal is in `found` from the beginning."""
        return self._goals

    def solve_from(self, goal: IkGoal, seed: Floats, *, near_reference: bool) -> Floats | None:
        """Add the solution that one seed leads to and return it, unless there is no new one."""
        before = len(self.found)
        self._solve(goal, seed[None].copy(), 1, near_reference)
        return self.found[before] if len(self.found) > before else None

    def prefer(self, q: Floats) -> None:
        """Keep a solution that was found elsewhere, in place of those not distinct from it."""
        self.is_guarded = False
        apart = np.abs(self.found - q)
        wraps = self._query.robot.wraps & np.isinf(self._query.bounds[0])
        apart = np.where(wraps, np.abs((apart + np.pi) % (2 * np.pi) - np.pi), apart)
        if apart.any(axis=1).all():
            self.found = np.vstack([q, self.found[apart.max(1) >= DISTINCT_RAD]])

    def _add_goal(self, goal: IkGoal) -> None:
        query, q = self._query, goal.nominal
        self.is_guarded &= not goal.is_joint_goal and goal.is_idle is None
        if not goal.is_joint_goal:
            self._goals.append(goal)
            return
        checker = resting_at(query.checker.unguarded(), q)
        is_free = not (query.path_constraints.violated(q) or checker.in_collision(q))
        goal.overload = query.dynamics.overload(q) if is_free else None
        if is_free and not goal.overload:
            self.found = np.concatenate([self.found, q[None]])
        elif np.ptp(goal.bounds, axis=0).max() > 1e-3:  # its tolerance may hold a free one
            self._goals.append(goal)
        else:
            raise goal.failure()

    def _search_inside_capsules(self, count: int, near_reference: bool) -> None:
        """For each goal that was met, but never free, accept the least overlap of the capsules."""
        self.is_guarded = False
        for goal in self._goals if self._query.robot.capsules else ():
            if goal.miss[1] == 0:
                seeds = np.vstack([goal.miss[0], self._seeds(goal, _INSIDE_SEEDS, near_reference)])
                if len(inside := goal.packed.enter_capsules(goal.bounds, goal.wraps, seeds)):
                    self._solve(goal, inside, max(count - len(self.found), 1), near_reference)

    def _seeds(self, goal: IkGoal, count: int, near_reference: bool) -> Floats:
        """Draw from each model in turn, then uniformly, to reach what every model has missed."""
        rng, kinematics = self._query.rng, self._query.checker.kinematics
        turn, seeds = self._batches % (len(self._models) + 1), None
        # In lanes, solving a uniform seed costs less than drawing one from the robot's train.
        is_quick = goal.packed.is_exact and (len(self.found) > 0 or not self._batches)
        for model in self._models[turn:]:
            if is_quick and isinstance(model, IkModel):
                continue
            if (seeds := model.seeds(goal.constraints, kinematics, count, rng)) is not None:
                break
        if seeds is None:
            seeds = uniform_in(sampling_box(goal.bounds, self._q_reference), count, rng)
        if goal.is_idle is not None and not (self._may_move_idle and self._batches % 2):
            seeds[:, goal.is_idle] = goal.nominal[goal.is_idle]
        from_reference = near_reference or self._is_limited or goal.constraints.joints
        return (
            np.concatenate([goal.nominal[None], seeds])
            if from_reference and not self._batches
            else seeds
        )

    def _solve(self, goal: IkGoal, seeds: Floats, wanted: int, near_reference: bool) -> None:
        before, unwinds = len(self.found), goal.has_wraps
        solutions = np.empty((before + wanted, seeds.shape[1]))
        if before:
            solutions[:before] = self.found
        seeds = self._unwound(seeds, goal) if unwinds else seeds
        reference = goal.nominal if near_reference else NO_REFERENCE
        space = goal.bounds, goal.wraps
        count, records, miss = goal.packed.solve(
            *space,
            seeds,
            reference,
            DISTINCT_RAD,
            solutions,
            before,
            whole_goal=self._use_full_tolerance,
        )
        if before < count < len(solutions) and not (near_reference or goal.packed.is_resting):
            directions = self._query.rng.normal(size=(count - before, seeds.shape[1]))
            if goal.is_idle is not None:
                directions[:, goal.is_idle] = 0
            problem = goal.packed.model, records, *space
            count = follow_self_motion(*problem, directions, DISTINCT_RAD, solutions, count)
        if unwinds:
            solutions[before:count] = self._unwound(solutions[before:count], goal)
        self.found = solutions[:count]
        if count > before and not self._query.dynamics.holds_anywhere:
            self._drop_overloaded(goal, before)
        if (miss[1], -miss[2]) < (goal.miss[1], -goal.miss[2]):
            goal.miss = miss

    def _drop_overloaded(self, goal: IkGoal, first: int) -> None:
        new, dynamics = self.found[first:], self._query.dynamics
        if not all(can_hold := dynamics.can_hold(new).tolist()):
            goal.overload = dynamics.overload(new[can_hold.index(False)])
            self.found = self.found[[True] * first + can_hold]

    def _unwound(self, q: Floats, goal: IkGoal) -> Floats:
        free = goal.wraps & np.isinf(goal.bounds[0])
        return np.where(
            free, self._q_reference + (q - self._q_reference + np.pi) % (2 * np.pi) - np.pi, q
        )

    def _failure(self, is_exhausted: bool, explain: bool) -> UnsolvedError:
        failures = self._failures + [
            (explain and goal.broken_path_constraint()) or goal.failure() for goal in self._goals
        ]
        message = "; or ".join(dict.fromkeys(map(str, failures)))
        if is_exhausted:
            return UnsolvedError(failures[0].status, message)
        return UnsolvedError(Status.TIMED_OUT, f"out of time; as far as was searched, {message}")
