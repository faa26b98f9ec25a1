"""Progress toward a goal, which decides when to ask for a route or give up."""

import math

from ttmpc_controller.options import ControllerOptions

_MAX_ROUTES = 8  # per goal, or routes that all lead into the same trap would never end
_PROGRESS_SHARE = 0.03  # of the distance that full speed covers in `patience_s`
_NEAR_SHARE = 0.5  # near the goal, this share of what is left counts as progress too


class Progress:
    """Tracks the distance that remains to one goal. Times are the controller's."""

    def __init__(self, options: ControllerOptions, full_speed: float, time_s: float) -> None:
        self._options, self._step_rad = options, _PROGRESS_SHARE * full_speed * options.patience_s
        self._best_rad, self._progress_s, self._asked_s, self._routes = math.inf, time_s, time_s, 0

    def update(self, remaining_rad: float, time_s: float) -> None:
        """Record the distance after a step. Staying on the goal counts as progress."""
        if remaining_rad <= max(self._best_rad - self._step_rad, self._best_rad * _NEAR_SHARE):
            self._best_rad, self._progress_s, self._asked_s = remaining_rad, time_s, time_s
        if remaining_rad == 0:  # a moving target is one goal, and may need routes for ever
            self._routes = 0

    def goal_moved(self, distance_rad: float) -> None:
        """Allow for a goal's motion, so that keeping up with it counts as progress."""
        self._best_rad += distance_rad

    def goal_jumped(self, time_s: float) -> None:
        """Start again, because a moving target has changed to another IK branch."""
        self._best_rad, self._progress_s, self._asked_s, self._routes = math.inf, time_s, time_s, 0

    def rerouted(self) -> None:
        """Count a new route, along which the remaining distance is measured from now on."""
        self._routes += 1
        self._best_rad = math.inf

    def want_route(self) -> None:
        """Make a route due at once, whatever the progress."""
        self._asked_s = self._progress_s = -math.inf

    def asks_for_route(self, time_s: float) -> bool:
        """Return True once per `patience_s` without progress, up to the limit on routes."""
        waited_s = time_s - max(self._progress_s, self._asked_s)
        if waited_s < self._options.patience_s or self._routes >= _MAX_ROUTES:
            return False
        self._asked_s = time_s if self._progress_s > -math.inf else math.inf
        return True

    def gives_up(self, time_s: float) -> bool:
        """Whether there has been no progress for `give_up_s`."""
        return time_s - self._progress_s > self._options.give_up_s
