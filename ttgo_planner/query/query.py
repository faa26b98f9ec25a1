"""One request in one scene: what every stage of its search shares."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tt_core import InputError
from tt_core.support.loading_time import work_time_s
from tt_robot import (
    CollisionChecker,
    Constraints,
    Fault,
    Request,
    Robot,
    Scene,
    Trajectory,
)
from tt_robot.collision.capsule_guard import guarded_between
from tt_robot.collision.resting import MOST_SUNK_M, resting_at, starting_at, too_deep
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.kernels.linear import in_box
from tt_robot.motion.checking import first_fault
from tt_robot.motion.dynamics import dynamics_of, requested_link_speeds
from tt_robot.motion.timing import timings
from tt_robot.problem.packed_constraints import pack_constraints
from ttgo_planner.query.results import Status, UnsolvedError

SNAP_RAD = 1e-4
"""A start or goal this little past a limit is moved onto it."""
_NOISE = np.array([[0.02], [0.2]])  # the velocity and the acceleration that still count as rest


class Query:
    """One request's collision checker, path constraints, deadline and random generator."""

    def __init__(
        self,
        robot: Robot,
        request: Request,
        scene: Scene,
        rng: np.random.Generator,
        deadline: float,
    ) -> None:
        if not request.start.keys() <= robot.joints.keys():
            unknown = request.start.keys() - robot.joints.keys()
            raise InputError(f"the start names {min(unknown)}, which is no joint of {robot.name}")
        self.robot, self.request, self.rng, self.deadline = robot, request, rng, deadline
        if request.attachments:
            scene = scene.updated(Scene(attachments=request.attachments))
        self.scene = scene.in_state(request.start)
        self.checker = CollisionChecker(robot, self.scene)
        self.link_speeds_m_s = requested_link_speeds(request, robot)
        self.dynamics = dynamics_of(self.checker, self.link_speeds_m_s)
        self.limits = robot.limits.scaled(request.velocity_scale, request.acceleration_scale)
        self.path_constraints = pack_constraints(
            request.path_constraints, robot, self.checker.kinematics, along_path=True
        )
        self.bounds = robot.limits.reachable
        if request.path_constraints.joints:
            self.bounds = self.within_limits(self.path_constraints.bounds, "the path's constraint")

    @property
    def out_of_time(self) -> bool:
        """Whether the deadline, a reading of `work_time_s`, has passed."""
        return work_time_s() >= self.deadline

    @property
    def tip_link(self) -> str:
        """The tip whose path counts. Of several arms, it is the one that the goal names first."""
        robot = self.robot
        for goal in self.request.goals[:1] if robot.further_tips else ():
            links = [one.link for one in goal.positions] + [one.link for one in goal.orientations]
            links += [robot.joints[one.joint].child for one in goal.joints]
            return robot.tip_of(links[0]) if links else robot.tip_link
        return robot.tip_link

    def within_limits(self, bounds: Floats, what: str) -> Floats:
        """Clip joint bounds to the robot's reachable range; raise if they lie outside it."""
        lower, upper = self.robot.limits.reachable
        clipped = np.minimum(np.maximum(bounds, lower), upper)
        if clipped.tobytes() == bounds.tobytes():
            return clipped
        if (is_out := (bounds[0] > upper + SNAP_RAD) | (bounds[1] < lower - SNAP_RAD)).any():
            j = int(is_out.argmax())
            value = bounds[int(bounds[0, j] <= upper[j]), j]
            raise self._out_of_range(Status.GOAL_OUT_OF_RANGE, what, j, value, lower[j], upper[j])
        return clipped

    def stated_start(self) -> Floats:
        """Return the start configuration: the request's start, laid over the scene's state."""
        positions, names = self.scene.joint_positions, self.robot.joint_names
        if missing := [name for name in names if name not in positions]:
            raise InputError(
                f"neither the request nor the current state gives a start for {missing[0]}"
            )
        return self.checker.kinematics.as_rows([positions[name] for name in names])[0][0]

    def check(
        self,
        trajectory: Trajectory,
        checker: CollisionChecker,
        extra_constraints: Constraints | None = None,
    ) -> Fault | None:
        """Check a trajectory against the request's limits and constraints, and any extra ones."""
        packed = self.path_constraints
        if extra_constraints:
            combined = self.request.path_constraints & extra_constraints
            packed = pack_constraints(combined, self.robot, checker.kinematics, along_path=True)
        is_own = checker.scene is self.scene
        dynamics = self.dynamics if is_own else dynamics_of(checker, self.link_speeds_m_s)
        return first_fault(trajectory, checker, self.limits, packed, dynamics)

    def time_and_check(
        self,
        controls: Floats,
        checker: CollisionChecker,
        extra_constraints: Constraints | None = None,
    ) -> Trajectory | Fault:
        """Return the fastest timing of a spline path that passes `check`, or the last fault."""
        for trajectory in timings(controls, self.robot.joint_names, self.limits, self.dynamics):
            if (fault := self.check(trajectory, checker, extra_constraints)) is None:
                return trajectory
        assert fault is not None
        return fault

    def _out_of_range(
        self, status: Status, what: str, j: int, value: float, lower: float, upper: float
    ) -> UnsolvedError:
        name = self.robot.joint_names[j]
        self.robot.joints[name].check_position(value)
        message = (
            f"{what} puts {name} at {value:z.5g}, outside its range {lower:.5g} to {upper:.5g}"
        )
        return UnsolvedError(status, message)


