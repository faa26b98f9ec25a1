"""Routes from the planner node, asked for without waiting."""

import time
from typing import Any

from rclpy.node import Node
from tt_motion import srv

from tt_robot import Request, Robot, Scene
from tt_robot.geometry.arrays import Floats
from tt_ros.messages.conversions import request_message, scene_message
from tt_ros.messages.trajectories import waypoint_states

_TRANSPORT_S = 2.0  # allowed beyond the request's own time limit


class RouteClient:
    """The goal manager's `RouteSource`. It has at most one pending request."""

    def __init__(self, node: Node, robot: Robot) -> None:
        self._client, self._robot = node.create_client(srv.PlanMotion, "tt_planner/route"), robot
        self._future: Any = None
        self._deadline_s, self._requests_sent = 0.0, 0

    @property
    def is_available(self) -> bool:
        """Whether the planner node is there."""
        return self._client.service_is_ready()

    def ask(self, request: Request, scene: Scene) -> None:
        """Ask for a route. Each request has a new seed, so that it can give another route."""
        self.cancel()
        if self.is_available:
            call = srv.PlanMotion.Request(
                scene=scene_message(scene),
                request=request_message(request),
                seed=self._requests_sent,
            )
            self._future, self._requests_sent = (
                self._client.call_async(call),
                self._requests_sent + 1,
            )
            self._deadline_s = time.monotonic() + request.time_limit_s + _TRANSPORT_S

    def answer(self) -> Floats | str | None:
        """Return waypoints × joints, or why there are none, once per request. Otherwise None."""
        if self._future is None or not (self._future.done() or time.monotonic() > self._deadline_s):
            return None
        reply = self._future.result()
        self.cancel()
        if reply is None:
            return "the planner did not answer in time"
        if not reply.ok:
            return reply.message
        return waypoint_states(reply.solutions[0].trajectory, self._robot.joint_names)[1][:, 0]

    def cancel(self) -> None:
        """Drop the pending request."""
        if self._future is not None:
            self._client.remove_pending_request(self._future)
            self._future = None
