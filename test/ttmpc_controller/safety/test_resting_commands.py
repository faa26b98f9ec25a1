"""The controller with a held object on its support, judged on the true shapes."""

import numpy as np
import pytest

from ttmpc_controller import ArmController, ControllerOptions, simulate

from support.arms import READY, move
from support.resting import resting_case

OPTIONS = ControllerOptions(samples=16, detours=4, horizon=10, patience_s=0.3, give_up_s=0.6)


def run(robot, case, start, goal, route=None):
    controller = ArmController(robot, start, case.scene, OPTIONS)
    controller.reach(move(robot, start, goal), route)
    return simulate(controller)


@pytest.mark.parametrize(
    ("load", "support", "padding_m"), [("cube", "box", 0.02), ("box", "shelf mesh", 0.0)]
)
def test_it_follows_a_route_down_and_up_again(planner, panda, load, support, padding_m):
    case, q = resting_case(load, support, padding_m), READY
    for goal in case.goal(0.0), READY:
        route = planner.plan(move(panda, q, goal), case.scene).solutions[0].trajectory.positions
        done = run(panda, case, q, goal, route)
        assert done.ok, done.ending
        gaps_m = case.assert_gentle(panda, done.trajectory, slope=0.2)
        assert gaps_m[[0, -1]].min() == pytest.approx(0, abs=2e-5)
        q = route[-1]


def test_it_follows_a_route_that_leaves_at_a_flat_angle(planner, panda):
    case = resting_case("box", "box")
    route = np.array([case.configuration(planner, 0.1 * y, y) for y in (0.0, 0.02, 0.04, 0.06)])
    done = run(panda, case, route[0], route[-1], route)
    assert done.ok, done.ending
    case.assert_gentle(panda, done.trajectory)


@pytest.mark.parametrize("padding_m", [0.0, 0.02])
def test_neither_a_goal_nor_a_route_presses_it_into_the_support(planner, panda, padding_m):
    case = resting_case("box", "box", padding_m)
    places = (0.0, 0.0), (-0.001, 0.0), (-0.02, 0.05), (0.0, 0.1)
    start, pressed, buried, end = (case.configuration(planner, *place) for place in places)
    assert "load is 1.0 mm deep in support" in run(panda, case, start, pressed).ending.message
    for route in [start, pressed], [start, buried, end]:
        done = run(panda, case, start, route[-1], route)
        assert case.measure(panda, done.trajectory.positions)[0].min() > -1e-4
