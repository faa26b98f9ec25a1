"""Decides whether a goal or a stream of targets commands the arm. Any failure brakes it."""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from tt_core import InputError
from tt_robot import Constraints, Request, Scene
from tt_robot.geometry.arrays import Floats
from tt_robot.geometry.distance_field import StaleFieldError
from ttmpc_controller.controller import ArmController, Command
from ttmpc_controller.outcomes import Ending, Outcome
from ttmpc_controller.supervision.not_ready import NotReadyError
from ttmpc_controller.supervision.receiver import ReceiverStatus
from ttmpc_controller.supervision.watchdog import Watchdog

_HELD_JOINT_STEP = 1e-3  # a finger that moves by less than this leaves the scene as it is
_TARGET_PAUSE_S = 0.5
_START_UP_S = 30.0  # how long a goal waits for inputs that have never come

ReadGoal = Callable[[], tuple[Request, Scene, Floats | None]]


class StateSource(Protocol):
    """Source of joint states and of the current scene. An error that it raises brakes the arm."""

    def arm_state(self) -> tuple[int, Floats, ReceiverStatus | None]:
        """Return a stamp in nanoseconds, the planned joints' positions, and the receiver's status.

        Raises `NotReadyError` if there are none, or if the arm cannot be commanded.
        """

    def held_joints(self) -> dict[str, float]:
        """The positions of the other joints."""

    def scenes(self) -> tuple[Scene, Scene]:
        """Return the known and the perceived scene, as the same objects until they change."""


class RouteSource(Protocol):
    """Source of routes: a planner that is asked without blocking."""

    @property
    def is_available(self) -> bool:
        """Whether a planner is running."""

    def ask(self, request: Request, scene: Scene) -> None:
        """Ask for a route, in place of any pending request."""

    def answer(self) -> Floats | str | None:
        """Return waypoints, or why there are none, once per request. Otherwise return None."""

    def cancel(self) -> None:
        """Drop the pending request."""


@dataclass(frozen=True)
class _Goal:
    read: ReadGoal
    is_guided: bool
    on_done: Callable[[Ending], None]
    start_by_s: float


