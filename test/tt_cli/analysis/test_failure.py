"""The pose that is shown for each kind of failure, judged by Pinocchio."""

from dataclasses import replace

import numpy as np
import pytest

from tt_cli.analysis.failure import explain
from tt_cli.analysis.problem import Problem
from tt_robot import Box, Scene, SequenceRequest, Stop, StraightMove, make_pose

from support.arms import READY, TCP, holding, move, named
from support.oracle import Oracle
from support.problems import down_at, pick_and_place, solver_of, tool_path

LEFT, RIGHT = (READY + np.eye(7)[0] * turn for turn in (1.0, -1.0))


def block_at(*position, size=(0.1, 0.1, 0.1)):
    return Scene({"block": [Box(size, pose=make_pose(position))]})


@pytest.fixture
def shown(planner):
    def shown(problem, status):
        solve = solver_of(planner)
        result = solve(problem)
        assert result.status == status, result.message
        return explain(problem, result, solve)

    return shown


@pytest.mark.parametrize(
    ("start", "goal", "status", "q"),
    [
        (READY, LEFT, "start_in_collision", READY),
        (LEFT, READY, "goal_in_collision", READY),
        (LEFT, down_at(0.307, 0, 0.49), "goal_in_collision", None),
        (LEFT, RIGHT, "timed_out", None),
    ],
)
def test_what_collides_is_marked(shown, panda, start, goal, status, q):
    scene = block_at(0.307, 0, 0.55)
    limit_s = 1e-9 if status == "timed_out" else 60
    failure = shown(Problem(panda, scene, move(panda, start, goal, time_limit_s=limit_s)), status)
    assert "block" in failure.culprits
    assert len(failure.culprits & {*panda.link_names}) == len(failure.culprits) - 1 > 0
    assert Oracle(panda, scene).collides(failure.q)
    assert q is None or np.allclose(failure.q, q)


def test_the_nearest_pose_to_what_is_out_of_reach(shown, panda, oracle):
    problem = Problem(panda, Scene(), move(panda, READY, down_at(1.2, 0, 0.3)))
    failure = shown(problem, "unreachable")
    gap_m = np.linalg.norm(oracle.pose(failure.q, TCP)[:3, 3] - (1.2, 0, 0.3))
    assert 0.25 < gap_m < 0.45
    assert f"{1e3 * gap_m:.0f} mm" in failure.caption


def test_a_joint_at_its_limit_is_marked(shown, panda):
    past = np.where(np.arange(7) == 3, 0.5, READY)
    failure = shown(Problem(panda, Scene(), move(panda, READY, past)), "goal_out_of_range")
    assert failure.links_at_limit == ("panda_link4",)
    assert failure.q[3] == pytest.approx(panda.limits.upper[3])


def test_a_moving_start_is_shown_where_it_leads(shown, panda):
    start = np.where(np.arange(7) == 0, 2.85, READY)
    request = move(panda, start, READY, start_velocities={"panda_joint1": 2.0})
    assert shown(Problem(panda, Scene(), request), "cannot_stop").culprits == {"panda_link1"}


def test_an_arc_is_followed_to_what_blocks_it(shown, panda, oracle):
    failure = shown(tool_path(panda, block_at(0.65, -0.2, 0.12, size=(0.04,) * 3)), "no_path")
    assert "block" in failure.culprits
    x, y, z = oracle.pose(failure.q, TCP)[:3, 3]
    assert (np.hypot(x - 0.4, y + 0.2), z) == pytest.approx((0.25, 0.15), abs=1e-3)
    assert -0.35 < y < -0.2


def test_a_retreat_is_shown_with_what_it_holds(shown, panda, cell):
    problem = pick_and_place(panda, cell)
    stop = replace(problem.request.stops[0], retreat=StraightMove((0, 0, 1), 0.3))
    failure = shown(replace(problem, request=replace(problem.request, stops=[stop])), "no_path")
    assert "middle_board" in failure.culprits
    assert "can" in failure.scene.attachments


def test_an_object_that_is_set_down_too_deep_is_marked_with_its_support(shown, panda):
    scene = block_at(0.5, 0, 0.05).updated(holding(0.1))
    stop = Stop([down_at(0.5, 0, 0.122)], detach="load", support="block")
    request = SequenceRequest([stop], named(panda, READY))
    assert shown(Problem(panda, scene, request), "goal_in_collision").culprits == {"load", "block"}
