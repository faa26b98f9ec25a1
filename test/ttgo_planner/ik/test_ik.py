import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tt_robot import (
    Box,
    CollisionChecker,
    Constraints,
    OrientationConstraint,
    PositionConstraint,
    Request,
    Scene,
    Sphere,
    make_pose,
    read_scene,
)
from ttgo_planner import Planner, Status
from ttgo_planner.ik import ik_model
from ttgo_planner.ik.ik_model import IkModel
from ttsdf_perception import TtSdf, Workspace

from support.arms import AT_CAN, IN_SHELF, READY, TCP, arm, move, random_configurations
from support.oracle import Oracle
from support.paths import ROOT


def solve(planner, goal, scene=None, **options):
    result = planner.solve_ik(move(planner.robot, READY, goal), scene, **options)
    assert result.ok, result.message
    return [one.positions for one in result.solutions]


@pytest.mark.parametrize("name", ["panda", "fr3", "ur10", "gantry"])
def test_reachable_poses_are_reached(name):
    robot = arm(name)
    planner, oracle, q = Planner(robot), Oracle(robot), random_configurations(robot, 60)
    for pose in robot.kinematics().pose(
        q[~CollisionChecker(robot).in_collision(q)], robot.tip_link
    ):
        request = Request([Constraints.at_pose(robot.tip_link, pose)], time_limit_s=300)
        (found,) = (one.positions for one in planner.solve_ik(request).solutions)
        assert np.allclose(oracle.pose(found, robot.tip_link), pose, rtol=0, atol=1e-5)
        assert not oracle.collides(found)
        assert np.array_equal(found, np.clip(found, robot.limits.lower, robot.limits.upper))


def test_solutions_in_a_shelf_are_distinct_free_and_repeatable(planner, cell, oracle):
    goal = Constraints.at_pose(TCP, AT_CAN)
    found = solve(planner, goal, cell, solutions=5)
    assert len(found) == 5
    assert not any(map(oracle.collides, found))
    assert min(np.abs(a - b).max() for a, b in itertools.combinations(found, 2)) >= 0.5
    assert np.array_equal(found, solve(planner, goal, cell, solutions=5))
    assert not np.array_equal(found, solve(planner, goal, cell, solutions=5, seed=1))


def test_nearest_prefers_the_given_state(planner, panda):
    for q in random_configurations(panda, 10)[:, None] * 0.3 + READY * 0.7:
        goal = Constraints.at_pose(TCP, panda.kinematics().pose(q[0], TCP))
        result = planner.solve_ik(move(panda, q[0] + 0.05, goal), solutions=3, nearest=True)
        distances = [np.linalg.norm(one.positions - q - 0.05) for one in result.solutions]
        assert distances == sorted(distances)
        assert distances[0] <= 0.05 * 7**0.5


def test_a_position_alone_on_any_link_with_an_offset(planner, oracle):
    target = Sphere(0, pose=make_pose((0.2, 0.2, 0.6)))
    goal = Constraints(positions=[PositionConstraint("panda_link4", target, (-0.05, 0.1, 0))])
    for q in solve(planner, goal, solutions=3):
        assert np.allclose(
            oracle.pose(q, "panda_link4") @ (-0.05, 0.1, 0, 1), (0.2, 0.2, 0.6, 1), atol=1e-5
        )


def test_a_free_axis_is_used_and_the_others_are_kept(planner, oracle):
    down = make_pose((0.4, 0, 0.3), (1, 0, 0, 0))
    found = solve(planner, Constraints.at_pose(TCP, down, 0, (0, 0, np.pi)), solutions=12)
    turns = Rotation.from_matrix([down[:3, :3].T @ oracle.pose(q, TCP)[:3, :3] for q in found])
    assert np.abs(turns.as_euler("XYZ")[:, :2]).max() < 1e-4
    assert np.ptp(turns.as_euler("XYZ")[:, 2]) > 2


