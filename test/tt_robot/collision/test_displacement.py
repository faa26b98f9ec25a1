"""The least padding, and the tracking error that it covers."""

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import CollisionChecker, Scene, read_scene
from tt_robot.collision.displacement import beyond_padding
from ttmpc_controller import ArmController, ControllerOptions, Outcome

from support.arms import READY, free_configurations, holding, move
from support.oracle import Oracle

PADDED = Scene(min_padding_m=0.02)


def at_the_edge_of_the_padding(checker, count):
    """Free configurations with no clearance to spare, by bisection toward colliding ones."""
    free = free_configurations(checker.robot, checker.scene, count)
    tries = np.random.default_rng(1).uniform(*checker.robot.limits.reachable, (40 * count, 7))
    blocked = tries[checker.in_collision(tries)][:count]
    for _ in range(20):
        middle = (free + blocked) / 2
        hits = checker.in_collision(middle)[:, None]
        free, blocked = np.where(hits, free, middle), np.where(hits, middle, blocked)
    return free


@pytest.mark.parametrize("has_obstacles", [True, False])
def test_an_error_that_is_tolerated_never_makes_a_contact(panda, cell, has_obstacles):
    scene = (cell if has_obstacles else Scene()).updated(holding(0.1))
    checker, exact = CollisionChecker(panda, scene.updated(PADDED)), CollisionChecker(panda, scene)
    oracle, tolerated, contacts = Oracle(panda, scene), 0, 0
    for q in at_the_edge_of_the_padding(checker, 60):
        inward = -checker.clearance(q)[1]
        for error_rad in 0.005, 0.01, 0.02, 0.04, 0.08, 0.16:
            actual = q + error_rad * inward / np.abs(inward).max()
            contacts += exact.in_collision(actual)
            if beyond_padding(checker, q, actual) is None:
                tolerated += 1
                assert not exact.in_collision(actual)
                assert not oracle.collides(actual)
    assert min(tolerated, contacts) > 60


def test_it_names_the_part_that_is_off(panda):
    checker, swung = CollisionChecker(panda, PADDED), READY + 0.05 * np.eye(7)[1]
    assert "the padding covers 20.0 mm" in beyond_padding(checker, READY, swung)
    assert "relative to panda_link5" in beyond_padding(checker, READY, READY + 0.04 * np.eye(7)[5])
    assert beyond_padding(checker, READY, READY + 0.04 * np.eye(7)[6]) is None
    assert beyond_padding(CollisionChecker(panda), READY, swung) is None


def test_no_later_scene_lowers_it(panda, cell):
    thin = {"link_padding": [{"link_name": "panda_hand", "padding": 0.001}], "min_padding": 0.005}
    scene = read_scene(thin, panda, cell.updated(PADDED))
    near = CollisionChecker(panda, scene).contacts(READY, 1.0)
    of_the_hand = [c for c in near if c.body == "panda_hand" and c.other in cell.objects]
    assert of_the_hand
    assert [c.padding_m for c in of_the_hand] == pytest.approx([0.02] * len(of_the_hand))
    with pytest.raises(InputError, match="min_padding"):
        read_scene({"min_padding": -0.01}, panda)


def test_a_start_inside_the_padding_of_two_links_can_be_left(panda, planner):
    start = at_the_edge_of_the_padding(CollisionChecker(panda, Scene(min_padding_m=0.01)), 1)[0]
    assert "inside its padding" in str(CollisionChecker(panda, PADDED).contacts(start)[0])
    assert "inside its padding" in planner.plan(move(panda, READY, start), PADDED).message
    trajectory = planner.plan(move(panda, start, READY), PADDED).solutions[0].trajectory
    Oracle(panda).assert_safe(trajectory)

    controller = ArmController(panda, start, PADDED, ControllerOptions(samples=16))
    controller.reach(move(panda, start, READY), trajectory.positions)
    while not controller.is_idle:
        controller.step()
    assert controller.ending.outcome is Outcome.REACHED
