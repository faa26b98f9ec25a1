"""The recent positions of each joint, from one or several publishers."""

import bisect
import math
import struct
import threading
import time
from collections import deque
from collections.abc import Iterator

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from sensor_msgs.msg import JointState

from tt_robot import Robot
from tt_robot.geometry.arrays import Floats
from tt_ros.runtime.polling import PolledSubscription

_HISTORY = 1000  # states per joint
_QUEUE = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
_POLL_PERIOD_S = 0.1
_SPACING_NS = 20_000_000  # a line between states this far apart is off by 0.5 mrad at 10 rad/s²


class JointStateListener:
    """Records joint states. It subscribes best effort, which matches any publisher.

    Every method sees the newest states. Of a fast stream, only some of the older ones are kept.
    """

    def __init__(self, node: Node, robot: Robot, is_read_often: bool = False) -> None:
        self._clock, self._robot, self._lock = node.get_clock(), robot, threading.Lock()
        self._history: dict[str, deque[tuple[int, float]]] = {}
        self._non_finite: tuple[float, str] = -math.inf, ""
        self._arm, self._gripper = (
            PolledSubscription(node, JointState, topic, _QUEUE)
            for topic in ("joint_states", "gripper/joint_states")
        )
        self.topic: str = self._arm.subscription.topic_name
        if not is_read_often:  # so that no reader finds a long queue
            node.create_timer(_POLL_PERIOD_S, self._poll)

    def positions(self, max_age_s: float) -> dict[str, float]:
        """Return the latest positions, without the planned joints that are older than `max_age_s`.

        Other joints, such as fingers, are often published rarely, so they never expire.
        """
        self._poll()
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
        self._poll()
        with self._lock:
            known = (self._history[n] for n in self._robot.joint_names if n in self._history)
            return min((states[-1][0] for states in known), default=0)

    def non_finite(self, within_s: float) -> str:
        """Return a planned joint whose position was lately dropped as not finite, or ""."""
        self._poll()
        received_s, name = self._non_finite
        return name if time.monotonic() - received_s < within_s else ""

    def newest(self) -> tuple[int, Floats] | None:
        """The planned joints' last positions, and the oldest stamp among them."""
        self._poll()
        with self._lock:
            if not self._history.keys() >= set(self._robot.joint_names):
                return None
            stamps, q = zip(*(self._history[n][-1] for n in self._robot.joint_names), strict=True)
        return min(stamps), np.array(q)

    def positions_at(self, stamp_ns: int, max_gap_s: float) -> dict[str, float] | None:
        """Interpolate the positions. None unless each planned joint has a state near both sides."""
        self._poll()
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
                wraps = self._robot.joints[name].kind == "continuous"
                change = math.remainder(q1 - q0, math.tau) if wraps else q1 - q0
                positions[name] = q0 + change * (stamp_ns - t0) / max(t1 - t0, 1)
        return positions if positions.keys() >= set(self._robot.joint_names) else None

    def _poll(self) -> None:
        with self._lock:
            for source in self._arm, self._gripper:
                for serialized in _thinned(source.take_serialized()):
                    state = deserialize_message(serialized, JointState)
                    if source is self._gripper:
                        state.name = [self._finger_named(name) for name in state.name]
                    self._record(state)

    def _finger_named(self, name: str) -> str:
        """Franka's gripper node leaves the arm's prefix off its joints' names."""
        joints, planned = self._robot.joints, self._robot.joint_names
        matches = [own for own in joints if own.endswith(f"_{name}") and own not in planned]
        return matches[0] if name not in joints and len(matches) == 1 else name

    def _record(self, state: JointState) -> None:
        if len(state.name) != len(state.position):
            return
        stamp_ns = Time.from_msg(state.header.stamp).nanoseconds or self._clock.now().nanoseconds
        for name, position in zip(state.name, state.position, strict=True):
            if name in self._robot.joint_names and not math.isfinite(position):
                self._non_finite = time.monotonic(), name
            elif name in self._robot.joints and math.isfinite(position):
                states = self._history.setdefault(name, deque(maxlen=_HISTORY))
                if states and stamp_ns < states[-1][0]:  # time went back, as in a replay
                    states.clear()
                states.append((stamp_ns, position))


def _thinned(messages: list[bytes]) -> Iterator[bytes]:
    """Yield, in order, each publisher's newest message, and older ones that are spaced out."""
    later_ns: dict[tuple[int, bytes], int] = {}
    kept = []
    for message in reversed(messages):
        stamp_ns, publisher = _stamp_and_publisher(message)
        if abs(later_ns.get(publisher, math.inf) - stamp_ns) >= _SPACING_NS:
            later_ns[publisher] = stamp_ns
            kept.append(message)
    return reversed(kept)


def _stamp_and_publisher(message: bytes) -> tuple[int, tuple[int, bytes]]:
    """Read a JointState's CDR only this far. A publisher is known by size and first joint."""
    order = "<" if message[1] & 1 else ">"
    seconds, nanoseconds, frame_size = struct.unpack_from(f"{order}iII", message, 4)
    names_at = 16 + 4 * math.ceil(frame_size / 4)
    count, size = struct.unpack_from(f"{order}II", message, names_at)
    first_name = message[names_at + 8 : names_at + 8 + size] if count else b""
    return seconds * 10**9 + nanoseconds, (len(message), first_name)
