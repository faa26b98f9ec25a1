"""A hundred random table tops, each seen by one noisy camera, judged on the true shapes."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tt_robot import Constraints, Grasp, Scene, SequenceRequest, Stop, StraightMove, make_pose
from tt_robot.problem.handled_objects import after_grasp
from ttmpc_controller import ArmController, simulate

from support.arms import READY, TCP, move, named
from support.oracle import Oracle
from support.table_top import CAN_HEIGHT_M, CAN_RADIUS_M, points_inside, random_table_top

pytestmark = pytest.mark.slow

SEEDS = range(100)
FINGERS = frozenset({"panda_leftfinger", "panda_rightfinger"})
CLOSED = {"panda_finger_joint1": CAN_RADIUS_M}


def pointing_down_at(position):
    return Constraints.at_pose(TCP, make_pose(position, (1, 0, 0, 0)), 0, (0, 0, math.pi))


def execute(robot, scene, trajectory):
    """Return whether the controller arrives along a planned route, and where it has been."""
    start, end = trajectory.positions[[0, -1]]
    controller = ArmController(robot, start, scene)
    controller.reach(move(robot, start, end), trajectory.positions)
    done = simulate(controller)
    return done.ok, done.trajectory.sample(np.arange(0, done.trajectory.duration_s, 0.005))


def lowest_way_into(shape, planner, scene):
    """Plan as far down toward the middle of a shape's far half as the planner will go."""
    x, y, _ = shape.pose[:3, 3] - (min(shape.half_size[:2]) / 2, 0, 0)
    trajectory = None
    for z in np.arange(0.39, 0.02, -0.02):
        result = planner.plan(move(planner.robot, READY, pointing_down_at((x, y, z))), scene)
        if result.ok:
            trajectory = result.solutions[0].trajectory
        elif trajectory:
            break
    return trajectory


def test_no_object_reads_as_hollow_and_no_executed_motion_touches_one(panda, planner):
    arrivals = 0
    for seed in SEEDS:
        rng = np.random.default_rng(seed)
        table_top = random_table_top(rng)
        seen = table_top.perceived(panda, rng, known=["table"] * (seed % 2))
        shapes, (field,) = [shape for (shape,) in table_top.objects.values()], seen.objects["field"]
        for shape in shapes:
            assert field.distance(points_inside(shape, rng)).max() <= 0, seed
        largest = max(shapes, key=lambda shape: math.prod(shape.half_size))
        if trajectory := lowest_way_into(largest, planner, seen):
            has_arrived, path = execute(panda, seen, trajectory)
            assert not any(map(Oracle(panda, table_top.scene).collides, path)), seed
            arrivals += has_arrived
    assert arrivals >= 95


def is_can_picked(robot, planner, table_top, seen):
    x, y, _ = table_top.objects["can"][0].pose[:3, 3]
    stop = Stop(
        [pointing_down_at((x, y, CAN_HEIGHT_M - 0.025))],
        approach=StraightMove((0, 0, -1), 0.1),
        retreat=StraightMove((0, 0, 1), 0.15),
        attach=Grasp("can", "panda_hand", FINGERS),
        support="table",
        joint_positions=CLOSED,
    )
    result = planner.plan_sequence(SequenceRequest([stop], named(robot, READY)), seen)
    if not result.ok:
        return False
    (legs,) = result.solutions[0].legs
    T_base_hand = robot.kinematics().pose(legs.retreat.positions[0], "panda_hand")

    def touching(scene):
        return scene.updated(Scene(allowed_pairs=stop.allowed_contacts(scene)))

    def holding(scene):
        held = after_grasp(touching(scene), stop.attach, T_base_hand)
        return replace(held, joint_positions=CLOSED)

    for trajectory, believed, true in (
        (legs.transit, seen, table_top.scene),
        (legs.approach, touching(seen), table_top.scene),
        (legs.retreat, holding(seen), holding(table_top.scene)),
    ):
        has_arrived, path = execute(robot, believed, trajectory)
        assert not any(map(Oracle(robot, true).collides, path))
        if not has_arrived:
            return False
    return True


def test_a_known_can_is_picked_from_among_unknown_objects(panda, planner):
    failed = []
    for seed in SEEDS:
        rng = np.random.default_rng([1, seed])
        table_top = random_table_top(rng, with_can=True)
        seen = table_top.perceived(panda, rng, known=["table", "can"])
        if not is_can_picked(panda, planner, table_top, seen):
            failed.append(seed)
    assert len(failed) <= 5, failed
