import functools
import itertools
import math
import sys

import numpy as np
import pytest
import torch

from tt_core import InputError, TtMotionError
from tt_tasks import (
    ArmProblem,
    FaceSwitching,
    Himmelblau,
    PlanarCell,
    Rosenbrock,
    ShelfCell,
    TwoArms,
)
from tt_tasks.kernels.lengths import path_lengths
from tt_tasks.two_arms import HOME, box_yaw_rad

pytestmark = pytest.mark.slow

shelf = functools.cache(ShelfCell)


def cost_of(problem, *points):
    return problem.cost(torch.tensor(np.array(points), dtype=torch.float64)).numpy()


def test_the_functions_are_zero_at_their_known_minima():
    assert cost_of(
        Rosenbrock(4), [0.5, 100, 0.5, 0.25, 0.5, 0.25], [1, 100, 0, 1, 1, 1]
    ).tolist() == [0, 101]
    minima = Himmelblau.minima(11, 7)
    assert len(minima) == 4
    assert cost_of(Himmelblau(), *([11, 7, *one] for one in minima)).max() < 1e-20


def test_planar_clearance_equals_that_of_sampled_links():
    cell = PlanarCell.cluttered()
    q = np.random.default_rng(0).uniform(*cell.bounds, (500, 4))
    joints = np.pad(np.cumsum(np.exp(1j * np.cumsum(q, 1)), 1) / 4, ((0, 0), (1, 0)))
    points = np.linspace(joints[:, :-1], joints[:, 1:], 200)[..., None]
    least = (np.abs(points - cell.discs[:, :2] @ [1, 1j]) - cell.discs[:, 2]).min((0, 2, 3))
    assert cell.tool(q) @ [1, 1j] == pytest.approx(joints[:, -1])
    assert cell.collides(q).tolist() == (least < 0).tolist()
    assert (cell.obstacle_cost(q) > 0).tolist() == (least < cell.margin_m).tolist()


def test_the_motion_cost_is_the_papers_sum_over_a_closed_path():
    cell = shelf()
    problem = ArmProblem(cell, "pick-place")
    points = problem.grid.random_nodes(6, np.random.default_rng(0))
    points[1:3, :-1] = points[0, :-1]  # shares its legs, which are measured once
    assert len(problem.grid) == 62
    for point, path, cost in zip(
        points, problem.paths(points), cost_of(problem, *points), strict=True
    ):
        stops, legs = point[6:20].reshape(2, 7), path.reshape(3, -1, 7)
        assert legs[:, 0] == pytest.approx(np.array([cell.home, *stops]))
        assert legs[:, -1] == pytest.approx(np.array([*stops, cell.home]))
        detours = sum(
            np.linalg.norm(np.diff(one, axis=1), axis=2).sum()
            / np.linalg.norm(one[:, -1] - one[:, 0], axis=1).sum()
            - 1
            for one in (legs, cell.tool(legs))
        )
        terms = [
            np.linalg.norm(cell.tool(stops) - point[:6].reshape(2, 3), axis=1).sum() / 0.05,
            cell.obstacle_cost(path).sum() / 0.1,
            cell.orientation_cost(stops).sum() / 0.2,
            detours / 2,
        ]
        assert cost == pytest.approx(np.mean(terms), rel=1e-4)


def test_the_gripper_may_turn_about_the_vertical_and_not_tilt():
    q = np.tile([0, 0, 0, -math.pi / 2, 0, math.pi, math.pi / 4], (3, 1))
    q[1, 0] += 0.5
    q[2, 6] += 0.5
    level, turned, rolled = shelf().orientation_cost(q)
    assert max(level, turned) < 1e-9
    assert rolled > 0.05


def test_targets_lie_in_their_regions_and_away_from_the_boards():
    problem, rng = ArmProblem(shelf(), "pick-place"), np.random.default_rng(0)
    tasks = np.array([problem.random_task(rng) for _ in range(200)])
    assert ((tasks >= problem.grid.lower[:6]) & (tasks <= problem.grid.upper[:6])).all()
    over_boards = tasks[tasks[:, 0] > 0.5, 2]
    assert np.abs(over_boards[:, None] - [-0.06, 0.27, 0.6]).min() > 0.09


def test_a_kind_that_the_cell_has_no_regions_for_is_refused():
    with pytest.raises(InputError, match="one of ik, reach, not 'pick-place'"):
        ArmProblem(PlanarCell.scattered(), "pick-place")


def test_two_straight_pushes_on_two_faces_bring_the_square_home():
    stages = [2, 0, 0, 0.2], [1, 0, 0, 0.1], [0, 0, 0, 0]
    good = np.array([0.2, -0.1, 0, *np.ravel(stages)])
    off_centre = good + 0.02 * (np.arange(15) == 4)
    assert FaceSwitching().solves(np.array([good, off_centre])).tolist() == [True, False]
    assert FaceSwitching().faces(good) == (2, 1)
    assert cost_of(FaceSwitching(), good) == pytest.approx(0.003)


def test_the_simulated_arms_are_the_panda_and_leave_the_box_alone_at_home(panda):
    pytest.importorskip("mujoco")
    world, commands = TwoArms(), np.tile(HOME, 2)
    commands[0] = 0.3
    start = world.turned(world.start, 1.0)
    state = world.move(start, commands)
    assert box_yaw_rad(state) == pytest.approx(1.0, abs=1e-3)
    assert not world.both_touch_box()
    tool = panda.kinematics().position(commands[:7], "panda_hand_tcp") + (0, 0.42, 0)
    assert world.data.body("left_panda_hand_tcp").xpos == pytest.approx(tool, abs=0.005)
    assert (world.move(start, commands) == state).all()


def test_without_mujoco_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(TtMotionError, match=r"tt_motion\[mujoco\]"):
        TwoArms()


def test_a_fit_proposes_each_mode_of_its_solutions_and_follows_the_task():
    problem, rng = Himmelblau(), np.random.default_rng(0)
    tasks = rng.uniform([7, 5], [14, 10], (100, 2))
    solutions = np.array([[*task, *point] for task in tasks for point in problem.minima(*task)])
    model = problem.fit(solutions, 48, task_width=0.05)
    for task, other in itertools.permutations([(8.0, 6.0), (13.0, 9.0)]):
        drawn = model.propose(200, task)[:, None]
        own, far = (np.linalg.norm(drawn - problem.minima(*one), axis=2) for one in (task, other))
        assert np.median(own.min(1)) < np.median(far.min(1)) / 1.5
        assert own.min(0).max() < 0.25
    with pytest.raises(InputError, match="4 numbers"):
        problem.fit(solutions[:, 2:], 4)


def test_path_lengths_are_along_the_path_and_between_its_ends():
    along, across = path_lengths(np.array([[[0.0, 0.0], [3.0, 0.0], [3.0, 4.0]]]))
    assert (along[0], across[0]) == pytest.approx((7, 5))
