"""Models that are fitted to the planner's solutions, on problems that they have not seen."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tt_core import Checkpoint, InputError
from tt_core.support.versioned_files import read_arrays, write_arrays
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
from ttgo_planner.models.cell_model import FITTED_FORMAT
from ttgo_planner.models.examples import example_of, reversed_examples, wave_paths
from ttgo_planner.query.query import MotionQuery
from ttgo_planner.training.cell_problems import CellProblems

from support.arms import AT_CAN, IN_SHELF, OVER_BIN, READY, TCP, arm, move, named
from support.oracle import Oracle
from support.paths import SHELF_REGION

pytestmark = pytest.mark.slow

AT_THE_CAN = Constraints.at_pose(TCP, AT_CAN)


@pytest.fixture(scope="module")
def task(panda, cell):
    return read_request(SHELF_REGION, panda, cell)


@pytest.fixture(scope="module")
def model_file(planner, panda, cell, task, tmp_path_factory):
    path = tmp_path_factory.mktemp("models") / "reach.safetensors"
    train_cell_model(panda, cell, task, "reach", problems=300).save(path)
    return path


@pytest.fixture(scope="module")
def reach(model_file):
    return CellModel.load(model_file)


def test_it_gives_most_ways_from_any_start_in_its_region_and_no_longer_ones(
    planner, reach, panda, cell, task, oracle
):
    unseen, taught = (
        CellProblems(panda, cell, task, "reach", READY, seed=9),
        Planner(panda, models=[reach]),
    )
    lengths_rad, own = [], []
    for number in range(30):
        results = [p.plan(unseen.request(number), cell, solutions=3) for p in (taught, planner)]
        assert len(results[0].solutions) >= len(results[1].solutions)
        oracle.assert_safe(results[0].solutions[number % 3].trajectory)
        own += [one.is_from_model and one.source == "ttgo" for one in results[0].solutions]
        lengths_rad.append([result.solutions[0].trajectory.length_rad for result in results])
    assert np.mean(own) > 0.85
    with_model, without = np.sum(lengths_rad, 0)
    assert with_model <= without


def test_a_straight_line_to_its_goal_counts_as_its_answer(reach, panda, cell, task):
    """Or a node that learns would never be done with the easy requests."""
    unseen, lines = CellProblems(panda, cell, task, "reach", READY, seed=9), []
    for number in range(30):
        (best,) = Planner(panda, models=[reach]).plan(unseen.request(number), cell).solutions
        ends = best.trajectory.positions[[0, -1]]
        if best.trajectory.length_rad < np.linalg.norm(ends[1] - ends[0]) + 1e-9:
            lines.append(best.is_from_model)
    assert len(lines) > 3
    assert all(lines)


def test_it_serves_joint_goals_other_links_and_the_way_home(reach, panda, cell):
    planner = Planner(panda, models=[reach])
    end = planner.plan(move(panda, READY, AT_THE_CAN), cell).solutions[0].trajectory.positions[-1]
    flange = Constraints.at_pose("panda_link8", panda.kinematics().pose(end, "panda_link8"))
    for start, goal in (READY, end), (READY, flange), (end, READY):
        assert planner.plan(move(panda, start, goal), cell).solutions[0].is_from_model


def test_it_makes_no_swing_of_a_small_move_or_from_an_unusual_start(planner, reach, panda, cell):
    taught, rng = Planner(panda, models=[reach]), np.random.default_rng(0)
    goal = Constraints.at_position(TCP, (0.6, -0.15, 0.75))
    ends = [
        one.positions
        for one in planner.solve_ik(move(panda, READY, goal), cell, solutions=40).solutions
    ]
    starts = np.array([q + share * (READY - q) for q in ends for share in (0.03, 0.2, 0.4, 0.6)])
    starts += rng.uniform(-0.02, 0.02, starts.shape)
    excess_rad = []
    for start in starts.clip(*panda.limits.reachable):
        ours, plain = (p.plan(move(panda, start, goal), cell) for p in (taught, planner))
        if plain.ok and ours.solutions[0].is_from_model:
            lengths_rad = [one.solutions[0].trajectory.length_rad for one in (ours, plain)]
            excess_rad.append(lengths_rad[0] - lengths_rad[1])
    assert len(excess_rad) > 3
    assert max(excess_rad) < 0.3


def test_it_proposes_nothing_far_from_its_examples(reach, panda, cell):
    def terms(start, goal):
        rng = np.random.default_rng(0)
        return reach.terms(
            MotionQuery(panda, move(panda, start, goal), cell, rng, math.inf), goal, 4
        )

    assert terms(READY, AT_THE_CAN).shape == (4, 5, 7)
    assert terms(READY, Constraints.at_position(TCP, (-0.5, 0, 0.5))) is None
    assert terms(READY, Constraints.at_position("panda_link4", AT_CAN[:3, 3])) is None
    assert terms(READY, OVER_BIN) is None


def test_the_live_scene_decides(reach, panda, cell):
    planner, request = Planner(panda, models=[reach]), move(panda, READY, AT_THE_CAN)
    usual = planner.plan(request, cell).solutions[0].trajectory
    in_the_way = panda.kinematics().pose(usual.sample(usual.duration_s / 2), TCP)
    changed = cell.updated(Scene({"new": [Sphere(0.03, pose=in_the_way)]}))
    Oracle(panda, changed).assert_safe(planner.plan(request, changed).solutions[0].trajectory)
    blocked = planner.plan(request, cell.updated(Scene({"new": [Sphere(0.05, pose=AT_CAN)]})))
    assert blocked.status == "goal_in_collision"


def test_an_ik_model_seeds_near_the_goal_and_resumes(
    planner, panda, cell, task, tmp_path, monkeypatch
):
    def seeds():
        with Checkpoint(tmp_path / "checkpoint", "job") as checkpoint:
            model = train_cell_model(panda, cell, task, "ik", problems=300, checkpoint=checkpoint)
        return model.seeds(AT_THE_CAN, panda.kinematics(), 8, np.random.default_rng(0))

    first = seeds()
    misses = panda.kinematics().position(first, TCP) - AT_CAN[:3, 3]
    assert np.median(np.linalg.norm(misses, axis=1)) < 0.12
    monkeypatch.delattr(CellProblems, "request")
    assert np.array_equal(seeds(), first)


def test_a_pick_and_place_model_serves_every_leg(planner, panda, cell, oracle, task):
    over_bin = PositionConstraint(TCP, Box((0.2, 0.2, 0.1), pose=make_pose((0, 0.55, 0.3))))
    both = replace(task, goals=[*task.goals, Constraints(positions=[over_bin])])
    taught = Planner(panda, models=[train_cell_model(panda, cell, both, "pick-place")])
    goals = AT_THE_CAN, Constraints.at_position(TCP, (0, 0.55, 0.3))
    stops = [Stop([goal]) for goal in (*goals, Constraints.at_joints(named(panda, READY)))]
    legs = []
    taught.on_solved = lambda _, motions: legs.append(motions[0].is_from_model)
    result = taught.plan_sequence(SequenceRequest(stops, named(panda, READY)), cell)
    oracle.assert_safe(result.solutions[0].trajectory)
    assert legs == [True] * 3


def test_an_example_keeps_its_path_in_both_directions(panda):
    phases = np.linspace(0, 1, 9)[:, None]
    bend = (
        0.2 * np.sin(np.pi * phases) * np.eye(7)[0]
        + 0.1 * np.sin(2 * np.pi * phases) * np.eye(7)[2]
    )
    path = READY + phases * (IN_SHELF - READY) + bend
    example = example_of(path, AT_THE_CAN)
    there, back = (
        wave_paths(one["terms"].astype(float), panda.limits.reachable)[0]
        for one in (example, reversed_examples(example))
    )
    assert np.abs(there - path).max() < 0.06
    assert np.allclose(back[::-1], there, atol=1e-6)


def test_another_robot_and_a_damaged_file_are_refused(reach, model_file, tmp_path):
    with pytest.raises(InputError, match="the reach model is for panda, not for fr3"):
        Planner(arm("fr3"), models=[reach])
    arrays, details = read_arrays(model_file, FITTED_FORMAT, 1)
    for change in {"dof": 6}, {"kind": "walk"}, {"offset": [0]}:
        write_arrays(tmp_path / "bad", FITTED_FORMAT, 1, arrays, details | change)
        with pytest.raises(InputError, match="bad: is a damaged model"):
            CellModel.load(tmp_path / "bad")


def test_a_start_that_is_blocked_all_round_is_refused(planner, panda, cell, task):
    buried = cell.updated(Scene({"crate": [Box((0.3, 2, 2), pose=make_pose((0.25, 0, 0.5)))]}))
    with pytest.raises(InputError, match="nothing to train on"):
        train_cell_model(panda, buried, task, "reach", problems=20)