class GoalManager:
    """Passes goals, targets, scenes and routes to the watchdog's controller.

    `on_ending` is called for every motion that ends, and for every one that is refused.
    """

    def __init__(
        self,
        watchdog: Watchdog,
        state_source: StateSource,
        routes: RouteSource,
        target_timeout_s: float,
        on_ending: Callable[[Ending], None],
    ) -> None:
        self._watchdog, self._state_source, self._routes = watchdog, state_source, routes
        self._target_timeout_s, self._on_ending = target_timeout_s, on_ending
        self._on_done: Callable[[Ending], None] | None = None
        self._goal_scene, self._held = Scene(), Scene()
        self._scene_parts: list[Scene] = []
        self._last_target_s, self._ignores_targets = -math.inf, False
        self._is_closed = self._was_ready = False
        self._waiting: _Goal | None = None

    @property
    def is_busy(self) -> bool:
        """Whether a motion is under way, or a goal waits to start."""
        return self._watchdog.is_active or self._waiting is not None

    def hindrance(self) -> Ending | None:
        """Return why no goal could start now, or None if the node is ready."""
        try:
            self._measure()
            self._watchdog.check_states()
            self._state_source.scenes()
        except Exception as error:
            return _ending_of(error)
        self._was_ready = True
        return None

    def reach(self, read: ReadGoal, guided: bool, on_done: Callable[[Ending], None]) -> None:
        """Start the goal whose request, scene and optional route `read` returns.

        It waits out a pause of the inputs. If it is refused, the old goal goes on. `on_done` gets
        the new goal's ending either way.
        """
        wait_s = max(self._watchdog.thresholds.max_pause_s, 0 if self._was_ready else _START_UP_S)
        self._drop_waiting(Ending(Outcome.PREEMPTED, "a newer goal came"))
        self._waiting = _Goal(read, guided, on_done, time.monotonic() + wait_s)
        self._start_waiting()

    def follow(self, read: Callable[[], Constraints]) -> None:
        """Follow the target that `read` returns.

        After a goal, a stop or a fault, a stream must pause before it moves the arm again.
        """
        now_s, controller = time.monotonic(), self._active_controller
        if now_s - self._last_target_s > _TARGET_PAUSE_S and not controller:
            self._ignores_targets = False
        self._last_target_s = now_s
        if self._ignores_targets or self._waiting or (controller and controller.ending):
            return
        try:
            target = read()
            with self._activated(self._goal_scene if controller else Scene()) as activated:
                activated.follow(target)
        except Exception as error:
            if controller and _may_pass(error):
                return
            self._ignores_targets = True
            self._brake_for(error) if controller else self._on_ending(_ending_of(error))

    def brake(self, outcome: Outcome, message: str) -> None:
        """End whatever moves the arm. After `Outcome.SHUTDOWN`, nothing starts again."""
        self._is_closed |= outcome is Outcome.SHUTDOWN
        if outcome is not Outcome.TARGET_STALE:
            self._ignores_targets = True
            self._drop_waiting(Ending(outcome, message))
        if controller := self._active_controller:
            controller.brake(outcome, message)

    def tick(self) -> Command | None:
        """Update the inputs and step the controller. Call it once per period."""
        self._start_waiting()
        controller, command, pause = self._active_controller, None, None
        if controller is None:
            with contextlib.suppress(NotReadyError):
                self._measure()
            return None
        try:
            self._measure()
            self._update_scene(controller)
            self._exchange_routes(controller)
        except Exception as error:
            if _may_pass(error):
                pause = _ending_of(error)
            else:
                self._brake_for(error)
        if not self._on_done and time.monotonic() - self._last_target_s > self._target_timeout_s:
            self.brake(Outcome.TARGET_STALE, f"no target came for {self._target_timeout_s:g} s")
        try:
            command = self._watchdog.tick(pause)
        except Exception as error:
            self._brake_for(error)
        if controller.ending and not self._watchdog.is_active:
            self._ignores_targets |= controller.ending.outcome is not Outcome.TARGET_STALE
            self._on_ending(controller.ending)
            self._finish_goal(controller.ending)
        return command

    @property
    def _active_controller(self) -> ArmController | None:
        return self._watchdog.controller if self._watchdog.is_active else None

    def _start_waiting(self) -> None:
        if (goal := self._waiting) is None:
            return
        try:
            request, scene, route = goal.read()
            with self._activated(scene) as controller:
                plan_first = goal.is_guided and self._routes.is_available
                controller.reach(request, route, plan_first=plan_first)
        except Exception as error:
            if not _may_pass(error) or time.monotonic() > goal.start_by_s:
                self._drop_waiting(_ending_of(error))
            return
        self._finish_goal(Ending(Outcome.PREEMPTED, "a newer goal came"))
        self._on_done, self._ignores_targets, self._waiting = goal.on_done, True, None

    def _drop_waiting(self, ending: Ending) -> None:
        goal, self._waiting = self._waiting, None
        if goal:
            if ending.outcome is not Outcome.PREEMPTED:
                self._on_ending(ending)
            goal.on_done(ending)

    @contextlib.contextmanager
    def _activated(self, goal_scene: Scene) -> Iterator[ArmController]:
        """Yield the controller in a new goal's scene, and undo that if the goal is refused."""
        if self._is_closed:
            raise NotReadyError(Outcome.SHUTDOWN, "the controller is ending")
        self._measure()
        before = self._goal_scene, self._watchdog.is_active
        controller, self._goal_scene = self._watchdog.activate(), goal_scene
        if not before[1]:  # it may be a new one
            self._scene_parts = []
        try:
            self._update_scene(controller)
            yield controller
        except Exception:
            self._goal_scene, self._watchdog.is_active = before
            raise

    def _measure(self) -> None:
        self._watchdog.measure(*self._state_source.arm_state())

    def _update_scene(self, controller: ArmController) -> None:
        held, before = self._state_source.held_joints(), self._held.joint_positions
        if any(abs(q - before.get(name, math.inf)) > _HELD_JOINT_STEP for name, q in held.items()):
            self._held = Scene(joint_positions=held)
        known, perceived = self._state_source.scenes()
        if (parts := [known, self._goal_scene, self._held, perceived]) != self._scene_parts:
            stated = known.updated(self._goal_scene).updated(self._held)
            controller.set_scene(stated.updated(perceived))
            self._stated_scene, self._scene_parts = stated, parts

    def _exchange_routes(self, controller: ArmController) -> None:
        answer = self._routes.answer()
        if isinstance(answer, str):
            controller.no_route(answer)
        elif answer is not None and not controller.ending:
            controller.set_route(answer)
        if request := controller.route_request():
            self._routes.ask(request, self._stated_scene)  # the planner has the field already

    def _brake_for(self, error: Exception) -> None:
        ending = _ending_of(error)
        self.brake(ending.outcome, ending.message)
        if ending.outcome is Outcome.REFLEX and (controller := self._active_controller):
            # A reflex explains any fault before it, and its name may come late.
            controller.ending = ending

    def _finish_goal(self, ending: Ending) -> None:
        self._routes.cancel()
        if self._on_done:
            self._on_done(ending)
            self._on_done = None


def _may_pass(error: Exception) -> bool:
    is_passing = isinstance(error, NotReadyError) and error.may_pass
    return is_passing or isinstance(error, StaleFieldError)


def _ending_of(error: Exception) -> Ending:
    if isinstance(error, NotReadyError):
        return error.ending
    if isinstance(error, StaleFieldError):
        return Ending(Outcome.FIELD_STALE, str(error))
    if isinstance(error, InputError):
        return Ending(Outcome.BAD_INPUT, str(error))
    logging.getLogger(__name__).error("the controller failed", exc_info=error)
    return Ending(Outcome.INTERNAL_ERROR, repr(error))
