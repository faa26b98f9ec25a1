from dataclasses import replace

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import (
    Attachment,
    Constraints,
    Grasp,
    Scene,
    SequenceRequest,
    Stop,
    StraightMove,
    make_pose,
    read_sequence,
)
from tt_robot.geometry.transforms import inverse
from ttgo_planner import Status

from support.arms import READY, TCP, move, named
from support.oracle import Oracle
from support.paths import PICK_AND_PLACE

DOWN = make_pose((0.4, -0.2, 0.2), (1, 0, 0, 0))


def sequence(robot, *stops):
    return SequenceRequest(stops, named(robot, READY), time_limit_s=60)


def test_pick_place_and_return(planner, panda, cell):
    request = replace(read_sequence(PICK_AND_PLACE, panda, cell), time_limit_s=120)
    (motion,) = planner.plan_sequence(request, cell).solutions
    trajectory, (picked, placed, home) = motion.trajectory, motion.stop_times_s
    assert home == pytest.approx(trajectory.duration_s)
    assert np.allclose(trajectory.sample(motion.stop_times_s, 1), 0, atol=1e-9)
    assert np.allclose(trajectory.positions[-1], READY)

    empty_handed = Oracle(
        panda, replace(cell, objects={n: s for n, s in cell.objects.items() if n != "can"})
    )
    empty_handed.assert_safe(trajectory)
    at_pick, at_place = (
        empty_handed.pose(trajectory.sample(t), "panda_hand") for t in (picked, placed)
    )
    in_hand = cell.objects["can"][0].moved(inverse(at_pick))
    standing = in_hand.moved(at_place)
    assert np.allclose(standing.pose[:3, 2:], [[0, 0.2], [0, -0.66], [1, 0.065]], atol=1e-3)
    held = {"can": Attachment("panda_hand", [in_hand])}
    for scene, begin, end in (
        (cell, 0, picked),
        (replace(cell, attachments=held), picked + 0.1, placed - 0.1),
        (replace(cell, objects={**cell.objects, "can": [standing]}), placed, home),
    ):
        oracle, path = Oracle(panda, scene), trajectory.sample(np.arange(begin, end, 0.004))
        assert not any(map(oracle.collides, path))
        if scene.attachments:
            assert min(oracle.pose(q, TCP)[2, 0] for q in path) > np.cos(0.1) ** 2


def test_approach_and_retreat_are_straight(planner, panda, oracle):
    along_fingers, sideways = (
        StraightMove((0, 0, 1), 0.15, "panda_hand"),
        StraightMove((0, 3, 0), 0.2),
    )
    stop = Stop([Constraints.at_pose(TCP, DOWN)], approach=along_fingers, retreat=sideways)
    (motion,) = planner.plan_sequence(sequence(panda, stop)).solutions
    trajectory = motion.trajectory
    _, entered, stopped, left = trajectory.time[~trajectory.velocities.any(1)]
    assert motion.stop_times_s == pytest.approx([stopped])
    for begin, end, axis, ends in (entered, stopped, 2, (0.15, 0)), (stopped, left, 1, (0, 0.2)):
        off = np.array(
            [oracle.pose(q, TCP) - DOWN for q in trajectory.sample(np.linspace(begin, end))]
        )
        assert np.allclose(off[[0, -1], axis, 3], ends, atol=1e-4)
        assert np.abs(np.delete(off[:, :3, 3], axis, 1)).max() < 1e-3
        assert np.abs(off[:, :3, :3]).max() < 5e-3


def test_the_branch_at_one_stop_suits_the_next(planner, panda):
    """The hand may point down turned any way; only the next stop says which way is best."""
    first = Constraints.at_pose(TCP, DOWN, 0, (0, 0, np.pi))
    far_round = READY + np.array([-0.4, 0.5, 0, 0, 0, 0.5, -3.4])
    last = Constraints.at_joints(named(panda, far_round))
    whole = (
        planner.plan_sequence(sequence(panda, Stop([first]), Stop([last]))).solutions[0].trajectory
    )
    greedy = planner.plan(move(panda, READY, first)).solutions[0].trajectory
    rest = planner.plan(move(panda, greedy.positions[-1], far_round)).solutions[0].trajectory
    assert whole.length_rad < 0.95 * (greedy.length_rad + rest.length_rad)


def test_several_solutions_differ_at_a_stop(planner, panda):
    result = planner.plan_sequence(
        sequence(panda, Stop([Constraints.at_pose(TCP, DOWN)])), solutions=3
    )
    a, b, c = (one.trajectory.positions[-1] for one in result.solutions)
    assert min(np.abs(gap).max() for gap in (a - b, b - c, c - a)) >= 0.5


def test_a_failure_names_the_stop_and_the_part(planner, panda, cell):
    goals = [Constraints.at_pose(TCP, DOWN)]
    result = planner.plan_sequence(
        sequence(panda, Stop(goals), Stop(goals, retreat=StraightMove((0, 0, -1), 0.25))), cell
    )
    assert result.status is Status.NO_PATH
    assert result.message.startswith("stop 2: on the retreat, panda_")
    assert result.message.endswith("table")


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        ({"attach": Grasp("cup", "panda_hand")}, "no object 'cup'"),
        ({"detach": "cup"}, "is not attached"),
        ({"joint_positions": {"panda_joint1": 0}}, "only a goal can move it"),
    ],
)
def test_impossible_actions_are_refused(planner, panda, more, cause):
    with pytest.raises(InputError, match=cause):
        planner.plan_sequence(
            sequence(panda, Stop([Constraints.at_pose(TCP, DOWN)], **more)), Scene()
        )
