"""Held parts that go into a pocket, and out of it."""

import numpy as np
import pytest
import trimesh

from benchmarks.tight_fits import PARTS, pocket_scene
from tt_robot import Constraints, Cylinder, Mesh
from tt_robot.geometry.transforms import pose_from_rpy
from ttgo_planner import Status

from support.arms import READY, TCP, move
from support.oracle import Oracle

TILTED = pose_from_rpy((0.5, 0.1, 0.2), (np.pi + 0.3, -0.2, 0.7))
IN_POCKET = Constraints.at_pose(TCP, TILTED)


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("clearance_m", [0.003, 0.0015])
def test_a_part_goes_into_a_pocket_and_out_again(planner, panda, part, clearance_m):
    scene = pocket_scene(PARTS[part], clearance_m, TILTED)
    (into,) = planner.plan(move(panda, READY, IN_POCKET), scene).solutions
    (out,) = planner.plan(move(panda, into.trajectory.positions[-1], READY), scene).solutions
    assert {into.source, out.source} == {"direct"}
    for motion in into, out:
        Oracle(panda, scene).assert_safe(motion.trajectory)


def test_a_line_that_would_graze_at_full_speed_is_followed_more_closely(planner, panda):
    pose = pose_from_rpy((0.5917, 0.2554, 0.2496), (3.5217, 0.3123, 0.5037))
    scene = pocket_scene(PARTS["peg"], 0.001, pose)
    (into,) = planner.plan(move(panda, READY, Constraints.at_pose(TCP, pose)), scene).solutions
    Oracle(panda, scene).assert_safe(into.trajectory)


def test_a_pocket_is_entered_whose_mouth_is_at_the_edge_of_reach(planner, panda):
    pose = pose_from_rpy((0.5688, -0.2977, 0.2332), (3.5491, 0.2526, -0.0131))
    scene = pocket_scene(PARTS["peg"], 0.001, pose)
    (into,) = planner.plan(move(panda, READY, Constraints.at_pose(TCP, pose)), scene).solutions
    Oracle(panda, scene).assert_safe(into.trajectory)


def test_a_pocket_whose_mouth_is_out_of_reach_is_named_as_the_cause(planner, panda):
    pose = pose_from_rpy((0.5943, 0.2386, 0.2921), (2.6537, -0.017, -0.9519))
    request = move(panda, READY, Constraints.at_pose(TCP, pose), time_limit_s=1.0)
    result = planner.plan(request, pocket_scene(PARTS["peg"], 0.001, pose))
    assert result.status == Status.TIMED_OUT
    assert "at the goal, part is 0.2 mm from pocket, and no straight line out" in result.message


def test_a_part_that_is_too_large_for_its_pocket_is_refused(planner, panda):
    result = planner.plan(move(panda, READY, IN_POCKET), pocket_scene(PARTS["beam"], -1e-4, TILTED))
    assert result.status == Status.GOAL_IN_COLLISION
    assert "part touches pocket" in result.message


@pytest.mark.parametrize(("clearance_m", "is_tight"), [(0.01, False), (0.0015, True)])
def test_a_detailed_mesh_is_fitted_closely_only_if_it_must_be(
    planner, panda, clearance_m, is_tight
):
    peg = trimesh.creation.cylinder(0.015, 0.14, sections=800)
    scene = pocket_scene(Mesh(peg.vertices, peg.faces), clearance_m, TILTED)
    result = planner.plan(move(panda, READY, IN_POCKET), scene)
    assert ("needed its close fit" in result.message) == is_tight
    solid = pocket_scene(Cylinder(0.015, 0.14), clearance_m, TILTED)
    Oracle(panda, solid).assert_safe(result.solutions[0].trajectory)
