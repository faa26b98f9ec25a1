"""All five nodes for ten minutes, with random goals, concurrent calls and unreliable clouds."""

import heapq
import itertools
import time
from collections import Counter
from typing import Any

import numpy as np
import psutil
from rclpy.action.client import ActionClient
from sensor_msgs.msg import PointCloud2
from tt_motion import action, msg, srv

from benchmarks.oracle import FR3_URDF, MeshOracle
from benchmarks.table import print_table
from examples.demo.system import NODES, TCP, System
from tt_core import TtMotionError
from tt_robot import Box, CollisionChecker, Constraints, Request, Scene, make_pose
from tt_robot.geometry.arrays import Floats
from tt_ros.messages.conversions import request_message
from tt_ros.runtime.topics import NEWEST

# Thin toward the camera, since what one camera cannot see of an object counts as free.
_PLATE = Box((0.01, 0.16, 0.16), pose=make_pose((0.55, 0.0, 0.4)))
_TOOL_BOX = np.array([(0.2, -0.6, 0.12), (0.7, 0.6, 0.7)])
_CALLERS, _CALL_PAUSE_S, _DEADLOCK_S = 3, 1.0, 60.0
_DROPPED, _LATE, _LATEST_S = 0.15, 0.15, 1.0
_BLACKOUT_S, _BLACKOUT_EVERY_S = 4.0, 60.0
_JUDGE_STEP_RAD, _MOST_GROWTH = 0.005, 0.02


class _Soak(System):
    """The demo's system, at half speed, with the camera's clouds led through this process."""

    def __init__(self) -> None:
        perception = NODES["ttsdf_perception.node"] | {"cloud_topics": ["unreliable_points"]}
        controller = NODES["ttmpc_controller.node"] | {"velocity_scale": 0.5}
        super().__init__(
            NODES | {"ttsdf_perception.node": perception, "ttmpc_controller.node": controller}
        )
        self.rng, self.counts = np.random.default_rng(0), Counter[tuple[str, str]]()
        self.visited: list[Floats] = []
        self.began_s, self.slowest_s = np.inf, 0.0
        self._delayed: list[tuple[float, int, bytes]] = []
        self._order = itertools.count()

    def connect(self) -> None:
        super().connect()
        node = self.node
        self._clouds = node.create_publisher(PointCloud2, "unreliable_points", 1)
        node.create_subscription(PointCloud2, "points", self._drop_or_delay, NEWEST, raw=True)
        node.create_timer(0.02, self._deliver)
        self._reach = ActionClient(node, action.Reach, "tt_controller/reach")
        self._services = {
            kind: node.create_client(kind, f"tt_planner/{name}")
            for kind, name in ((srv.PlanMotion, "plan"), (srv.SolveIk, "solve_ik"))
        }
        self._free = CollisionChecker(self.robot, self.world)

    @property
    def world(self) -> Scene:
        return self.cell.updated(Scene({"plate": [_PLATE]}))

    def note_position(self, q: Floats) -> None:
        super().note_position(q)
        self.visited.append(q)

    def caller(self) -> Any:
        """Yields what it waits for: a future, or a time."""
        while True:
            kind = list(self._services)[self.rng.integers(2)]
            call = kind.Request(request=self._request(), solutions=int(self.rng.integers(1, 4)))
            if is_malformed := self.rng.random() < 0.1:
                call.scene.world.collision_objects = [msg.CollisionObject(id="shapeless")]
            asked_s, reply = time.monotonic(), self._services[kind].call_async(call)
            yield reply
            self.slowest_s = max(self.slowest_s, time.monotonic() - asked_s)
            self.counts["bad calls" if is_malformed else "calls", reply.result().status] += 1
            yield time.monotonic() + self.rng.exponential(_CALL_PAUSE_S)

    def driver(self) -> Any:
        """Sends goals, of which some are cancelled and some replaced on the way."""
        while True:
            sent = self._reach.send_goal_async(action.Reach.Goal(request=self._request()))
            yield sent
            done, fate = sent.result().get_result_async(), self.rng.random()
            done.add_done_callback(
                lambda f: self.counts.update([("goals", f.result().result.status)])
            )
            if fate < 0.25:
                yield time.monotonic() + self.rng.uniform(0.2, 2.0)
            if fate < 0.1:
                yield sent.result().cancel_goal_async()
            if not 0.1 <= fate < 0.25:
                yield done
                yield time.monotonic() + 0.3

    def _request(self) -> Any:
        """To a free configuration that has the tool in the camera's view, or to its pose."""
        while True:
            q = np.clip(self.rng.normal(self.robot.rest, 0.6), *self.robot.limits.reachable)
            pose = self.kinematics.pose(q, TCP)
            is_in_view = np.array_equal(pose[:3, 3], pose[:3, 3].clip(*_TOOL_BOX))
            if is_in_view and self._free.clearance(q, 0.01)[0] >= 0.01:
                break
        goals = Constraints.at_joints(self.robot.named(q)), Constraints.at_pose(TCP, pose)
        return request_message(Request([goals[self.rng.integers(2)]], time_limit_s=1.0))

    def _drop_or_delay(self, cloud: bytes) -> None:
        now_s, chance = time.monotonic(), self.rng.random()
        running_s = now_s - self.began_s
        is_dark = running_s > 0 and -running_s % _BLACKOUT_EVERY_S < _BLACKOUT_S
        fate = "dropped" if is_dark or chance < _DROPPED else "on time"
        fate = "late" if fate == "on time" and chance > 1 - _LATE else fate
        self.counts["clouds", fate] += 1
        if fate != "dropped":
            delay_s = self.rng.uniform(0, _LATEST_S) * (fate == "late")
            heapq.heappush(self._delayed, (now_s + delay_s, next(self._order), cloud))

    def _deliver(self) -> None:
        while self._delayed and self._delayed[0][0] <= time.monotonic():
            self._clouds.publish(heapq.heappop(self._delayed)[2])


