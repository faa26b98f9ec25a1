import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from tt_core import InputError
from tt_robot import (
    Attachment,
    Box,
    CollisionChecker,
    Constraints,
    Cylinder,
    Fault,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
    Request,
    Scene,
    Sphere,
    Trajectory,
    check_trajectory,
    make_pose,
)
from ttgo_planner import Planner, Status
from ttgo_planner.query import query
from ttgo_planner.search import solution_pool
from ttgo_planner.search.kernels.refine import BLOCKED
from ttgo_planner.search.motion_search import STAGES

from support.arms import (
    AT_CAN,
    IN_SHELF,
    OVER_BIN,
    READY,
    TCP,
    arm,
    move,
    named,
    random_configurations,
)
from support.oracle import Oracle

TURN = np.array([1.0, 0, 0, 0, 0, 0, 0])


def best(planner, request, scene=None):
    result = planner.plan(request, scene)
    assert result.ok, result.message
    return result.solutions[0].trajectory


@pytest.mark.parametrize("stage", STAGES)
def test_each_stage_alone_reaches_into_the_shelf(planner, panda, cell, oracle, stage):
    (motion,) = Planner(panda, stages=[stage]).plan(move(panda, READY, IN_SHELF), cell).solutions
    assert motion.source == stage
    assert np.allclose(oracle.assert_safe(motion.trajectory)[[0, -1]], [READY, IN_SHELF])


@pytest.mark.parametrize("goal", [IN_SHELF, Constraints.at_pose(TCP, AT_CAN)])
def test_several_solutions_are_distinct_ranked_and_repeatable(planner, panda, cell, oracle, goal):
    first, again = (planner.plan(move(panda, OVER_BIN, goal), cell, solutions=4) for _ in range(2))
    paths = [oracle.assert_safe(one.trajectory)[::-10] for one in first.solutions]
    assert len(paths) == 4
    for a, b in itertools.combinations(paths, 2):
        gaps = cdist(*([oracle.pose(q, "panda_hand")[:3, 3] for q in path] for path in (a, b)))
        assert np.abs(a[0] - b[0]).max() >= 0.5 or max(gaps.min(0).max(), gaps.min(1).max()) >= 0.1
    assert all(np.allclose(oracle.pose(path[0], TCP), AT_CAN, atol=1e-3) for path in paths)
    lengths = [one.trajectory.length_rad for one in first.solutions]
    assert lengths == sorted(lengths) == [one.trajectory.length_rad for one in again.solutions]


@pytest.mark.parametrize("name", ["panda", "fr3", "ur10"])
def test_random_problems_in_the_cell(planner, cell, name):
    robot = arm(name)
    planner, oracle, q = Planner(robot), Oracle(robot, cell), random_configurations(robot, 200)
    free = q[CollisionChecker(robot, cell).clearance(q)[0] > 0.005]
    # A UR10 cannot turn its shoulder through the table, or its elbow through itself.
    free = free[(free[:, 1] < 0) & (free[:, 1] > -np.pi)] if name == "ur10" else free
    for start, goal in free[:8].reshape(-1, 2, q.shape[1]):
        if name == "ur10":
            goal = Constraints.at_pose(
                robot.tip_link, robot.kinematics().pose(goal, robot.tip_link)
            )
        oracle.assert_safe(best(planner, move(robot, start, goal), cell))


def test_a_continuous_joint_takes_the_short_way(planner):
    robot = arm("gantry")
    trajectory = best(Planner(robot), move(robot, [0, 3 + 2 * np.pi, 0], [0.1, -3, 0.2]))
    Oracle(robot).assert_safe(trajectory)
    assert trajectory.positions[-1, 1] == pytest.approx(4 * np.pi - 3)


def test_nothing_is_returned_that_fails_the_check(planner, panda, monkeypatch):
    monkeypatch.setattr(query, "first_fault", lambda *_: Fault("refused"))
    result = planner.plan(move(panda, READY, READY + TURN, time_limit_s=0.5))
    assert (result.status, result.solutions) == (Status.TIMED_OUT, ())


def test_a_path_that_cannot_be_smoothed_stops_at_its_corners(
    planner, panda, cell, oracle, monkeypatch
):
    monkeypatch.setattr(solution_pool, "refine_path", lambda *arguments: (BLOCKED, arguments[-1]))
    (motion,) = planner.plan(move(panda, OVER_BIN, IN_SHELF), cell).solutions
    oracle.assert_safe(motion.trajectory)
    assert motion.source == "rrt"
    assert (~motion.trajectory.velocities.any(1)).sum() > 2


