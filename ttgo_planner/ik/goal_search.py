"""The collision-free configurations that meet a request's goals."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from tt_robot import Constraints, Kinematics
from tt_robot.geometry.arrays import Floats
from tt_robot.ik.goal_constraints import NO_REFERENCE, GoalConstraints, Miss
from tt_robot.ik.kernels.solutions import walk_from
from ttgo_planner.query.query import Query, sampling_box, uniform_in
from ttgo_planner.query.results import Status, UnsolvedError

DISTINCT_RAD = 0.5001
"""Configurations are distinct when some joint differs by this much."""
_FIRST_BATCH, _LARGEST_BATCH = 16, 256
_MAX_SEEDS = 20_000  # after which a goal is called unreachable or blocked
_PATIENCE = 4  # fruitless seeds allowed, per seed that the first solution or batch took
_GRAZING_M = 0.01  # the search looks beyond contact, where a field can read a little nearer
_CENTRED_SEEDS = 128  # fruitless ones, after which a goal's tolerances are used to their edge
_EXPLAINING_SEEDS = 512
_OUTSIDE_SEEDS, _INSIDE_SEEDS = 512, 128  # before a goal is sought inside the capsules, and there


class SeedModel(Protocol):
    """A trained model that proposes configurations for a goal."""

    def seeds(
        self, goal: Constraints, kinematics: Kinematics, count: int, rng: np.random.Generator
    ) -> Floats | None:
        """None if the goal lies outside its domain."""


class _Goal:
    """One goal, together with the path's constraints, and the search's nearest miss."""

    def __init__(self, query: Query, goal: Constraints, home: Floats, max_step_rad: float) -> None:
        self.query, self.constraints = query, goal
        self.packed = GoalConstraints(goal, query.request.path_constraints, query.checker)
        own = self.packed.own
        self.wraps = query.robot.wraps & np.isinf(query.bounds[0])
        self.nominal, self.bounds, self.is_joint_goal = home, query.bounds, False
        self._own_bounds = query.robot.limits.reachable
        if goal.joints:
            self._narrow_to(own.bounds, home)
            self.is_joint_goal = bool(np.isfinite(own.bounds[0]).all()) and not len(own.records)
        if max_step_rad < np.inf:
            self._limit_step(home, max_step_rad)
        self.miss: Miss = self.nominal, np.inf, -np.inf
        self.overload: str | None = None
        """Why the last solution that was dropped cannot be held."""

    def _narrow_to(self, wanted: Floats, home: Floats) -> None:
        """Apply the joint constraints, on each continuous joint's turn nearest home."""
        query, robot, nominal = self.query, self.query.robot, home.copy()
        for one in self.constraints.joints:
            if one.joint in robot.joint_names:
                nominal[robot.index_of(one.joint)] = one.position
        shift = self.wraps * 2 * np.pi * ((home - nominal) / (2 * np.pi)).round()
        lower, upper = self._own_bounds = query.within_limits(wanted + shift, "the goal")
        self.bounds = np.array(
            [np.maximum(lower, query.bounds[0]), np.minimum(upper, query.bounds[1])]
        )
        if (apart := self.bounds[0] > self.bounds[1]).any():
            raise self._breaks(f"constraint on {robot.joint_names[apart.argmax()]}")
        self.nominal = (nominal + shift).clip(*self.bounds)

    def _limit_step(self, home: Floats, max_step_rad: float) -> None:
        """Narrow the bounds to a box about home."""
        box = np.array([home - max_step_rad, home + max_step_rad])
        box = np.where(np.abs(box - home) > max_step_rad, np.nextafter(box, home), box)
        if max_step_rad > np.pi:  # a free continuous joint is unwound to within half a turn
            box[:, self.wraps & np.isinf(self.bounds[0])] = [[-np.inf], [np.inf]]
        self.bounds = np.array(
            [np.maximum(box[0], self.bounds[0]), np.minimum(box[1], self.bounds[1])]
        )
        if (apart := self.bounds[0] > self.bounds[1]).any():
            name = self.query.robot.joint_names[apart.argmax()]
            raise UnsolvedError(Status.UNREACHABLE, f"{name} cannot move far enough")
        self.nominal = self.nominal.clip(*self.bounds)

    def broken_path_constraint(self) -> UnsolvedError | None:
        """The failure of a goal that can be met, but only outside the path's constraints."""
        if self.is_joint_goal or self.miss[1] == 0 or not self.query.request.path_constraints:
            return None
        box = sampling_box(self._own_bounds, self.nominal)
        seeds = np.vstack([self.miss[0], uniform_in(box, _EXPLAINING_SEEDS, self.query.rng)])
        broken = self.packed.broken_path_constraint(self._own_bounds, seeds)
        return self._breaks(broken) if broken else None

    def failure(self) -> UnsolvedError:
        """Why no configuration was found."""
        if self.overload:
            where = "at the goal" if self.is_joint_goal else "in every way found to meet the goal"
            return UnsolvedError(Status.OVERLOAD, f"{where}, {self.overload}")
        q, residual, _ = self.miss
        if self.is_joint_goal:
            q, residual = self.nominal, 0.0
            if broken := self.query.rules.violated(q):
                return self._breaks(broken)
        if residual == 0 and (contacts := self.query.checker.unguarded().contacts(q, _GRAZING_M)):
            where = (
                "at the goal"
                if self.is_joint_goal
                else "every way to meet the goal collides; at best"
            )
            return UnsolvedError(Status.GOAL_IN_COLLISION, f"{where}, {contacts[0]}")
        rules = " within the path's constraints" if self.query.request.path_constraints else ""
        return UnsolvedError(
            Status.UNREACHABLE,
            f"the goal is unreachable{rules}: the nearest try misses by {residual:.3g} (m and rad)",
        )

    @staticmethod
    def _breaks(rule: str) -> UnsolvedError:
        return UnsolvedError(Status.GOAL_BREAKS_CONSTRAINTS, f"the goal breaks the path's {rule}")


