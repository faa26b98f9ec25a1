"""One request in one scene: what every stage of its search shares."""

from __future__ import annotations

from dataclasses import replace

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
    check_trajectory,
)
from tt_robot.collision.capsule_guard import guarded_between
from tt_robot.collision.resting import MOST_SUNK_M, resting_at, starting_at, too_deep
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.dynamics import dynamics_of, requested_link_speeds
from tt_robot.motion.timing import timings
from tt_robot.problem.packed_constraints import pack_constraints
from ttgo_planner.query.results import Status, UnsolvedError

SNAP_RAD = 1e-4
"""A start or goal this little past a limit is moved onto it."""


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
        if unknown := request.start.keys() - robot.joints.keys():
            raise InputError(f"the start names {min(unknown)}, which is no joint of {robot.name}")
        self.robot, self.request, self.rng, self.deadline = robot, request, rng, deadline
        self.scene = scene.updated(
            Scene(attachments=request.attachments, joint_positions=request.start)
        )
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

    def within_limits(self, bounds: Floats, what: str) -> Floats:
        """Clip joint bounds to the robot's reachable range; raise if they lie outside it."""
        lower, upper = self.robot.limits.reachable
        outside = (bounds[0] > upper + SNAP_RAD) | (bounds[1] < lower - SNAP_RAD)
        if outside.any():
            j = int(outside.argmax())
            value = bounds[0, j] if bounds[0, j] > upper[j] else bounds[1, j]
            raise self._out_of_range(Status.GOAL_OUT_OF_RANGE, what, j, value, lower[j], upper[j])
        return np.minimum(np.maximum(bounds, lower), upper)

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
        own = self.request.path_constraints
        combined = own & extra_constraints if extra_constraints else own
        return check_trajectory(trajectory, checker, self.limits, combined, self.link_speeds_m_s)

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
        limits, stated = self.limits, self.stated_start()
        inside = np.minimum(np.maximum(stated, limits.lower), limits.upper)
        overshoot = np.abs(stated - inside)
        lowest, highest = robot.accepted_starts
        if (outside := (stated < lowest) | (stated > highest)).any():
            j = int((overshoot * outside).argmax())
            raise self._out_of_range(
                Status.START_OUT_OF_RANGE,
                "the start",
                j,
                stated[j],
                limits.lower[j],
                limits.upper[j],
            )
        self.start = np.where(overshoot <= SNAP_RAD, inside, stated)
        self.limits = replace(
            limits,
            lower=np.minimum(limits.lower, self.start),
            upper=np.maximum(limits.upper, self.start),
        )
        if broken := self.path_constraints.violated(self.start):
            raise UnsolvedError(
                Status.START_BREAKS_CONSTRAINTS, f"the start breaks the path's {broken}"
            )
        self.checker = starting_at(self.checker, self.start)
        if contacts := self.checker.contacts(self.start):
            cause = too_deep(self.checker, self.start, MOST_SUNK_M) or contacts[0]
            raise UnsolvedError(Status.START_IN_COLLISION, f"at the start, {cause}")
        if overload := self.dynamics.overload(self.start):
            raise UnsolvedError(Status.OVERLOAD, f"at the start, {overload}")
        self.checker = guarded_between(self.checker, self.start[None])
        self.capsule_relaxation = 0
        self._checkers: dict[tuple[bytes, int], CollisionChecker] = {}

    def checker_to(self, goal: Floats) -> CollisionChecker:
        """Return the checker for motions to a goal.

        The goal may lie inside the robot's capsules, and a held object may rest on something there.
        """
        key, ends = (goal.tobytes(), self.capsule_relaxation), np.array([self.start, goal])
        if key not in self._checkers:
            self._checkers[key] = guarded_between(resting_at(self.checker, goal), ends, key[1])
        return self._checkers[key]

    def check_again(self, trajectory: Trajectory) -> Fault | None:
        """Check a motion from this start that was planned earlier."""
        checker = resting_at(self.checker.unguarded(), trajectory.positions[-1])
        return self.check(trajectory, checker)


def sampling_box(bounds: Floats, centre: Floats) -> Floats:
    """Return finite bounds, in which an unbounded joint gets one turn about `centre`."""
    return np.where(np.isinf(bounds), [centre - np.pi, centre + np.pi], bounds)


def uniform_in(box: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Draw configurations uniformly between the box's lower and upper rows."""
    return box[0] + rng.random((count, box.shape[1])) * (box[1] - box[0])
