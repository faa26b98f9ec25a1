"""The arm controller: one goal at a time, one checked command per period."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tt_core import InputError
from tt_robot import CollisionChecker, Constraints, Request, Robot, Scene, Trajectory
from tt_robot.geometry.arrays import Floats
from ttmpc_controller.active_goal import ActiveGoal
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.outcomes import Ending, Outcome
from ttmpc_controller.safety.command_filter import CommandFilter
from ttmpc_controller.solvers.mppi import NonFiniteError
from ttmpc_controller.steering.clearance_margins import ClearanceMargins
from ttmpc_controller.steering.field_motion import FieldMotion
from ttmpc_controller.steering.predicted_paths import MovingPart
from ttmpc_controller.steering.steering import Proposal


@dataclass(frozen=True, eq=False)
class Command:
    """What the arm is to do from now on."""

    trajectory: Trajectory
    """The checked motion, which ends at rest. Its first `lead_periods` repeat the last command."""
    proposal: Proposal | None
    """What steering proposed, or None if the controller did not steer in this period."""
    accepted_fraction: float
    """1 if the command filter accepted the proposal, less if it slowed it, 0 if the arm brakes."""

    @property
    def boldness(self) -> float:
        """Another name for `accepted_fraction`."""
        return self.accepted_fraction


class ArmController:
    """Steers an arm that starts at rest at `q`. Call `step` once per period.

    It works on the motion that it has commanded. Its caller must check that the arm follows.
    """

    def __init__(
        self,
        robot: Robot,
        q: ArrayLike,
        scene: Scene | None = None,
        options: ControllerOptions | None = None,
        rng: np.random.Generator | int = 0,
    ) -> None:
        self.robot, self.options = robot, options or ControllerOptions()
        self.time_s = 0.0
        self.ending: Ending | None = None
        """How the last goal ended. It is None while a goal is active, and before the first."""
        self._rng = np.random.default_rng(rng)
        self._goal: ActiveGoal | None = None
        rows, batch = robot.kinematics().as_rows(q)
        if batch:
            raise InputError("the controller starts at one configuration, not at a batch")
        self._filter = CommandFilter(
            robot, rows[0], self.options.period_s, self.options.lead_periods
        )
        self._field_motion = FieldMotion()
        self.moving_parts: list[MovingPart] = []
        """What moves in the scene's fields, each with its `points` and `velocity_m_s`."""
        self.set_scene(scene or Scene())
        self._checker.as_rows(q)  # which refuses positions that are too large to check

    @property
    def position(self) -> Floats:
        """Where the newest command is headed: the arm is there a few periods after the lead."""
        return self._filter.position.copy()

    @property
    def rest_position(self) -> Floats:
        """Where the arm stops if it gets no further command."""
        return self._filter.rest_position.copy()

    @property
    def setpoints(self) -> Floats:
        """The whole commanded motion, for `go_back_to`."""
        return self._filter.points

    @property
    def checker(self) -> CollisionChecker:
        """The checker of the scene, with what the goal holds."""
        return self._checker

    @property
    def is_steering(self) -> bool:
        """Whether it has an active goal, and is not waiting for the first route to it."""
        return self._goal is not None and self.ending is None and not self._goal.is_waiting

    @property
    def is_resting(self) -> bool:
        """Whether all of its last command stands still."""
        return self._filter.is_resting

    @property
    def is_idle(self) -> bool:
        """Whether it has no active goal, and its last command has come to rest."""
        return (self._goal is None or self.ending is not None) and self.is_resting

    def set_scene(self, scene: Scene) -> None:
        """Use this scene from the next step on. Give a distance field as one of its objects."""
        held = self._goal.request.attachments if self._goal else {}
        self._checker = CollisionChecker(self.robot, scene.updated(Scene(attachments=held)))
        self.scene = scene
        if self.options.estimate_field_motion:
            self.moving_parts = self._field_motion.update(
                scene, self.time_s, clock_runs=not self.is_idle
            )
        if self.is_idle:  # its clock stands still then, so it cannot tell what moves
            self._margins = ClearanceMargins(self.options.clearance_margin_m)
        self._margins.set_scene(self._checker, self.time_s, self.moving_parts)
        if self._goal:
            self._goal.set_scene(self._checker, self._margins)

    def reach(
        self, request: Request, route: ArrayLike | None = None, *, plan_first: bool = False
    ) -> None:
        """Head for a goal: along the waypoints of `route`, or else straight.

        It replaces any other goal. With `plan_first` and no route, the arm brakes and waits for the
        answer to `route_request`. The request's start is unused.
        """
        waypoints = None if route is None else self._checked_route(route)
        goal = self._start_goal(request, is_following=False)
        if waypoints is not None:
            self._end(goal.set_route(waypoints))
        elif plan_first:
            goal.wait_for_route()
        else:
            self._end(goal.head_straight())

    def follow(self, target: Constraints) -> None:
        """Head for a target that later calls move. The arm stays on it until `brake`."""
        if self._goal and self._goal.is_following and not self.ending:
            self._goal.move_target(target, self.time_s)
        else:
            self._end(self._start_goal(Request([target]), is_following=True).head_straight())

    def route_request(self) -> Request | None:
        """Return a request for a planner if a route is due. Answer by `set_route` or `no_route`."""
        return self._goal.route_request(self.time_s) if self._goal and not self.ending else None

    def set_route(self, route: ArrayLike) -> None:
        """Follow waypoints × joints toward the current goal. They need not be free of collision."""
        waypoints = self._checked_route(route)
        if self._goal is None:
            raise InputError("a route needs a goal; call `reach` first")
        self._end(self._goal.set_route(waypoints))

    def no_route(self, reason: str) -> None:
        """Report that the planner found no route.

        That ends a goal that waits for its first route, unless the arm is inside an obstacle: no
        planner starts there, but the arm can back away.
        """
        if self._goal:
            self._end(self._goal.no_route(reason))

    def brake(self, outcome: Outcome, message: str = "") -> None:
        """End the goal. The arm comes to rest along the motion that was last checked."""
        self._end(Ending(outcome, message))

    def step(
        self, deliver: Callable[[Trajectory], bool] = lambda _: True, *, reuse_plan: bool = False
    ) -> Command:
        """Advance by a period. `deliver` gets each new trajectory, and says if it went in time.

        Without a new trajectory, the arm brakes along the one that it has. With `reuse_plan`, a
        caller that is behind saves the time of new rollouts. The command is checked all the same.
        """
        goal, proposal, setpoints, fraction = self._goal, None, None, 0.0
        if goal and self.is_steering:
            envelope = goal.envelope(self.time_s)
            try:
                proposal = goal.propose(envelope, self.time_s, reuse_plan)
                velocity = goal.next_setpoint_velocity(proposal.velocity)
                setpoints, fraction = self._filter.validate(velocity, envelope)
            except NonFiniteError as error:
                self.brake(Outcome.NON_FINITE, str(error))
        motion = self._filter.next_motion(setpoints)
        if setpoints is not None and not deliver(motion):
            motion, setpoints, fraction = self._filter.next_motion(None), None, 0.0
        self._filter.advance(setpoints)
        self.time_s += self.options.period_s
        if goal and proposal:
            self._end(goal.update_progress(proposal, self.scene, self.time_s))
        return Command(motion, proposal, fraction)

    def skip(self) -> None:
        """Account for a period in which no step was made, so that the arm braked."""
        self._filter.advance()
        self.time_s += self.options.period_s

    def go_back_to(self, setpoints: Floats, periods: int) -> None:
        """Undo the steps since these `setpoints`: the arm has braked for `periods` instead."""
        self._filter.points = setpoints
        while periods and not self.is_resting:
            self._filter.advance()
            periods -= 1
        self._withdraw_arrival()

    def rest_at(self, q: Floats, lead_periods: int) -> None:
        """Go on from rest at `q`, with that lead. The goal stays."""
        if not np.array_equal(q, self._filter.position):
            self._withdraw_arrival()
        self._filter.rest_at(q, lead_periods)

    def _withdraw_arrival(self) -> None:
        if self.ending and self.ending.outcome is Outcome.REACHED:
            self.ending = None

    def _start_goal(self, request: Request, *, is_following: bool) -> ActiveGoal:
        """Replace the goal. A request that is refused changes nothing."""
        scene = self.scene.updated(Scene(attachments=request.attachments))
        checker = CollisionChecker(self.robot, scene)
        self._goal = ActiveGoal(
            request,
            checker,
            self._margins,
            self._filter,
            self.options,
            self._rng,
            self.time_s,
            is_following=is_following,
        )
        self._checker, self.ending = checker, None
        self._margins.set_scene(checker, self.time_s, self.moving_parts)
        return self._goal

    def _end(self, ending: Ending | None) -> None:
        """Record an ending, unless the goal already has one."""
        self.ending = self.ending or ending

    def _checked_route(self, route: ArrayLike) -> Floats:
        waypoints, batch = self._checker.as_rows(route)
        if len(batch) != 1 or not len(waypoints):
            raise InputError("a route is one or more rows of joint positions")
        return waypoints + self.robot.turns_toward(waypoints[0], self._filter.position)