class GoalSearch:
    """Finds more on each call. `home` fills in free joints and unwinds continuous ones.

    The search keeps every joint within `max_step_rad` of home.
    """

    def __init__(
        self, query: Query, models: Sequence[SeedModel], home: Floats, max_step_rad: float = np.inf
    ) -> None:
        home = home.copy()  # a read-only array would have the kernels compiled a second time
        self._query, self._home = query, home
        self._is_limited = max_step_rad < np.inf
        self._models = models if max_step_rad > np.pi else ()  # their seeds would miss the box
        self._goals: list[_Goal] = []
        self._failures: list[UnsolvedError] = []
        self._batches, self._whole_goals = 0, False
        self.found = np.empty((0, len(home)))
        for constraints in query.request.goals:
            try:
                self._add_goal(_Goal(query, constraints, home, max_step_rad))
            except UnsolvedError as failure:
                self._failures.append(failure.retold())

    def find(
        self,
        count: int,
        *,
        near_home: bool = False,
        patient: bool = True,
        max_seeds: int = _MAX_SEEDS,
        explain: bool = True,
    ) -> Floats:
        """Search until there are `count` in all, or new ones dry up; raises if there are none.

        `near_home` moves each as close to home as its branch allows, and sorts them by that.
        Without `patient`, the first batch that finds any is the last. Without `explain`, no
        further search is spent on the cause of a failure.
        """
        tried = fruitless = first_took = 0
        next_inside = _OUTSIDE_SEEDS
        while self._goals and len(self.found) < count and tried < max_seeds:
            least = _FIRST_BATCH // 2 if count == 1 else _FIRST_BATCH
            size, before = min(max(least, tried // 2), _LARGEST_BATCH), len(self.found)
            self._whole_goals |= not before and tried >= _CENTRED_SEEDS
            if not before and tried >= next_inside:
                self._search_inside_capsules(count, near_home)
                next_inside *= 4
            for goal in self._goals:
                # Every goal gets its turn, or the first would crowd out a nearer one.
                self._solve(goal, self._seeds(goal, size, near_home), count - before, near_home)
                if self._query.out_of_time:
                    break
            self._batches += 1
            tried += size
            fruitless = 0 if len(self.found) > before else fruitless + size
            first_took = first_took if before else tried
            dry = fruitless >= _PATIENCE * max(first_took, _FIRST_BATCH) or not patient
            if self._query.out_of_time or (len(self.found) and dry):
                break
        if not len(self.found):
            raise self._failure(gave_up=tried >= max_seeds or not self._goals, explain=explain)
        if near_home:
            self.found = self.found[
                np.square(self.found - self._home).sum(1).argsort(kind="stable")
            ]
        return self.found

    def prefer(self, q: Floats) -> None:
        """Keep a solution that was found elsewhere, in place of those not distinct from it."""
        apart = np.abs(self.found - q)
        wraps = self._query.robot.wraps & np.isinf(self._query.bounds[0])
        apart = np.where(wraps, np.abs((apart + np.pi) % (2 * np.pi) - np.pi), apart)
        if apart.any(axis=1).all():
            self.found = np.vstack([q, self.found[apart.max(1) >= DISTINCT_RAD]])

    def _add_goal(self, goal: _Goal) -> None:
        query, q = self._query, goal.nominal
        if not goal.is_joint_goal:
            self._goals.append(goal)
            return
        is_free = not (query.rules.violated(q) or query.checker.unguarded().in_collision(q))
        goal.overload = query.dynamics.overload(q) if is_free else None
        if is_free and not goal.overload:
            self.found = np.vstack([self.found, q])
        elif np.ptp(goal.bounds, axis=0).max() > 1e-3:  # its tolerance may hold a free one
            self._goals.append(goal)
        else:
            raise goal.failure()

    def _search_inside_capsules(self, count: int, near_home: bool) -> None:
        """For each goal that was met, but never free, accept the least overlap of the capsules."""
        for goal in self._goals if self._query.robot.capsules else ():
            if goal.miss[1] == 0:
                seeds = np.vstack([goal.miss[0], self._seeds(goal, _INSIDE_SEEDS, near_home)])
                if len(inside := goal.packed.enter_capsules(goal.bounds, goal.wraps, seeds)):
                    self._solve(goal, inside, max(count - len(self.found), 1), near_home)

    def _seeds(self, goal: _Goal, count: int, near_home: bool) -> Floats:
        """From each model in turn, then uniform ones, which reach what every model has missed."""
        rng, kinematics = self._query.rng, self._query.checker.kinematics
        turn, seeds = self._batches % (len(self._models) + 1), None
        for model in self._models[turn:]:
            if (seeds := model.seeds(goal.constraints, kinematics, count, rng)) is not None:
                break
        if seeds is None:
            seeds = uniform_in(sampling_box(goal.bounds, self._home), count, rng)
        from_home = near_home or self._is_limited or goal.constraints.joints
        return np.vstack([goal.nominal, seeds]) if from_home and not self._batches else seeds

    def _solve(self, goal: _Goal, seeds: Floats, wanted: int, near_home: bool) -> None:
        before, unwinds = len(self.found), goal.wraps.any()
        solutions = np.empty((before + wanted, seeds.shape[1]))
        solutions[:before] = self.found
        seeds = self._unwound(seeds, goal) if unwinds else seeds
        reference = goal.nominal if near_home else NO_REFERENCE
        space = goal.bounds, goal.wraps
        count, records, miss = goal.packed.solve(
            *space, seeds, reference, DISTINCT_RAD, solutions, before, whole_goal=self._whole_goals
        )
        if before < count < len(solutions) and not near_home:
            headings = self._query.rng.normal(size=(count - before, seeds.shape[1]))
            problem = goal.packed.model, records, *space
            count = walk_from(*problem, headings, DISTINCT_RAD, solutions, count)
        if unwinds:
            solutions[before:count] = self._unwound(solutions[before:count], goal)
        new = solutions[before:count]
        can_hold = self._query.dynamics.can_hold(new)
        if not can_hold.all():
            goal.overload = self._query.dynamics.overload(new[can_hold.argmin()])
        self.found = np.vstack([self.found, new[can_hold]])
        goal.miss = min(goal.miss, miss, key=lambda one: (one[1], -one[2]))

    def _unwound(self, q: Floats, goal: _Goal) -> Floats:
        free = goal.wraps & np.isinf(goal.bounds[0])
        return np.where(free, self._home + (q - self._home + np.pi) % (2 * np.pi) - np.pi, q)

    def _failure(self, gave_up: bool, explain: bool) -> UnsolvedError:
        failures = self._failures + [
            (explain and goal.broken_path_constraint()) or goal.failure() for goal in self._goals
        ]
        message = "; or ".join(dict.fromkeys(map(str, failures)))
        if gave_up:
            return UnsolvedError(failures[0].status, message)
        return UnsolvedError(Status.TIMED_OUT, f"out of time; as far as was searched, {message}")
