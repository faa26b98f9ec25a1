"""One goal of the arm controller, from its request to its ending."""

from dataclasses import replace

import numpy as np

from tt_robot import CollisionChecker, Constraints, Request, Scene
from tt_robot.collision.capsule_guard import capsule_warning, depths_in_capsules_m, guarded_between
from tt_robot.geometry.arrays import Floats
from tt_robot.motion.dynamics import dynamics_of
from tt_robot.problem.packed_constraints import pack_constraints
from ttmpc_controller.options import ControllerOptions
from ttmpc_controller.outcomes import Ending, Outcome
from ttmpc_controller.safety.command_filter import CommandFilter, Envelope
from ttmpc_controller.safety.contact_margins import relaxed_model, resting_between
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
_ARM_LENGTH_M = 1.0  # turns a link's speed limit into the slowest speed that counts as progress
_FINAL_STEP_SHARE = 0.3  # of the velocity that the arm can lose in one period
_ARRIVED_RAD = 1e-9
_ROUTE_END_RAD = 0.1  # from here on, a moving target is followed directly again


class ActiveGoal:
    """The request, limits, route, steering and progress of the goal that the arm heads for.

    It reads the commanded motion from `command_filter`, and never advances it. A method that can
    end the goal returns the `Ending`, or None if the goal goes on. Times are the controller's.
    """

    def __init__(
        self,
        request: Request,
        checker: CollisionChecker,
        margins: ClearanceMargins,
        command_filter: CommandFilter,
        options: ControllerOptions,
        rng: np.random.Generator,
        time_s: float,
        *,
        is_following: bool,
    ) -> None:
        """Raises `InputError` for a bad request, before it draws from `rng`."""
        self.request, self.is_following = request, is_following
        self.is_waiting = False
        """Whether the arm waits for its first route."""
        self._checker, self._margins, self._filter = checker, margins, command_filter
        self._robot, self._options, self._rng = checker.robot, options, rng
        self._limits = GoalLimits.of(request, checker, self._position, options)
        self.steering = Steering(self._limits.joints, options, rng)
        link_rates = [speed / _ARM_LENGTH_M for speed in self._limits.link_speeds_m_s.values()]
        self._progress = Progress(
            options, min([*self._limits.joints.velocity, *link_rates]), time_s
        )
        self._last_search_s, self._planner_failure = time_s, ""
        self._capsule_allowances: Floats | None = None
        self._q_start, self._resting = self._position, checker
        self._q_goal: Floats | None = None
        self._start_warning = capsule_warning(self._robot, [self._position], "the start")

    def set_scene(self, checker: CollisionChecker, margins: ClearanceMargins) -> None:
        """Use the checker and the margins of a new scene."""
        self._checker, self._margins = checker, margins
        self._find_rests()

    def head_straight(self) -> Ending | None:
        """Head in a straight line for the nearest configuration that meets the goal."""
        q_goal, failure = self._nearest_goal(self._position, _GOAL_SEEDS)
        self._set_guide(q_goal[None], restart=True)
        return self._ending_for(failure)

    def wait_for_route(self) -> None:
        """Ask for a route at once, and do not steer until the answer comes."""
        self.is_waiting = True
        self._progress.want_route()

    def route_request(self, time_s: float) -> Request | None:
        """Return the request for a planner if a route is due, and None otherwise."""
        if not self._progress.asks_for_route(time_s):
            return None
        # A route from the moving state has a hairpin, which steering takes slower than this gap.
        start = self._robot.named(self._filter.rest_position)
        limit_s = self.request.time_limit_s if self.is_waiting else self._options.patience_s
        return replace(
            self.request,
            start=start,
            start_velocities={},
            start_accelerations={},
            time_limit_s=limit_s,
        )

    def set_route(self, waypoints: Floats) -> Ending | None:
        """Follow the waypoints, and go on to the goal if the last one does not meet it."""
        q_goal, failure, kinematics = waypoints[-1], "", self._checker.kinematics
        goals = (pack_constraints(goal, self._robot, kinematics) for goal in self.request.goals)
        if all(goal.violated(q_goal) for goal in goals):
            q_goal, failure = self._nearest_goal(q_goal, _GOAL_SEEDS)
        self._set_guide(np.vstack([waypoints, q_goal]), restart=True)
        self._progress.rerouted()
        return self._ending_for(failure)

    def no_route(self, reason: str) -> Ending | None:
        """Record that the planner failed, which ends a goal that waits for its first route."""
        self._planner_failure = reason
        if not self.is_waiting:
            return None
        q = self._position
        if resting_between(self._checker, q, None).in_collision(q):  # no planner starts there
            return self.head_straight()
        return Ending(Outcome.NO_ROUTE, reason)

    def move_target(self, target: Constraints, time_s: float) -> None:
        """Replace the target. While the arm is on a route, it first follows that to its end."""
        pack_constraints(target, self._robot, self._checker.kinematics)  # refuses a bad one
        self.request, guide = replace(self.request, goals=[target]), self.steering.guide
        if (len(guide.points) - 1 - self.steering.route_index) * guide.spacing < _ROUTE_END_RAD:
            self._track_target(guide.points[-1], time_s)

    def envelope(self, time_s: float) -> Envelope:
        """Return the limits and constraints that the next command must keep."""
        is_loaded = bool(self._checker.scene.attachments)
        if is_loaded and self._filter.is_resting and self._resting.in_collision(self._position):
            self._q_start = self._position  # no command led here, so it is a new start
            self._find_rests()
        checker, limits = self._resting.guarded(self._capsule_allowances), self._limits
        reaction_s = self._filter.lead_s + limits.stopping_s
        inflated = self._margins.inflated_model(checker.model, time_s, reaction_s)
        path_constraints = self.request.path_constraints
        return Envelope(checker, inflated, limits.joints, path_constraints, limits.link_speeds_m_s)

    def propose(self, envelope: Envelope, time_s: float, reuse: bool) -> Proposal:
        """Run one step of steering. Raises `NonFiniteError`."""
        steering, q, inflated = self.steering, self._position, envelope.inflated
        extra_m = self._margins.preferred_m(steering.route_index, steering.last_route_index, time_s)
        # Rollouts may start inside a margin, and should then prefer to leave all of it.
        model = relaxed_model(envelope.checker.model, inflated, q)
        margins = inflated.margins + extra_m
        is_checked = margins[0] > -np.inf
        preferred_m = np.subtract(margins[0], model.margins[0], out=0 * extra_m, where=is_checked)
        constraints = RolloutConstraints(
            model._replace(margins=margins), preferred_m, self._limits.path_constraints
        )
        constraints = self._margins.predicted_paths.added_to(constraints, time_s)
        proposal = steering.propose(q, self._filter.velocity, constraints, reuse)
        if not np.isfinite(proposal.velocity).all():
            raise NonFiniteError("steering gave a velocity that is not finite")
        return proposal

    def next_setpoint_velocity(self, proposed: Floats) -> Floats:
        """Return the proposed velocity or, very near the goal, the one that arrives in one period.

        Steering alone would approach the goal for ever.
        """
        period_s = self._options.period_s
        final = (self.steering.guide.points[-1] - self._position) / period_s
        slow = _FINAL_STEP_SHARE * self._limits.joints.acceleration * period_s
        return (
            final if (np.abs([final, self._filter.velocity, proposed]) < slow).all() else proposed
        )

    def update_progress(self, proposal: Proposal, scene: Scene, time_s: float) -> Ending | None:
        """Record a step, and end a fixed goal that is reached or stuck."""
        offset = self.steering.guide.points[-1] - self._position
        has_arrived = np.abs([offset, self._filter.velocity]).max() < _ARRIVED_RAD
        self._progress.update(0.0 if has_arrived else proposal.way_left_rad, time_s)
        if self.is_following:
            return None
        if has_arrived:
            warnings = (
                self._start_warning,
                capsule_warning(self._robot, [self._position], "the goal"),
            )
            return Ending(Outcome.REACHED, "; ".join(filter(None, warnings)))
        if self._progress.gives_up(time_s):
            return Ending(Outcome.STUCK, self._why_stuck(scene))
        return None

    @property
    def _position(self) -> Floats:
        return self._filter.position.copy()

    def _ending_for(self, ik_failure: str) -> Ending | None:
        """A failure of IK ends only a fixed goal, since a moving target may come within reach."""
        return (
            Ending(Outcome.NO_ROUTE, ik_failure) if ik_failure and not self.is_following else None
        )

    def _track_target(self, q_last: Floats, time_s: float) -> None:
        """Solve IK from the last solution. If that fails, search for another IK branch."""
        q_goal, failure = self._nearest_goal(q_last, seeds=0)
        if failure and time_s - self._last_search_s >= _SEARCH_INTERVAL_S:
            self._last_search_s = time_s
            q_other, failure = self._nearest_goal(self._position, _GOAL_SEEDS)
            if not failure:
                self._progress.goal_jumped(time_s)
                self._set_guide(q_other[None], restart=True)
                return
        self._progress.goal_moved(float(np.linalg.norm(q_goal - q_last)))
        self._set_guide(q_goal[None], restart=False)

    def _nearest_goal(self, near: Floats, seeds: int) -> tuple[Floats, str]:
        goals, path_constraints = self.request.goals, self.request.path_constraints
        return nearest_goal(
            goals, path_constraints, self._checker, near, seeds, self._rng, not self.is_following
        )

    def _set_guide(self, waypoints: Floats, *, restart: bool) -> None:
        dynamics = dynamics_of(self._checker, self._limits.link_speeds_m_s)
        guide = route_guide(waypoints, self._position, self._limits.joints, dynamics)
        if restart:
            self._capsule_allowances = self._allowances_for(guide.points[-1])
            self._q_goal = None if self.is_following else guide.points[-1]
            self._find_rests()
        self.steering.set_guide(guide, restart=restart)
        self._margins.set_route(guide)
        self.is_waiting = False

    def _find_rests(self) -> None:
        self._resting = resting_between(self._checker, self._q_start, self._q_goal)

    def _allowances_for(self, q_goal: Floats) -> Floats:
        """Return how deep the arm may be in its self-collision capsules.

        That is as deep as it already is, and as a fixed goal needs. A moving target adds nothing.
        """
        ahead = self._filter.setpoints
        deepest = ahead[depths_in_capsules_m(self._robot, ahead).argmax()]
        ends = np.array([deepest] if self.is_following else [deepest, q_goal])
        return guarded_between(self._checker, ends).model.guard.allowances

    def _why_stuck(self, scene: Scene) -> str:
        guarded = self._resting.guarded(self._capsule_allowances)
        near = guarded.contacts(self._position, self._options.clearance_margin_m)
        near.sort(key=lambda contact: contact.other not in scene.objects)  # obstacles first
        overload = dynamics_of(self._checker).overload(self._position)  # of a load that came later
        stalled = f"no progress for {self._options.give_up_s:g} s"
        causes = stalled, overload or "", *near[:1], self._planner_failure
        return "; ".join(filter(None, map(str, causes)))
