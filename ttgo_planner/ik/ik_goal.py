"""One goal of an IK search: its joint bounds, and the diagnosis of why it was not met."""

import numpy as np
from numpy.typing import NDArray

from tt_robot import Constraints
from tt_robot.collision.resting import obstruction
from tt_robot.geometry.arrays import Floats
from tt_robot.ik.goal_constraints import GoalConstraints, Miss
from ttgo_planner.query.query import Query, sampling_box, uniform_in
from ttgo_planner.query.results import Status, UnsolvedError

_NEAR_CONTACT_M = 0.01  # the search looks beyond contact, where a field can read a little nearer
_DIAGNOSIS_SEEDS = 512


class IkGoal:
    """One goal combined with the path constraints, and the search's nearest miss of it."""

    def __init__(
        self, query: Query, goal: Constraints, q_reference: Floats, max_step_rad: float
    ) -> None:
        self.query, self.constraints = query, goal
        self.packed = GoalConstraints(goal, query.request.path_constraints, query.checker)
        own = self.packed.own
        self.wraps, self.has_wraps = query.robot.wraps, True in query.robot.wraps.tolist()
        if self.has_wraps:
            self.wraps = self.wraps & np.isinf(query.bounds[0])
        self.nominal, self.bounds, self.is_joint_goal = q_reference, query.bounds, False
        self._own_bounds = query.robot.limits.reachable
        if goal.joints:
            self._narrow_to(own.bounds, q_reference)
            self.is_joint_goal = not own.names and -np.inf not in own.bounds[0].tolist()
        if max_step_rad < np.inf:
            self._limit_step(q_reference, max_step_rad)
        self.is_idle = self._idle_joints() if query.robot.further_tips else None
        """In a group of several arms, the joints that have no bearing on the goal, if any."""
        if self.is_idle is not None:
            self.packed.let_idle_arms_stay(self.nominal, self.is_idle)
        self.miss: Miss = self.nominal, np.inf, -np.inf
        self.overload: str | None = None
        """The reason why the arm cannot hold the last solution that was dropped."""

    def _idle_joints(self) -> NDArray[np.bool_] | None:
        robot, goal = self.query.robot, self.constraints
        moved_by = self.query.checker.kinematics.moved_by
        links = [one.link for one in goal.positions] + [one.link for one in goal.orientations]
        is_used = np.isin(robot.joint_names, [one.joint for one in goal.joints])
        for link in links:
            is_used |= moved_by(link)
        return None if is_used.all() else ~is_used

    def _narrow_to(self, wanted: Floats, q_reference: Floats) -> None:
        """Apply the joint constraints, on each continuous joint's turn nearest `q_reference`."""
        query, names = self.query, self.query.robot.joint_names
        stated = {one.joint: one.position for one in self.constraints.joints}
        nominal = np.array(list(map(stated.get, names, q_reference.tolist())), np.float64)
        if self.has_wraps:
            shift = self.wraps * 2 * np.pi * ((q_reference - nominal) / (2 * np.pi)).round()
            nominal, wanted = nominal + shift, wanted + shift
        self.bounds = self._own_bounds = query.within_limits(wanted, "the goal")
        if query.request.path_constraints.joints:
            lower, upper = self._own_bounds
            self.bounds = np.array(
                [np.maximum(lower, query.bounds[0]), np.minimum(upper, query.bounds[1])]
            )
            if (apart := self.bounds[0] > self.bounds[1]).any():
                raise self._constraint_error(f"constraint on {names[apart.argmax()]}")
        self.nominal = np.minimum(np.maximum(nominal, self.bounds[0]), self.bounds[1])

    def _limit_step(self, q_reference: Floats, max_step_rad: float) -> None:
        """Narrow the bounds to a box about the reference."""
        box = np.array([q_reference - max_step_rad, q_reference + max_step_rad])
        box = np.where(
            np.abs(box - q_reference) > max_step_rad, np.nextafter(box, q_reference), box
        )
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
        """Return an error if the goal can be met, but only outside the path constraints."""
        if self.is_joint_goal or self.miss[1] == 0 or not self.query.request.path_constraints:
            return None
        box = sampling_box(self._own_bounds, self.nominal)
        seeds = np.vstack([self.miss[0], uniform_in(box, _DIAGNOSIS_SEEDS, self.query.rng)])
        broken = self.packed.broken_path_constraint(self._own_bounds, seeds)
        return self._constraint_error(broken) if broken else None

    def failure(self) -> UnsolvedError:
        """Return the error that says why no configuration was found."""
        if self.overload:
            where = "at the goal" if self.is_joint_goal else "in every way found to meet the goal"
            return UnsolvedError(Status.OVERLOAD, f"{where}, {self.overload}")
        q, residual, _ = self.miss
        if self.is_joint_goal:
            q, residual = self.nominal, 0.0
            if broken := self.query.path_constraints.violated(q):
                return self._constraint_error(broken)
        if residual == 0 and (
            cause := obstruction(self.query.checker.unguarded(), q, _NEAR_CONTACT_M)
        ):
            where = (
                "at the goal"
                if self.is_joint_goal
                else "every way to meet the goal collides; at best"
            )
            return UnsolvedError(Status.GOAL_IN_COLLISION, f"{where}, {cause}")
        within = " within the path's constraints" if self.query.request.path_constraints else ""
        return UnsolvedError(
            Status.UNREACHABLE,
            f"the goal is unreachable{within}: "
            f"the nearest try misses by {residual:.3g} (m and rad)",
        )

    @staticmethod
    def _constraint_error(constraint: str) -> UnsolvedError:
        return UnsolvedError(
            Status.GOAL_BREAKS_CONSTRAINTS, f"the goal breaks the path's {constraint}"
        )