def run(quick: bool) -> None:
    """Ends with an error after a contact, a broken limit, a missing answer or growing memory."""
    duration_s = 70.0 if quick else 600.0
    with _Soak() as soak:
        soak.show_to_camera(_PLATE)
        soak.wait(3.0)
        resident_mb = _exercise(soak, duration_s)
    for what in "goals", "calls", "bad calls", "clouds":
        counts = {status: n for (kind, status), n in soak.counts.most_common() if kind == what}
        print(f"{what}: {', '.join(f'{n} {status}' for status, n in counts.items())}")
    print(f"The slowest call took {soak.slowest_s:.2f} s. No limit was broken.")

    # The first third fills the caches, which are bounded.
    _, middle, last = (np.median(part, 0) for part in np.array_split(resident_mb, 3))
    rows = zip(NODES, resident_mb[0], middle, last, strict=True)
    names = "node", "at the start", "second third", "last third"
    print_table("Resident MB", [dict(zip(names, row, strict=True)) for row in rows])
    contacts, judged = _count_contacts(soak)
    print(f"{contacts} contacts of the meshes in {judged} configurations.")

    failures = {
        "the arm touched something": contacts,
        "memory grew": (last > (1 + _MOST_GROWTH) * middle).any(),
        "a node failed": any(status == "internal_error" for _, status in soak.counts),
        "a bad call was answered": soak.counts["bad calls", "solved"],
        "no goal was reached": not soak.counts["goals", "reached"],
    }
    if any(failures.values()):
        raise TtMotionError("; ".join(filter(failures.__getitem__, failures)))


def _exercise(soak: _Soak, duration_s: float) -> Floats:
    """Each node's resident megabytes, every few seconds."""
    soak.began_s, samples = time.monotonic(), []

    def sampler() -> Any:
        while True:
            samples.append([psutil.Process(p.pid).memory_info().rss / 1e6 for p in soak.processes])
            yield time.monotonic() + 5.0

    actors = [sampler(), soak.driver(), *(soak.caller() for _ in range(_CALLERS))]
    waits = dict.fromkeys(actors, (0.0, soak.began_s))

    def advance() -> bool:
        now_s = time.monotonic()
        for actor, (awaited, since_s) in waits.items():
            if awaited <= now_s if isinstance(awaited, float) else awaited.done():
                waits[actor] = next(actor), now_s
            elif now_s - since_s > _DEADLOCK_S:
                raise TtMotionError(f"the {actor.__name__} got no answer in {_DEADLOCK_S:g} s")
        return now_s > soak.began_s + duration_s

    soak.until(advance, timeout_s=np.inf)
    return np.array(samples)


def _count_contacts(soak: _Soak) -> tuple[int, int]:
    """Along all the joint states, by Pinocchio."""
    visited, oracle = np.array(soak.visited), MeshOracle(soak.robot, soak.world, FR3_URDF)
    arc = np.append(0.0, np.linalg.norm(np.diff(visited, axis=0), axis=1).cumsum())
    arc_samples = np.arange(0, arc[-1], _JUDGE_STEP_RAD)
    path = np.column_stack([np.interp(arc_samples, arc, joint) for joint in visited.T])
    return sum(map(oracle.collides, path)), len(path)
