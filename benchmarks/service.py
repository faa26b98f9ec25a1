"""What a call through the planner node's service adds to the planning time."""

import gc
import tempfile
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor
from rclpy.serialization import serialize_message
from tt_motion import srv

from benchmarks.table import print_table
from tt_robot import Box, CollisionChecker, Constraints, Request, Scene, load_robot, make_pose
from tt_robot.geometry.arrays import Floats
from tt_ros.messages.conversions import request_message, scene_message
from tt_ros.runtime.processes import keep_dds_local, node_process, wait_for_service

_SHAPES, _CALLS, _SIZE_M = 20, 200, (0.06, 0.06, 0.12)
_START_S, _ANSWER_S = 600.0, 30.0


def run(quick: bool) -> None:
    """Print the round trip less `planning_time`, for each way to give the scene."""
    robot, rng = load_robot("panda"), np.random.default_rng(0)
    places = rng.uniform((0.4, -0.6, 0.0), (0.8, 0.6, 0.4), (_SHAPES, 3))
    checker, limits = CollisionChecker(robot, _boxes_at(places)), robot.limits
    goals = rng.uniform(limits.lower, limits.upper, (4 * _CALLS, len(limits.lower)))
    goals = goals[~checker.in_collision(goals)][: _CALLS // (5 if quick else 1)]
    rest = Request([Constraints.at_joints(robot.named(robot.rest))], robot.named(robot.rest))
    requests = [
        request_message(replace(rest, goals=[Constraints.at_joints(robot.named(q))])) for q in goals
    ]
    held = [srv.PlanMotion.Request(request=one) for one in requests]
    same, new = (
        [
            srv.PlanMotion.Request(
                request=one, scene=scene_message(_boxes_at(places + shift_m * k))
            )
            for k, one in enumerate(requests)
        ]
        for shift_m in (0.0, 1e-6)
    )
    keep_dds_local()
    rclpy.init()
    gc.freeze()
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder) / "scene.yaml").write_text(_scene_text(places), encoding="utf-8")
        rows = _rows({"held by the node": held}, "-p", f"scene:={file}")
    rows += _rows({"the same in each call": same, "new in each call": new})
    print_table(f"Milliseconds for a scene of {_SHAPES} boxes, from a Python client", rows)


def _boxes_at(places: np.ndarray) -> Scene:
    return Scene({f"box {k}": [Box(_SIZE_M, pose=make_pose(at))] for k, at in enumerate(places)})


def _scene_text(places: np.ndarray) -> str:
    box = [{"type": "box", "dimensions": list(_SIZE_M)}]
    objects = [
        {"id": f"box {k}", "primitives": box, "pose": {"position": at}}
        for k, at in enumerate(places.tolist())
    ]
    return yaml.safe_dump({"world": {"collision_objects": objects}})


def _rows(calls: dict[str, list[Any]], *arguments: str) -> list[dict[str, object]]:
    """Send each request to the planner, and then to a node that only replays its reply."""
    rows: list[dict[str, object]] = []
    for name, requests in calls.items():
        trips_ms, replies = _round_trips("ttgo_planner.node", "tt_planner", arguments, requests)
        planning_ms = 1e3 * np.array([reply.planning_time for reply in replies])
        with tempfile.TemporaryDirectory() as folder:
            for k, reply in enumerate(replies):
                (Path(folder) / f"{k:06}").write_bytes(serialize_message(reply))
            replay = "benchmarks.replaying_node", "replay", ("-p", f"folder:={folder}")
            bare_ms = _round_trips(*replay, requests)[0]
        rows.append(
            {
                "scene": name,
                "solved": f"{sum(reply.ok for reply in replies)}/{len(requests)}",
                "median planning": float(np.median(planning_ms)),
                "median added": float(np.median(trips_ms - planning_ms)),
                "p95 added": float(np.percentile(trips_ms - planning_ms, 95)),
                "rclpy and DDS alone": float(np.median(bare_ms)),
            }
        )
    return rows


def _round_trips(
    module: str, server: str, arguments: Sequence[str], requests: Sequence[Any]
) -> tuple[Floats, list[Any]]:
    """Start a node, and return the milliseconds that each call takes, and its reply."""
    node, executor = rclpy.create_node("service_benchmark"), SingleThreadedExecutor()
    executor.add_node(node)
    client, trips_s, replies = node.create_client(srv.PlanMotion, f"{server}/plan"), [], []
    with node_process(module, *arguments) as process:
        wait_for_service(client, process, _START_S)
        for request in requests:
            began = time.perf_counter()
            future = client.call_async(request)
            while not future.done() and time.perf_counter() < began + _ANSWER_S:
                executor.spin_once(_ANSWER_S)  # `spin_until_future_complete` slows with each call
            trips_s.append(time.perf_counter() - began)
            replies.append(future.result())
            gc.freeze()  # or collections would walk all the replies so far
    node.destroy_node()
    return 1e3 * np.array(trips_s), replies
