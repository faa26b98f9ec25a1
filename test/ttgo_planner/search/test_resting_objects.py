"""Lifting a held object from its support and setting it down, judged on the true shapes."""

from dataclasses import replace

import pytest

from tt_robot import Box, Constraints, Grasp, Scene, SequenceRequest, Stop, StraightMove, make_pose
from ttgo_planner import Status

from support.arms import READY, TCP, move, named
from support.resting import FINGERS, resting_case

UP, DOWN = StraightMove((0, 0, 1), 0.05), StraightMove((0, 0, -1), 0.05)


def planned(result):
    assert result.ok, result.message
    return result.solutions[0]


def sequence(planner, start, scene, *stops):
    request = SequenceRequest(stops, named(planner.robot, start), time_limit_s=60)
    return planner.plan_sequence(request, scene)


@pytest.mark.parametrize(
    ("load", "support", "padding_m", "gap_m"),
    [
        ("box", "box", 0.0, 0.0),
        ("cube", "plane", 0.02, 0.0),
        ("cube", "mat", 0.02, 0.003),
        ("cylinder", "tilted mesh", 0.02, 0.001),
        ("mesh", "shelf mesh", 0.0, 0.0),
    ],
)
def test_it_is_set_down_moved_and_lifted(planner, panda, load, support, padding_m, gap_m):
    case, q, gaps_m = resting_case(load, support, padding_m), READY, []
    for goal in case.goal(gap_m), case.goal(gap_m, 0.12), READY:
        trajectory = planned(planner.plan(move(panda, q, goal), case.scene)).trajectory
        gaps_m.append(case.assert_gentle(panda, trajectory)[-1])
        q = trajectory.positions[-1]
    assert gaps_m[:2] == pytest.approx([gap_m] * 2, abs=2e-5)


@pytest.mark.parametrize("padding_m", [0.0, 0.02])
def test_it_is_lifted_out_of_its_support_but_never_pressed_in(planner, panda, padding_m):
    case = resting_case("box", "box", padding_m)
    sunk, buried = (case.configuration(planner, gap_m) for gap_m in (-0.0015, -0.003))
    lift = planned(planner.plan(move(panda, sunk, case.goal(0.0, 0.12)), case.scene))
    assert case.assert_gentle(panda, lift.trajectory)[0] == pytest.approx(-0.0015, abs=2e-5)
    for start, goal, status, words in (
        (buried, READY, Status.START_IN_COLLISION, "load is 3.0 mm deep in support"),
        (READY, sunk, Status.GOAL_IN_COLLISION, "load is 1.5 mm deep in support"),
        (READY, case.goal(-0.003), Status.GOAL_IN_COLLISION, "mm deep in support"),
    ):
        result = planner.plan(move(panda, start, goal), case.scene)
        assert (result.status, words in result.message) == (status, True), result.message


def test_what_else_stands_on_the_support_keeps_its_padding(planner, panda):
    case = resting_case("cube", "box", 0.02)
    beside = case.tcp_pose(0.0) @ make_pose((0.035, 0, 0.015))
    scene = case.scene.updated(Scene({"kerb": [Box((0.01, 0.01, 0.01), pose=beside)]}))
    result = planner.plan(move(panda, READY, case.goal(0.0)), scene)
    assert (result.status, "kerb" in result.message) == (Status.GOAL_IN_COLLISION, True)


@pytest.mark.parametrize("padding_m", [0.0, 0.02])
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"approach": DOWN, "retreat": UP},
        {"approach": DOWN, "retreat": UP, "support": "support"},
    ],
    ids=["plain stops", "straight moves", "named support"],
)
def test_a_sequence_picks_and_places(planner, panda, padding_m, more):
    case = resting_case("box", "box", padding_m)
    scene, first = case.standing(0.0), []
    start = READY if more else case.configuration(planner, 0.0)
    if more:
        first = [Stop([case.goal(0.0)], attach=Grasp("load", TCP, FINGERS), **more)]
    last = Stop([case.goal(0.0, 0.12)], **({"detach": "load", **more} if more else {}))
    motion = planned(sequence(planner, start, scene if more else case.scene, *first, last))
    *_, picked_s, placed_s = 0.0, *motion.stop_times_s
    gaps_m = case.assert_gentle(panda, motion.trajectory, picked_s, placed_s)
    assert gaps_m[[0, -1]] == pytest.approx(0, abs=2e-5)


def test_a_low_object_is_placed_on_a_named_support_with_padding(planner, panda):
    case = resting_case("cube", "box", 0.02)
    stop = Stop([case.goal(0.0)], approach=DOWN, retreat=UP, detach="load", support="support")
    motion = planned(sequence(planner, READY, case.scene, stop))
    case.assert_gentle(panda, motion.trajectory, end_s=motion.stop_times_s[0])


@pytest.mark.parametrize("support", ["shelf", "shelf mesh"])
def test_it_slides_on_a_named_support_but_not_into_it(planner, panda, support):
    case = resting_case("box", support)
    q = case.configuration(planner, 0.0)

    def pulled(direction, distance_m, scene):
        stay, retreat = (
            [Constraints.at_joints(named(panda, q))],
            StraightMove(direction, distance_m),
        )
        stop = Stop(stay, retreat=retreat, attach=Grasp("load", TCP, FINGERS), support="support")
        return sequence(planner, q, scene, stop)

    # So that the hand may start round the load, while the support stays barred to it.
    grip = frozenset(frozenset(("load", link)) for link in FINGERS)
    scene = replace(case.standing(0.0), allowed_pairs=grip)
    case.assert_gentle(panda, planned(pulled((-1, 0, 0), 0.05, scene)).trajectory, slope=0.0)
    to_wall_m = 0.105 - case.load_solids[0].size[0] / 2
    for direction, distance_m in ((0, 0, -1), 0.001), ((1, 0, 0), to_wall_m + 0.007):
        result = pulled(direction, distance_m, scene)
        assert result.message == "stop 1: on the retreat, load touches support"