class MotionQuery(Query):
    """A query whose start is validated against limits, constraints, collisions and torques."""

    def __init__(
        self,
        robot: Robot,
        request: Request,
        scene: Scene,
        rng: np.random.Generator,
        deadline: float,
    ) -> None:
        super().__init__(robot, request, scene, rng, deadline)
        self.start = self.stated_start()
        if not self.limits.contain(self.start):
            self._admit_start_out_of_range()
        if broken := self.path_constraints.violated(self.start):
            raise UnsolvedError(
                Status.START_BREAKS_CONSTRAINTS, f"the start breaks the path's {broken}"
            )
        self.checker = starting_at(self.checker, self.start)
        if self.checker.in_collision(self.start) and (
            contacts := self.checker.contacts(self.start)
        ):
            cause = too_deep(self.checker, self.start, MOST_SUNK_M) or contacts[0]
            raise UnsolvedError(Status.START_IN_COLLISION, f"at the start, {cause}")
        if overload := self.dynamics.overload(self.start):
            raise UnsolvedError(Status.OVERLOAD, f"at the start, {overload}")
        self.checker = guarded_between(self.checker, [self.start])
        self.start_rates = self._stated_rates()
        """The velocities and the accelerations at the start, or None if it is at rest."""
        self.capsule_relaxation = 0
        self._checkers: dict[tuple[bytes, int], CollisionChecker] = {}

    def checker_to(self, goal: Floats) -> CollisionChecker:
        """Return the checker for motions to a goal.

        The goal may lie inside the robot's capsules, and a held object may rest on something there.
        """
        key, ends = (goal.tobytes(), self.capsule_relaxation), (self.start, goal)
        if key not in self._checkers:
            self._checkers[key] = guarded_between(resting_at(self.checker, goal), ends, key[1])
        return self._checkers[key]

    def check_again(self, trajectory: Trajectory) -> Fault | None:
        """Check a motion from this start that was planned earlier."""
        checker = resting_at(self.checker.unguarded(), trajectory.positions[-1])
        return self.check(trajectory, checker)

    @property
    def passable(self) -> Floats:
        """The joints' bounds within which a motion has any speed, widened to hold the start."""
        lower, upper = self.limits.reachable
        return np.array([np.minimum(lower, self.start), np.maximum(upper, self.start)])

    def changed(self, **fields: Any) -> MotionQuery:
        """Return the query for this request with some fields replaced."""
        request = replace(self.request, **fields)
        return MotionQuery(self.robot, request, self.scene, self.rng, self.deadline)

    def _stated_rates(self) -> Floats | None:
        stated = self.request.start_velocities, self.request.start_accelerations
        if not any(stated):
            return None
        if unknown := {*stated[0], *stated[1]} - self.robot.joints.keys():
            raise InputError(
                f"the start moves {min(unknown)}, which is no joint of {self.robot.name}"
            )
        rates = np.array(
            [[one.get(name, 0.0) for name in self.robot.joint_names] for one in stated]
        )
        return rates if (np.abs(rates) > _NOISE).any() else None

    def _admit_start_out_of_range(self) -> None:
        """Move the start onto a limit, or widen the limits to it, or raise if it is too far out."""
        limits, stated = self.limits, self.start
        inside = stated.clip(limits.lower, limits.upper)
        overshoot, (lowest, highest) = np.abs(stated - inside), self.robot.accepted_starts
        if (outside := (stated < lowest) | (stated > highest)).any():
            j = int((overshoot * outside).argmax())
            values = stated[j], limits.lower[j], limits.upper[j]
            raise self._out_of_range(Status.START_OUT_OF_RANGE, "the start", j, *values)
        self.start = np.where(overshoot <= SNAP_RAD, inside, stated)
        lower, upper = np.minimum(limits.lower, self.start), np.maximum(limits.upper, self.start)
        self.limits = replace(limits, lower=lower, upper=upper)


def sampling_box(bounds: Floats, centre: Floats) -> Floats:
    """Return finite bounds, in which an unbounded joint gets one turn about `centre`."""
    if math.isfinite(sum(bounds.ravel().tolist())):
        return bounds
    return np.where(np.isinf(bounds), [centre - np.pi, centre + np.pi], bounds)


def uniform_in(box: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draw configurations uniformly between the box's lower and upper rows."""
    return in_box(box, rng.random((count, box.shape[1])))