def test_tolerances_make_a_blocked_goal_possible(planner, oracle, cell):
    too_low = make_pose((0.4, -0.3, -0.02), (1, 0, 0, 0))
    exact = planner.solve_ik(Request([Constraints.at_pose(TCP, too_low)], time_limit_s=60), cell)
    assert exact.status is Status.GOAL_IN_COLLISION
    assert "finger touches table" in exact.message
    loose = Constraints(
        positions=[PositionConstraint(TCP, Box((0.01, 0.01, 0.1), pose=too_low))],
        orientations=[OrientationConstraint(TCP, too_low, (0.3, 0.3, 0.3))],
    )
    (q,) = solve(planner, loose, cell)
    assert not oracle.collides(q)
    assert (np.abs(oracle.pose(q, TCP) - too_low)[:3, 3] <= (0.005, 0.005, 0.05)).all()


def test_a_joint_held_at_a_value(planner, oracle, cell):
    goal = Constraints.at_pose(TCP, AT_CAN) & Constraints.at_joints({"panda_joint3": -0.3})
    (q,) = solve(planner, goal, cell)
    assert q[2] == -0.3
    assert np.allclose(oracle.pose(q, TCP), AT_CAN, atol=1e-5)


def test_alternative_goals_outlast_an_impossible_one(planner, panda, cell):
    far = Constraints.at_position(TCP, (3, 0, 0))
    request = move(panda, READY, IN_SHELF)
    result = planner.solve_ik(replace(request, goals=[far, Constraints.at_pose(TCP, AT_CAN)]), cell)
    assert np.allclose(
        panda.kinematics().pose(result.solutions[0].positions, TCP), AT_CAN, atol=1e-5
    )
    alone = planner.solve_ik(replace(request, goals=[far]), Scene())
    assert (alone.status, alone.solutions) == (Status.UNREACHABLE, ())
    assert "unreachable" in alone.message


def test_the_model_puts_the_wrist_near_the_goal(panda):
    model, kinematics, rng = IkModel(panda), panda.kinematics(), np.random.default_rng(0)
    q = random_configurations(panda, 40)
    misses = [
        kinematics.position(
            model.seeds(Constraints.at_pose(TCP, pose), kinematics, 50, rng), "panda_link7"
        )
        - wrist
        for pose, wrist in zip(
            kinematics.pose(q, TCP), kinematics.position(q, "panda_link7"), strict=True
        )
    ]
    uniform = kinematics.position(q, "panda_link7") - kinematics.position(q[::-1], "panda_link7")
    assert (
        np.median(np.linalg.norm(misses, axis=2)) < np.median(np.linalg.norm(uniform, axis=1)) / 3
    )


def test_the_model_is_trained_once_for_each_set_of_limits(tmp_path, monkeypatch, capsys):
    robot = arm("gantry")
    monkeypatch.setenv("TT_MOTION_CACHE", str(tmp_path))
    IkModel(robot).load()
    assert "Training the IK model of gantry" in capsys.readouterr().err
    with monkeypatch.context() as patch:
        patch.delattr(ik_model, "_train")
        IkModel(robot).load()
    IkModel(replace(robot, limits=replace(robot.limits, upper=robot.limits.upper - 0.01))).load()
    assert len(list(tmp_path.glob("models/*"))) == 2


def test_a_goal_that_grazes_a_field_is_not_called_unreachable():
    fr3, q = arm("fr3"), [-0.376178, -0.064676, 0.086263, -1.643557, 0.404064, 1.669946, 0.498282]
    table = read_scene(ROOT / "config/table_cell.yaml", fr3)
    seen = [Box((0.06, 0.22, 0.22), pose=make_pose((0.55, 0, 0.4)))]
    seen += [shape for _, shape in table.obstacles]
    field = TtSdf.of_shapes(seen, Workspace((-0.2, -0.8, -0.1), (1, 0.8, 0.9))).field
    goal = Constraints.at_pose("fr3_hand_tcp", fr3.kinematics().pose(q, "fr3_hand_tcp"))
    result = Planner(fr3).solve_ik(move(fr3, fr3.rest, goal), Scene({"field": [field]}))
    assert result.status is Status.GOAL_IN_COLLISION
    assert "touches field" in result.message