@pytest.mark.parametrize(
    "goal", [IN_SHELF, Constraints.at_pose(TCP, AT_CAN)], ids=["joints", "pose"]
)
def test_the_answer_does_not_depend_on_the_number_of_threads(planner, panda, cell, goal):
    request = move(panda, OVER_BIN, goal)
    for seed in range(5):
        alone = planner.plan(request, cell, solutions=6, seed=seed).solutions
        assert len(alone) > 2
        for threads in 2, 5:
            shared = Planner(panda, threads=threads).plan(request, cell, solutions=6, seed=seed)
            for one, other in zip(alone, shared.solutions, strict=True):
                assert np.array_equal(one.trajectory.positions, other.trajectory.positions)
    assert any(thread.name.startswith("refine") for thread in threading.enumerate())
    with pytest.raises(InputError, match="threads must be 1 to 64"):
        Planner(panda, threads=0)


@pytest.mark.parametrize("stage", STAGES)
def test_a_2_mm_plate_is_never_tunnelled(planner, panda, stage):
    scene = Scene({"plate": [Box((0.5, 0.002, 0.5), pose=make_pose((0.5, 0, 0.3)))]})
    result = Planner(panda, stages=[stage]).plan(
        move(panda, READY - TURN, READY + TURN), scene, solutions=2
    )
    assert result.ok or stage == "direct"
    for motion in result.solutions:
        Oracle(panda, scene).assert_safe(motion.trajectory)


@pytest.mark.parametrize("stage", ["ttgo", "rrt"])
def test_the_tool_stays_upright(planner, panda, cell, oracle, stage):
    down = panda.kinematics().pose(READY, TCP)
    rules = Constraints(orientations=[OrientationConstraint(TCP, down, (0.05, 0.05, np.pi))])
    request = move(
        panda, OVER_BIN, Constraints.at_position(TCP, (0.35, -0.35, 0.15)), path_constraints=rules
    )
    path = oracle.assert_safe(best(Planner(panda, stages=[stage]), request, cell))
    assert max(oracle.pose(q, TCP)[2, 2] for q in path) < -(np.cos(0.05) ** 2)


def test_the_tool_stays_in_a_region_and_a_joint_stays_put(planner, panda, cell, oracle):
    slab = PositionConstraint(TCP, Box((2, 2, 0.06), pose=make_pose((0, 0, 0.48))))
    rules = Constraints([JointConstraint("panda_joint3", 0.0)], [slab])
    request = move(
        panda, READY, Constraints.at_position(TCP, (-0.2, 0.6, 0.48)), path_constraints=rules
    )
    path = oracle.assert_safe(best(planner, request, cell))
    assert not path[:, 2].any()
    assert max(abs(oracle.pose(q, TCP)[2, 3] - 0.48) for q in path) <= 0.03


def test_a_held_object_is_carried_clear(planner, panda, cell):
    held = {"rod": Attachment("panda_hand", [Cylinder(0.012, 0.3, pose=make_pose((0, 0, 0.22)))])}
    start, end = OVER_BIN * (1, 0, 1, 0.9, 1, 0.8, 1), READY - TURN
    with_rod = Oracle(panda, replace(cell, attachments=held))
    with_rod.assert_safe(best(planner, move(panda, start, end, attachments=held), cell))
    assert any(map(with_rod.collides, best(planner, move(panda, start, end), cell).positions))


def test_padding_is_kept(planner, panda, cell, oracle):
    padded = replace(cell, padding_m=dict.fromkeys(panda.spheres, 0.04))
    path = best(planner, move(panda, OVER_BIN, READY - TURN), padded).positions
    assert min(oracle.distance(q, "post") for q in path) >= 0.04


def test_a_start_inside_the_padding_can_leave(planner, panda):
    beside_hand = panda.kinematics().pose(READY, "panda_hand")[:3, 3] + (0.06, 0, -0.03)
    scene = Scene(
        {"ball": [Sphere(0.02, pose=make_pose(beside_hand))]}, padding_m={"panda_hand": 0.05}
    )
    assert CollisionChecker(panda, scene).in_collision(READY)
    oracle = Oracle(panda, scene)
    path = oracle.assert_safe(best(planner, move(panda, READY, READY + TURN), scene))
    assert (
        min(oracle.distance(q, "ball") for q in path[::20]) > oracle.distance(READY, "ball") - 0.003
    )
    assert planner.plan(move(panda, READY + TURN, READY), scene).status is Status.GOAL_IN_COLLISION


def test_an_allowed_object_is_passed_through(planner, panda):
    ball = {"ball": [Sphere(0.1, pose=panda.kinematics().pose(READY, TCP))]}
    scene = Scene(
        ball, allowed_pairs=frozenset(frozenset(("ball", link)) for link in panda.spheres)
    )
    assert best(
        planner, move(panda, READY - TURN, READY + TURN), scene
    ).length_rad == pytest.approx(2)


def test_scaling_factors_slow_the_motion(planner, panda, cell, oracle):
    request = move(panda, READY, OVER_BIN, velocity_scale=0.2, acceleration_scale=0.1)
    oracle.assert_safe(best(planner, request, cell), panda.limits.scaled(0.2, 0.1))


