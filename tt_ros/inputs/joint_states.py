"""The recent positions of each joint, from one or several publishers."""

import bisect
import math
import threading
import time
from collections import deque

import numpy as np
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from sensor_msgs.msg import JointState

from tt_robot import Robot
from tt_robot.geometry.arrays import Floats

_HISTORY = 2000  # states per joint: two seconds of a Franka's


class JointStateListener:
    """Records joint states. It subscribes best effort, which matches any publisher."""

    def __init__(self, node: Node, robot: Robot) -> None:
        self._clock, self._robot, self._lock = node.get_clock(), robot, threading.Lock()
        self._history: dict[str, deque[tuple[int, float]]] = {}
        self._non_finite: tuple[float, str] = -math.inf, ""
        for topic in "joint_states", "gripper/joint_states":
            node.create_subscription(JointState, topic, self._receive, qos_profile_sensor_data)

    def positions(self, max_age_s: float) -> dict[str, float]:
        """Return the latest positions, without the planned joints that are older than `max_age_s`.

        Other joints, such as fingers, are often published rarely, so they never expire.
        """
        oldest_ns = self._clock.now().nanoseconds - max_age_s * 1e9
        with self._lock:
            latest = {name: states[-1] for name, states in self._history.items()}
        return {
            name: position
            for name, (stamp_ns, position) in latest.items()
            if stamp_ns >= oldest_ns or name not in self._robot.joint_names
        }

    def newest_stamp_ns(self) -> int:
        """The latest time up to which all planned joints that have been heard of are known."""
        with self._lock:
            known = (self._history[n] for n in self._robot.joint_names if n in self._history)
            return min((states[-1][0] for states in known), default=0)

    def non_finite(self, within_s: float) -> str:
        """Return a planned joint whose position was lately dropped as not finite, or ""."""
        received_s, name = self._non_finite
        return name if time.monotonic() - received_s < within_s else ""

    def newest(self) -> tuple[int, Floats] | None:
        """The planned joints' last positions, and the oldest stamp among them."""
        with self._lock:
            if not self._history.keys() >= set(self._robot.joint_names):
                return None
            stamps, q = zip(*(self._history[n][-1] for n in self._robot.joint_names), strict=True)
        return min(stamps), np.array(q)

    def positions_at(self, stamp_ns: int, max_gap_s: float) -> dict[str, float] | None:
        """Interpolate the positions. None unless each planned joint has a state near both sides."""
        positions, gap_ns = {}, max_gap_s * 1e9
        with self._lock:
            histories = {name: list(states) for name, states in self._history.items()}
        for name, states in histories.items():
            k = bisect.bisect_left(states, (stamp_ns, -math.inf))
            (t1, q1), exact = (
                states[min(k, len(states) - 1)],
                k < len(states) and states[k][0] == stamp_ns,
            )
            t0, q0 = (t1, q1) if exact else states[max(k - 1, 0)]
            if (
                stamp_ns - gap_ns <= t0 <= stamp_ns <= t1 <= stamp_ns + gap_ns
                or name not in self._robot.joint_names
            ):
                positions[name] = q0 + (q1 - q0) * (stamp_ns - t0) / max(t1 - t0, 1)
        return positions if positions.keys() >= set(self._robot.joint_names) else None

    def _receive(self, state: JointState) -> None:
        if len(state.name) != len(state.position):
            return
        stamp_ns = Time.from_msg(state.header.stamp).nanoseconds or self._clock.now().nanoseconds
        with self._lock:
            for name, position in zip(state.name, state.position, strict=True):
                if name in self._robot.joint_names and not math.isfinite(position):
                    self._non_finite = time.monotonic(), name
                elif name in self._robot.joints and math.isfinite(position):
                    states = self._history.setdefault(name, deque(maxlen=_HISTORY))
                    if states and stamp_ns < states[-1][0]:  # time went back, as in a replay
                        states.clear()
                    states.append((stamp_ns, position))
