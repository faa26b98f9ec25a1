"""What a call through the planner node's service adds to the planning time."""

import gc
import tempfile
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
import yaml
from rclpy.executors import SingleThreadedExecutor
from std_srvs.srv import Trigger
from tt_motion import srv

from benchmarks.table import print_table
from tt_robot import Box, CollisionChecker, Constraints, Request, Scene, load_robot, make_pose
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
    node, executor, rows = rclpy.create_node("service_benchmark"), SingleThreadedExecutor(), []
    executor.add_node(node)
    plan = node.create_client(srv.PlanMotion, "tt_planner/plan")
    empty = node.create_client(Trigger, "tt_planner/forget_objects")

    def timed(client: Any, request: Any) -> tuple[float, Any]:
        began = time.perf_counter()
        future = client.call_async(request)
        while not future.done() and time.perf_counter() < began + _ANSWER_S:
            executor.spin_once(_ANSWER_S)  # `spin_until_future_complete` gets slower with each call
        return time.perf_counter() - began, future.result()

    with node_process("ttgo_planner.node", *arguments) as process:
        wait_for_service(plan, process, _START_S)
        for name, requests in calls.items():
            answers = (timed(plan, request) for request in requests)
            times = 1e3 * np.array([(s, reply.planning_time) for s, reply in answers if reply.ok])
            added, idle = (
                times[:, 0] - times[:, 1],
                [timed(empty, Trigger.Request()) for _ in requests],
            )
            row: dict[str, object] = {
                "scene": name,
                "solved": f"{len(times)}/{len(requests)}",
                "median planning": float(np.median(times[:, 1])),
                "median added": float(np.median(added)),
                "p95 added": float(np.percentile(added, 95)),
                "an empty call": 1e3 * float(np.median([s for s, _ in idle])),
            }
            rows.append(row)
    node.destroy_node()
    return rows