def test_a_partial_start_and_a_partial_goal(planner, panda):
    request = Request([Constraints.at_joints({"panda_joint1": 1.0})], {"panda_joint2": -0.5})
    ends = best(planner, request, Scene(joint_positions=named(panda, READY))).positions[[0, -1]]
    assert np.allclose(ends, [[0, -0.5, *READY[2:]], [1, -0.5, *READY[2:]]])
    with pytest.raises(InputError, match="start for panda_joint1"):
        planner.plan(request)


def test_the_nearest_of_several_goals_is_taken(planner, panda):
    goals = [Constraints.at_joints(named(panda, READY + turns * TURN)) for turns in (2, 5, -0.5, 1)]
    assert best(planner, Request(goals, named(panda, READY))).positions[-1, 0] == -0.5


@pytest.mark.parametrize("distance", [0, 1e-9, 1e-4])
def test_a_goal_at_the_start_gives_a_valid_trajectory(planner, panda, oracle, distance):
    trajectory = best(planner, move(panda, READY, READY + distance))
    assert np.allclose(oracle.assert_safe(trajectory), READY, atol=1.1 * distance)
    assert 0 < trajectory.duration_s < 0.1


def test_a_start_a_hair_past_a_limit_is_accepted(planner, panda, oracle):
    edge = READY + 2.8973 * TURN
    oracle.assert_safe(best(planner, move(panda, edge + 5e-5 * TURN, READY)))
    turning = best(planner, move(panda, edge + 0.01 * TURN, READY)).positions[:, 0]
    assert turning[0] == pytest.approx(2.9073)
    assert (np.diff(turning) <= 0).all()


SUNK = np.array([0, 1.2, 0, -1.8, 0, 3, 0.785]) - 1.2 * TURN
HELD_STILL = Constraints.at_joints({"panda_joint1": 0})


@pytest.mark.parametrize(
    ("start", "goal", "more", "status", "cause"),
    [
        (READY + 3 * TURN, READY, {}, "start_out_of_range", "panda_joint1 at 3, outside"),
        (
            READY,
            READY * (1, 1, 1, 0, 1, 1, 1),
            {},
            "goal_out_of_range",
            "panda_joint4 at 0, outside",
        ),
        (SUNK, READY, {}, "start_in_collision", "touches table"),
        (READY, SUNK, {}, "goal_in_collision", "touches table"),
        (READY, Constraints.at_position(TCP, (0, -2, 0)), {}, "unreachable", "unreachable"),
        (
            READY - TURN,
            READY,
            {"path_constraints": HELD_STILL},
            "start_breaks_constraints",
            "panda_joint1",
        ),
        (
            READY,
            READY - TURN,
            {"path_constraints": HELD_STILL},
            "goal_breaks_constraints",
            "panda_joint1",
        ),
        (OVER_BIN, IN_SHELF, {"time_limit_s": 1e-6}, "timed_out", "out of time"),
    ],
)
def test_a_failure_names_its_cause(planner, panda, cell, start, goal, more, status, cause):
    result = planner.plan(move(panda, start, goal, **more), cell)
    assert (result.ok, result.status, result.solutions) == (False, status, ())
    assert cause in result.message


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda p, r: p.plan(move(r, READY, np.degrees(READY))), "looks like degrees"),
        (lambda p, r: p.plan(move(r, np.degrees(READY), READY)), "looks like degrees"),
        (
            lambda p, r: p.plan(move(r, READY, Constraints.at_joints({"panda_finger_joint1": 0}))),
            "not planned",
        ),
        (lambda p, r: p.plan(move(r, READY, READY), solutions=0), "solutions must be"),
        (lambda p, r: Planner(r, stages=["prm"]), "some of direct, ttgo, ttts, rrt"),
    ],
)
def test_bad_input_raises(planner, panda, mistake, cause):
    with pytest.raises(InputError, match=cause):
        mistake(planner, panda)


@pytest.mark.parametrize("name", ["panda", "fr3", "ur10"])
def test_no_answer_is_longer_than_a_straight_line_that_passes_the_check(name):
    robot, rng = arm(name), np.random.default_rng(0)
    scene = Scene({"post": [Box((0.1, 0.1, 2.0), pose=make_pose((0.45, 0.1, 0)))]})
    checker, planner = CollisionChecker(robot, scene).guarded(), Planner(robot)
    q = random_configurations(robot, 3000)
    grazing = q[np.abs(checker.clearance(q)[0] - 0.01) < 0.009][:60]
    tested = 0
    for start in grazing:
        goal = (start + rng.uniform(-0.3, 0.3, len(start))).clip(*robot.limits.reachable)
        rest = np.zeros((2, len(start)))
        line = Trajectory(robot.joint_names, np.array([0.0, 60.0]), [start, goal], rest, rest)
        if check_trajectory(line, checker) is None:
            tested += 1
            best = planner.plan(move(robot, start, goal), scene, solutions=1 + tested % 3)
            assert best.solutions[0].trajectory.length_rad <= line.length_rad + 1e-9
    assert tested > 15
