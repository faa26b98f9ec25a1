"""Blended tool paths against a single plan, and replanning from states of a moving arm."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.table import print_table
from tt_robot import Constraints, Request, SequenceRequest, Stop, load_robot, make_pose, read_scene
from tt_robot.collision.capsule_guard import depths_in_capsules_m
from tt_robot.resources import bundled
from ttgo_planner import Planner

_TOOL = "panda_hand_tcp"


def run(quick: bool) -> None:
    """Print both tables, for the Panda in the bundled cell."""
    planner = Planner(load_robot("panda"))
    planner.warm_up()
    print_table("A circle of 10 cm radius as blended lines", _circles(planner, 5 if quick else 25))
    print_table("Starts on motions at full speed", [_replans(planner, 20 if quick else 1500)])


def _at(angle_rad: float) -> Constraints:
    position = 0.35 + 0.1 * np.cos(angle_rad), 0.1 * np.sin(angle_rad), 0.3
    return Constraints.at_pose(_TOOL, make_pose(position, (1, 0, 0, 0)))


def _circles(planner: Planner, repeats: int) -> list[dict[str, object]]:
    def median_ms(solve: Callable[[], bool]) -> float:
        marks = [time.process_time()]
        marks += [time.process_time() for _ in range(repeats) if solve()]
        return 1e3 * float(np.median(np.diff(marks))) if len(marks) > repeats else np.nan

    robot = planner.robot
    scene, reach = read_scene(bundled("config/shelf_cell.yaml"), robot), Request([_at(0)])
    reach = replace(reach, start=robot.rest_positions)
    single_ms = median_ms(lambda: planner.plan(reach, scene).ok)
    start = robot.named(planner.plan(reach, scene).solutions[0].trajectory.positions[-1])
    rows: list[dict[str, object]] = [{"request": "one free plan to the circle", "ms": single_ms}]
    for count in 10, 100, 1000:
        angles = np.linspace(0, 2 * np.pi, count + 1)[1:]
        stops = [Stop([_at(angle)], motion="linear", blend_radius_m=0.008) for angle in angles]
        request = SequenceRequest(stops, start)
        ms = median_ms(lambda: planner.plan_sequence(request, scene).ok)  # noqa: B023
        rows.append({"request": f"{count} waypoints", "ms": ms, "single plans": ms / single_ms})
    return [{"single plans": 1.0} | row for row in rows]


def _replans(planner: Planner, count: int) -> dict[str, object]:
    """Each start is a random instant of a planned motion, and gets a new random goal."""
    robot, rng = planner.robot, np.random.default_rng(0)
    scene, statuses = read_scene(bundled("config/shelf_cell.yaml"), robot), Counter[str]()
    times_ms, saved_s = [], []

    def random_goal() -> list[Constraints]:
        return [Constraints.at_joints(robot.named(rng.uniform(*robot.limits.reachable)))]

    while statuses.total() < count:
        first, goal = (
            planner.plan(Request(random_goal(), robot.rest_positions), scene),
            random_goal(),
        )
        if not (first.ok and planner.plan(Request(goal, robot.rest_positions), scene).ok):
            continue
        motion = first.solutions[0].trajectory
        at_s = rng.uniform(0, motion.duration_s)
        q, v, a = (robot.named(motion.sample(at_s, order)) for order in range(3))
        result = planner.plan(Request(goal, q, start_velocities=v, start_accelerations=a), scene)
        ends_inside = not result.ok and depths_in_capsules_m(robot, motion.positions[-1])[0] > 0
        statuses[result.status.value + (", bound for the capsules" if ends_inside else "")] += 1
        if result.ok and (resting := planner.plan(Request(goal, q), scene)).ok:
            times_ms.append((1e3 * result.planning_time_s, 1e3 * resting.planning_time_s))
            durations_s = [one.solutions[0].trajectory.duration_s for one in (result, resting)]
            saved_s.append(durations_s[0] - durations_s[1])
    moving_ms, resting_ms = np.median(times_ms, axis=0).tolist()
    return {
        **statuses,
        "median ms": moving_ms,
        "from rest there": resting_ms,
        "median s longer than from rest": float(np.median(saved_s)),
    }
