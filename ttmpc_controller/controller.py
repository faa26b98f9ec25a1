"""The arm controller: one goal at a time, one checked command per period."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from tt_core import InputError
from tt_robot import CollisionChecker, Constraints, Request, Robot, Scene, Trajectory
from tt_robot.collision.capsule_guard import capsule_warning, depths_in_capsules_m, guarded_between
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.dynamics import dynamics_of
from tt_robot.problem.packed_constraints import pack_constraints
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.outcomes import Ending, Outcome
from ttmpc_controller.safety.command_filter import CommandFilter, Envelope
from ttmpc_controller.safety.contact_margins import relaxed_model
from ttmpc_controller.solvers.mppi import NonFiniteError
from ttmpc_controller.steering.clearance_margins import ClearanceMargins
from ttmpc_controller.steering.kernels.contacts import RolloutConstraints
from ttmpc_controller.steering.steering import Proposal, Steering
from ttmpc_controller.tracking.goal_limits import GoalLimits
from ttmpc_controller.tracking.goals import nearest_goal
from ttmpc_controller.tracking.progress import Progress
from ttmpc_controller.tracking.route import route_guide

_GOAL_SEEDS = 64
_SEARCH_INTERVAL_S = 0.1  # between wide searches for a target that the last solution cannot reach
_ARM_LENGTH_M = 1.0  # turns a link's speed limit into the slowest pace that counts as progress
_LANDING_SHARE = 0.3  # of the step that the arm can lose in one period
_ARRIVED_RAD = 1e-9
_ROUTE_END_RAD = 0.1  # from here on, a moving target is followed directly again


@dataclass(frozen=True, eq=False)
class Command:
    """What the arm is to do from now on."""

    trajectory: Trajectory
    """Checked, and it ends at rest. Its first `lead_periods` repeat the command before."""
    proposal: Proposal | None
    """What steering wanted; None once the motion has an ending."""
    boldness: float
    """1 if the safety layer let that pass, less if it slowed it, 0 if the arm brakes."""


class ArmController:
    """Steers an arm that starts at rest at `q`. Call `step` once per period.

    It works on the motion that it has commanded. Whether the arm follows is for its caller to see.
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
        """Of the last goal; None while it is pursued, and before the first."""
        self._rng = np.random.default_rng(rng)
        self._request: Request | None = None
        self._is_waiting = self._is_following = False
        rows, batch = robot.kinematics().as_rows(q)
        if batch:
            raise InputError("the controller starts at one configuration, not at a batch")
        self._safety = CommandFilter(
            robot, rows[0], self.options.period_s, self.options.lead_periods
        )
        self.set_scene(scene or Scene())
        self._checker.as_rows(q)  # which refuses positions that are too large to check

    @property
    def position(self) -> Floats:
        """Where the newest command is headed: the arm is there a few periods after the lead."""
        return self._safety.position.copy()

    @property
    def rest_position(self) -> Floats:
        """Where the arm stops if it gets no further command."""
        return self._safety.rest_position.copy()

    @property
    def is_steering(self) -> bool:
        """Whether it has a goal, and a way to head there."""
        return self._request is not None and self.ending is None and not self._is_waiting

    @property
    def is_resting(self) -> bool:
        """Whether all of its last command stands still."""
        return self._safety.is_resting

    @property
    def is_idle(self) -> bool:
        """Whether it has no goal, and its last command has come to rest."""
        return (self._request is None or self.ending is not None) and self.is_resting

    def set_scene(self, scene: Scene) -> None:
        """The next step works in it. A field goes in as an object."""
        held = self._request.attachments if self._request else {}
        self._checker = CollisionChecker(self.robot, scene.updated(Scene(attachments=held)))
        self.scene = scene
        if self.is_idle:  # its clock stands still then, so it cannot tell what moves
            self._room = ClearanceMargins(self.options.berth_m)
        self._room.set_scene(self._checker, self.time_s)

    def reach(
        self, request: Request, route: ArrayLike | None = None, *, plan_first: bool = False
    ) -> None:
        """Head for a goal: along the waypoints of `route`, or else straight.

        It replaces any other goal. With `plan_first` and no route, the arm brakes and waits for the
        answer to `route_request`. The request's start is unused.
        """
        waypoints = None if route is None else self._checked_route(route)
        self._begin(request, is_following=False)
        if waypoints is not None:
            self.set_route(waypoints)
        elif plan_first:
            self._is_waiting = True
            self._progress.want_route()
        else:
            self._head_straight()

    def follow(self, target: Constraints) -> None:
        """Head for a target that later calls move. The arm stays on it until `brake`."""
        if self.ending or self._request is None or not self._is_following:
            self._begin(Request([target]), is_following=True)
            self._head_straight()
            return
        pack_constraints(target, self.robot, self._checker.kinematics)
        self._request, guide = replace(self._request, goals=[target]), self._steering.guide
        if (len(guide.points) - 1 - self._steering.route_index) * guide.spacing < _ROUTE_END_RAD:
            self._track(guide.points[-1])

    def set_route(self, route: ArrayLike) -> None:
        """Waypoints × joints, toward the current goal. They are a guide, and need not be free."""
        waypoints = self._checked_route(route)
        if self._request is None:
            raise InputError("a route needs a goal; call `reach` first")
        end, failure = waypoints[-1], ""
        goals = (
            pack_constraints(g, self.robot, self._checker.kinematics) for g in self._request.goals
        )
        if all(goal.violated(end) for goal in goals):
            end, failure = self._nearest_goal(end, _GOAL_SEEDS)
        self._set_guide(np.vstack([waypoints, end]), restart=True)
        self._progress.rerouted()
        if failure and not self._is_following:
            self.brake(Outcome.NO_ROUTE, failure)

    def route_request(self) -> Request | None:
        """What to ask a planner, if the arm needs a route. Answer by `set_route` or `no_route`."""
        if self._request is None or self.ending or not self._progress.asks_for_route(self.time_s):
            return None
        start = self.robot.named(self.rest_position)
        limit_s = self._request.time_limit_s if self._is_waiting else self.options.patience_s
        return replace(self._request, start=start, time_limit_s=limit_s)

    def no_route(self, reason: str) -> None:
        """The planner found none. That ends a goal that waits for its first, unless the arm is
        inside an obstacle: no planner starts there, but the arm can back away."""
        self._no_route = reason
        if self._is_waiting and self._checker.in_collision(self.position):
            self._head_straight()
        elif self._is_waiting:
            self.brake(Outcome.NO_ROUTE, reason)

    def brake(self, outcome: Outcome, message: str = "") -> None:
        """End the goal. The arm comes to rest along the way that was last checked."""
        self.ending = self.ending or Ending(outcome, message)

    def step(self, deliver: Callable[[Trajectory], bool] = lambda _: True) -> Command:
        """Go on by a period. `deliver` gets each new trajectory, and says if it went in time.

        Without a new one, the arm brakes along the one that it has.
        """
        proposal, points, boldness = None, None, 0.0
        if self.is_steering:
            envelope = self._envelope()
            try:
                proposal = self._propose(envelope)
                points, boldness = self._safety.validate(self._landing(proposal.velocity), envelope)
            except NonFiniteError as error:
                self.brake(Outcome.NON_FINITE, str(error))
        motion = self._safety.next_motion(points)
        if points is not None and not deliver(motion):
            motion, points, boldness = self._safety.next_motion(None), None, 0.0
        self._safety.advance(points)
        self.time_s += self.options.period_s
        if proposal is not None:
            self._judge(proposal)
        return Command(motion, proposal, boldness)

    def skip(self) -> None:
        """Account for a period in which no step was made, so that the arm braked."""
        self._safety.advance()
        self.time_s += self.options.period_s

    def _begin(self, request: Request, *, is_following: bool) -> None:
        """All that can refuse the request comes first, so that a bad one changes nothing."""
        robot, options = self.robot, self.options
        checker = CollisionChecker(
            robot, self.scene.updated(Scene(attachments=request.attachments))
        )
        self._terms = GoalLimits.of(request, checker, self.position, options)
        self._request, self._is_following, self.ending = request, is_following, None
        self._checker, self._is_waiting, self._no_route = checker, False, ""
        self._room.set_scene(checker, self.time_s)
        limits = self._terms.limits
        self._steering = Steering(limits, options, self._rng)
        paces = [speed / _ARM_LENGTH_M for speed in self._terms.link_speeds_m_s.values()]
        self._progress = Progress(options, min([*limits.velocity, *paces]), self.time_s)
        self._searched_s = self.time_s
        self._warning = capsule_warning(robot, self.position, "the start")

    def _checked_route(self, route: ArrayLike) -> Floats:
        waypoints, batch = self._checker.as_rows(route)
        if len(batch) != 1 or not len(waypoints):
            raise InputError("a route is one or more rows of joint positions")
        return waypoints

    def _head_straight(self) -> None:
        goal, failure = self._nearest_goal(self.position, _GOAL_SEEDS)
        self._set_guide(goal[None], restart=True)
        if failure and not self._is_following:
            self.brake(Outcome.NO_ROUTE, failure)

    def _track(self, last_goal: Floats) -> None:
        """Move the goal with its target. If that fails, the target may need another IK branch."""
        goal, failure = self._nearest_goal(last_goal, seeds=0)
        if failure and self.time_s - self._searched_s >= _SEARCH_INTERVAL_S:
            self._searched_s = self.time_s
            other, failure = self._nearest_goal(self.position, _GOAL_SEEDS)
            if not failure:
                self._progress.goal_jumped(self.time_s)
                self._set_guide(other[None], restart=True)
                return
        self._progress.goal_moved(float(np.linalg.norm(goal - last_goal)))
        self._set_guide(goal[None], restart=False)

    def _nearest_goal(self, near: Floats, seeds: int) -> tuple[Floats, str]:
        assert self._request is not None
        goals, rules = self._request.goals, self._request.path_constraints
        return nearest_goal(
            goals, rules, self._checker, near, seeds, self._rng, not self._is_following
        )

    def _set_guide(self, waypoints: Floats, *, restart: bool) -> None:
        dynamics = dynamics_of(self._checker, self._terms.link_speeds_m_s)
        guide = route_guide(waypoints, self.position, self._terms.limits, dynamics)
        if restart:
            self._allow_ends(guide.points[-1])
        self._steering.set_guide(guide, restart=restart)
        self._room.set_route(guide)
        self._is_waiting = False

    def _allow_ends(self, goal: Floats) -> None:
        """Let the arm into its self-collision capsules as far as it is, and as a goal needs.

        A moving target does not lead it in.
        """
        ahead = self._safety.setpoints
        deepest = ahead[depths_in_capsules_m(self.robot, ahead).argmax()]
        ends = np.array([deepest] if self._is_following else [deepest, goal])
        self._allowances = guarded_between(self._checker, ends).model.guard.allowances

    def _envelope(self) -> Envelope:
        assert self._request is not None
        checker, terms = self._checker.guarded(self._allowances), self._terms
        inflated = self._room.inflated_model(checker.model, self.time_s, terms.reaction_s)
        rules = self._request.path_constraints
        return Envelope(checker, inflated, terms.limits, rules, terms.link_speeds_m_s)

    def _propose(self, envelope: Envelope) -> Proposal:
        steering, q, exact = self._steering, self.position, envelope.inflated
        room = self._room.preferred_m(steering.route_index, steering.last_route_index, self.time_s)
        # Rollouts may start inside a margin, and then all the way out of it is wanted.
        model, margins = relaxed_model(envelope.checker.model, exact, q), exact.margins + room
        wanted = np.subtract(margins[0], model.margins[0], out=0 * room, where=margins[0] > -np.inf)
        constraints = RolloutConstraints(
            model._replace(margins=margins), wanted, self._terms.path_constraints
        )
        proposal = steering.propose(q, self._safety.velocity, constraints)
        if not np.isfinite(proposal.velocity).all():
            raise NonFiniteError("steering gave a velocity that is not finite")
        return proposal

    def _landing(self, velocity: Floats) -> Floats:
        """Steering only ever nears its goal, so the last small step is taken whole."""
        period_s = self.options.period_s
        last = (self._steering.guide.points[-1] - self.position) / period_s
        gentle = _LANDING_SHARE * self._terms.limits.acceleration * period_s
        return (
            last if (np.abs([last, self._safety.velocity, velocity]) < gentle).all() else velocity
        )

    def _judge(self, proposal: Proposal) -> None:
        offset = self._steering.guide.points[-1] - self.position
        is_there = np.abs([offset, self._safety.velocity]).max() < _ARRIVED_RAD
        self._progress.update(0.0 if is_there else proposal.way_left_rad, self.time_s)
        if self._is_following:
            return
        if is_there:
            warnings = self._warning, capsule_warning(self.robot, self.position, "the goal")
            self.brake(Outcome.REACHED, "; ".join(filter(None, warnings)))
        elif self._progress.gives_up(self.time_s):
            guarded = self._checker.guarded(self._allowances)
            near = guarded.contacts(self.position, self.options.berth_m)
            near.sort(
                key=lambda contact: contact.other not in self.scene.objects
            )  # obstacles first
            causes = f"no progress for {self.options.give_up_s:g} s", *near[:1], self._no_route
            self.brake(Outcome.STUCK, "; ".join(filter(None, map(str, causes))))
