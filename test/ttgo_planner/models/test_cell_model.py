"""The paper's models, which are trained by TT-cross, and the checks of every task."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tt_core import InputError, tt_svd
from tt_robot import (
    Box,
    Constraints,
    PositionConstraint,
    Scene,
    SequenceRequest,
    Sphere,
    Stop,
    make_pose,
    read_request,
)
from ttgo_planner import CellModel, Planner, train_cell_model
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.search import motion_search

from support.arms import AT_CAN, IN_SHELF, OVER_BIN, READY, TCP, arm, move, named
from support.oracle import Oracle
from support.paths import SHELF_REGION

pytestmark = pytest.mark.slow

AT_THE_CAN = Constraints.at_pose(TCP, AT_CAN)


@pytest.fixture(scope="module")
def task(panda, cell):
    return read_request(SHELF_REGION, panda, cell)


@pytest.fixture(scope="module")
def reach(planner, panda, cell, task, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "reach.safetensors"
    train_cell_model(panda, cell, task, "reach", max_rank=12, sweeps=4, method="cross").save(path)
    return CellModel.load(path)


def test_an_ik_model_proposes_near_solutions_inside_its_region_only(planner, panda, cell, task):
    model, rng = (
        train_cell_model(panda, cell, task, "ik", max_rank=24, method="cross"),
        np.random.default_rng(0),
    )
    poses = panda.kinematics().pose(model.seeds(AT_THE_CAN, panda.kinematics(), 200, rng), TCP)
    assert np.median(np.linalg.norm(poses[:, :3, 3] - AT_CAN[:3, 3], axis=1)) < 0.2
    assert np.median(poses[:, 0, 2]) > 0.7  # the fingers point into the shelf
    assert (
        model.seeds(Constraints.at_position(TCP, (0.3, 0, 0.3)), panda.kinematics(), 1, rng) is None
    )
    assert (
        model.seeds(Constraints.at_pose("panda_hand", AT_CAN), panda.kinematics(), 1, rng) is None
    )


def test_a_reach_model_proposes_paths_from_its_home_only(reach, panda, cell):
    def paths(start, goal):
        query = MotionQuery(
            panda, move(panda, start, goal), cell, np.random.default_rng(0), math.inf
        )
        return reach.paths(query, goal, 4)

    assert np.array_equal(paths(READY, IN_SHELF)[:, [0, -1]], [[READY, IN_SHELF]] * 4)
    assert paths(OVER_BIN, IN_SHELF) is None
    assert paths(READY, OVER_BIN) is None


def test_the_model_answers_by_itself_and_the_live_scene_decides(reach, panda, cell, monkeypatch):
    planner, request = (
        Planner(panda, stages=["ttgo"], models=[reach]),
        move(panda, READY, AT_THE_CAN),
    )
    with monkeypatch.context() as patch:
        patch.delattr(motion_search, "ViaPaths")  # the query's own train
        usual = planner.plan(request, cell).solutions[0].trajectory
    Oracle(panda, cell).assert_safe(usual)
    in_the_way = panda.kinematics().pose(usual.sample(usual.duration_s / 2), TCP)
    changed = cell.updated(Scene({"new": [Sphere(0.03, pose=in_the_way)]}))
    Oracle(panda, changed).assert_safe(planner.plan(request, changed).solutions[0].trajectory)


def test_a_pick_and_place_model_serves_every_leg(planner, panda, cell, oracle, task, monkeypatch):
    bin_region = PositionConstraint(TCP, Box((0.2, 0.2, 0.1), pose=make_pose((0, 0.55, 0.3))))
    both = replace(task, goals=[*task.goals, Constraints(positions=[bin_region])])
    model = train_cell_model(panda, cell, both, "pick-place", max_rank=6, sweeps=3, method="cross")
    goals = (
        AT_THE_CAN,
        Constraints.at_position(TCP, (0, 0.55, 0.3)),
        Constraints.at_joints(named(panda, READY)),
    )
    request = SequenceRequest(
        [Stop([goal]) for goal in goals], named(panda, READY), time_limit_s=60
    )
    monkeypatch.delattr(motion_search, "ViaPaths")
    (motion,) = (
        Planner(panda, stages=["ttgo"], models=[model]).plan_sequence(request, cell).solutions
    )
    oracle.assert_safe(motion.trajectory)


def test_a_model_of_another_robot_is_refused_by_name(reach):
    with pytest.raises(InputError, match="the reach model is for panda, not for fr3"):
        Planner(arm("fr3"), models=[reach])
    with pytest.raises(InputError, match="other kinematics"):
        Planner(replace(arm("fr3"), name="panda"), models=[reach])


def test_a_plain_train_is_no_model(tmp_path):
    tt_svd(np.ones((2, 2))).save(tmp_path / "train")
    with pytest.raises(InputError, match=r"not tt_motion\.cell_model"):
        CellModel.load(tmp_path / "train")


@pytest.mark.parametrize(
    ("kind", "goals", "cause"),
    [
        ("walk", None, "one of ik, reach, pick-place"),
        ("pick-place", None, "needs 2 goal"),
        ("ik", [AT_THE_CAN], "a box as region"),
        (
            "ik",
            [
                Constraints(
                    positions=[PositionConstraint(TCP, Box((1, 1, 1), pose=make_pose((9, 0, 0))))]
                )
            ],
            "unreachable",
        ),
    ],
)
def test_a_wrong_task_is_refused(planner, panda, cell, task, kind, goals, cause):
    with pytest.raises(InputError, match=cause):
        train_cell_model(panda, cell, replace(task, goals=goals or task.goals), kind)
