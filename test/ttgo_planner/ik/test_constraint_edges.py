"""Goals and starts just inside, and just outside, a path constraint."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tt_robot import (
    Box,
    CollisionChecker,
    Constraints,
    Cylinder,
    JointConstraint,
    OrientationConstraint,
    PositionConstraint,
    SequenceRequest,
    Sphere,
    Stop,
    make_pose,
)
from ttgo_planner import Status
from ttmpc_controller.tracking.goals import nearest_goal

from support.arms import READY, TCP, move, named

CENTRE = make_pose((0.45, 0, 0.4), (1, 0, 0, 0))
HALF_M, TILT_RAD = 0.2, 0.4
KINDS = "box", "sphere", "cylinder", "euler", "rotation vector"


def edge_case(kind, half_m=HALF_M, tilt_rad=TILT_RAD):
    """A path constraint, the pose at a share of its tolerance, and the share that a pose uses."""
    if kind in ("euler", "rotation vector"):
        axes = None if kind == "euler" else CENTRE
        rule = Constraints(orientations=[OrientationConstraint(TCP, CENTRE, (tilt_rad,) * 3, axes)])

        def turned(share):
            angles = share * tilt_rad * np.array([1, -0.6, 0.3])
            turn = (
                Rotation.from_euler("XYZ", angles) if axes is None else Rotation.from_rotvec(angles)
            )
            return CENTRE @ make_pose((0, 0.15 * share, 0), turn.as_quat())

        def turn_used(pose):
            turn = Rotation.from_matrix(CENTRE[:3, :3].T @ pose[:3, :3])
            return (
                np.abs(turn.as_euler("XYZ") if axes is None else turn.as_rotvec()).max() / tilt_rad
            )

        return rule, turned, turn_used
    region, direction, norm = {
        "box": (Box((2 * half_m,) * 3, pose=CENTRE), (0.3, 1, -1), lambda p: np.abs(p).max()),
        "sphere": (Sphere(half_m, pose=CENTRE), (0.48, 0.64, 0.6), np.linalg.norm),
        "cylinder": (
            Cylinder(half_m, 2 * half_m, pose=CENTRE),
            (0.6, 0.8, 1),
            lambda p: max(np.hypot(*p[:2]), abs(p[2])),
        ),
    }[kind]
    return (
        Constraints(positions=[PositionConstraint(TCP, region)]),
        lambda share: CENTRE @ make_pose(share * half_m * np.array(direction)),
        lambda pose: norm((np.linalg.inv(CENTRE) @ pose)[:3, 3]) / half_m,
    )


def configuration_at(planner, pose):
    request = move(planner.robot, READY, Constraints.at_pose(TCP, pose))
    return planner.solve_ik(request, nearest=True).solutions[0].positions


def controller_goal(panda, goal, rule, near):
    return nearest_goal([goal], rule, CollisionChecker(panda), near, 16, np.random.default_rng(0))


@pytest.mark.parametrize("share", [0.96, 0.99, 0.999])
@pytest.mark.parametrize("kind", KINDS)
def test_goals_and_starts_near_the_edge_are_solved(planner, panda, oracle, kind, share):
    rule, pose_at, used = edge_case(kind)
    goal, other = (Constraints.at_pose(TCP, pose_at(s)) for s in (share, -share))
    middle, opposite = (configuration_at(planner, pose_at(s)) for s in (0, -share))
    request = move(panda, middle, goal, path_constraints=rule)
    q, wrong = controller_goal(panda, goal, rule, middle)
    assert not wrong
    ends = [q, planner.solve_ik(request).solutions[0].positions]
    stops = [Stop([other], rule), Stop([goal], rule)]
    for result in (
        planner.plan(request),
        planner.plan(replace(request, start=named(panda, opposite))),
        planner.plan_sequence(SequenceRequest(stops, named(panda, middle), time_limit_s=60)),
    ):
        assert result.ok, result.message
        trajectory = result.solutions[0].trajectory
        path = trajectory.sample(np.linspace(0, trajectory.time[-1], 100))
        assert max(used(oracle.pose(q, TCP)) for q in path) <= 1
        ends.append(path[-1])
    for q in ends:
        assert np.allclose(oracle.pose(q, TCP), pose_at(share), rtol=0, atol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_a_goal_outside_is_said_to_break_the_constraint(planner, panda, kind):
    rule, pose_at, _ = edge_case(kind)
    goal, middle = Constraints.at_pose(TCP, pose_at(1.001)), configuration_at(planner, CENTRE)
    result = planner.plan(move(panda, middle, goal, path_constraints=rule))
    name = "position" if rule.positions else "orientation"
    message = f"the goal breaks the path's {name} constraint on {TCP}"
    assert (result.status, result.message) == (Status.GOAL_BREAKS_CONSTRAINTS, message)
    assert controller_goal(panda, goal, rule, middle)[1] == message


def test_a_joint_constraint_is_named_and_a_far_goal_stays_unreachable(planner, panda):
    rule = Constraints([JointConstraint("panda_joint4", -2.356, 0.1, 0.1)])
    stretched, far = (
        planner.solve_ik(move(panda, READY, Constraints.at_position(TCP, p), path_constraints=rule))
        for p in ((0.85, 0, 0.4), (3, 0, 0))
    )
    assert stretched.status is Status.GOAL_BREAKS_CONSTRAINTS
    assert "panda_joint4" in stretched.message
    assert far.status is Status.UNREACHABLE


@pytest.mark.parametrize("kind", ["box", "sphere", "cylinder"])
@pytest.mark.parametrize("tolerance_m", [0.001, 0.05])
def test_a_goal_region_that_only_just_overlaps_the_constraint(
    planner, panda, oracle, kind, tolerance_m
):
    rule, _, used = edge_case(kind)
    beyond = CENTRE @ make_pose((0, HALF_M + tolerance_m - 0.0006, 0))
    goal, middle = Constraints.at_pose(TCP, beyond, tolerance_m), configuration_at(planner, CENTRE)
    result = planner.plan(move(panda, middle, goal, path_constraints=rule))
    assert result.ok, result.message
    q, wrong = controller_goal(panda, goal, rule, middle)
    assert not wrong
    for end in oracle.pose(q, TCP), oracle.pose(result.solutions[0].trajectory.positions[-1], TCP):
        assert used(end) <= 1
        assert np.linalg.norm((end - beyond)[:3, 3]) <= tolerance_m


@pytest.mark.parametrize("kind", KINDS)
def test_a_start_and_goal_micrometres_inside_the_edge(planner, panda, kind):
    rule, pose_at, _ = edge_case(kind, half_m=0.01, tilt_rad=0.03)
    start = configuration_at(planner, pose_at(-0.999))
    goal = Constraints.at_pose(TCP, pose_at(0.999))
    result = planner.plan(move(panda, start, goal, path_constraints=rule))
    assert result.ok, result.message


def test_the_whole_of_a_tight_euler_tolerance_counts(planner, panda):
    rule, pose_at, _ = edge_case("euler", tilt_rad=0.015)
    start, goal = configuration_at(planner, pose_at(-0.97)), Constraints.at_pose(TCP, pose_at(0.97))
    result = planner.plan(move(panda, start, goal, path_constraints=rule))
    assert result.ok, result.message


@pytest.mark.parametrize("kind", KINDS)
def test_a_short_move_near_the_edge_makes_no_detour_to_the_middle(planner, panda, kind):
    rule, pose_at, _ = edge_case(kind)
    start, goal = configuration_at(planner, pose_at(0.94)), Constraints.at_pose(TCP, pose_at(0.99))
    free, ruled = (
        planner.plan(move(panda, start, goal, path_constraints=rules)).solutions[0].trajectory
        for rules in (Constraints(), rule)
    )
    assert ruled.length_rad < 1.5 * free.length_rad
