"""Two FR3s as one group, judged on their meshes."""

import itertools
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from benchmarks.dual_arm import TABLE, TOOLS, crossing_reaches
from benchmarks.judge import faults
from benchmarks.oracle import DUAL_FR3_URDF, FR3_URDF, MeshOracle
from tt_robot import (
    Attachment,
    Box,
    CollisionChecker,
    Constraints,
    Request,
    Scene,
    load_robot,
    make_pose,
)
from tt_robot.io.description.urdf import Urdf
from tt_robot.io.parsing.xml_files import read_xml
from tt_robot.motion.dynamics import dynamics_of
from tt_robot.resources import bundled
from ttgo_planner import Planner, Status

from support.arms import READY, arm, random_configurations
from support.two_arms import LEFT, RIGHT, two_arms


@pytest.fixture(scope="module")
def robot():
    return two_arms()


@pytest.fixture(scope="module")
def reaches(robot):
    return list(itertools.islice(crossing_reaches(robot, seed=7), 4))


def checked(robot, request, scene=TABLE, **options):
    result = Planner(robot).plan(request, scene, **options)
    assert result.ok, result.message
    oracle = MeshOracle(robot, scene.in_state(request.start), DUAL_FR3_URDF)
    assert not faults(oracle, result.solutions[0].trajectory)
    return result.solutions[0].trajectory, oracle


def test_each_arm_has_all_of_an_fr3s_limits(robot):
    one = arm("fr3")
    for own in LEFT, RIGHT:
        assert np.array_equal(robot.limits.rates[:, own], one.limits.rates)
        assert np.array_equal(robot.limits.braking[own], one.limits.braking)
        assert np.array_equal(robot.start_range[:, own], one.start_range)
        assert np.array_equal(robot.dynamic_limits.torque[own], one.dynamic_limits.torque)
        assert (robot.dynamic_limits.torque_rate[own] == 1000).all()
    assert robot.dynamic_limits.link_speeds_m_s == dict.fromkeys(TOOLS, 2)
    assert robot.tool_links == TOOLS


def test_guessed_limits_stay_within_an_fr3s_and_half_an_arm_is_warned_of(caplog):
    files = {"spheres": bundled("config/fr3.spheres.json")}
    assert load_robot(DUAL_FR3_URDF, **files, group="dual_fr3_arm").limits.acceleration.max() == 10
    assert "part of the Franka" not in caplog.text
    load_robot(DUAL_FR3_URDF, **files, group="left_fr3_arm,right_fr3_link4")
    assert "only a part of the Franka at right_fr3_link0" in caplog.text


def test_a_load_weighs_on_its_own_arm_only(robot):
    def holding(*masses_kg):
        loads = zip(TOOLS, masses_kg, strict=True)
        held = {f"on {t}": Attachment(t, [Box((0.01,) * 3)], mass_kg=kg) for t, kg in loads}
        return Scene(attachments=held)

    scene = holding(1.0, 2.5)
    oracle, dynamics = (
        MeshOracle(robot, scene, DUAL_FR3_URDF),
        dynamics_of(CollisionChecker(robot, scene)),
    )
    state = random_configurations(robot, 3)
    assert dynamics.torques(*state)[0] == pytest.approx(oracle.torques(*state), abs=2e-3)
    cause = dynamics_of(CollisionChecker(robot, holding(1.0, 20.0))).overload(robot.rest)
    assert cause.startswith("right_fr3_joint")
    assert "and 20 kg" in cause


def test_both_hands_reach_across_each_other(robot, reaches):
    blocked = 0
    for request in reaches:
        trajectory, oracle = checked(robot, request)
        for wanted in request.goals[0].orientations:
            reached = oracle.pose(trajectory.positions[-1], wanted.link)
            assert reached == pytest.approx(wanted.target, abs=1e-4)
        blocked += any(map(oracle.collides, np.linspace(*trajectory.positions[[0, -1]], 50)))
    assert blocked


@pytest.mark.parametrize(("tool", "idle"), [(TOOLS[0], RIGHT), (TOOLS[1], LEFT)])
def test_the_arm_without_a_goal_stays_and_the_other_keeps_its_speed(robot, tool, idle):
    target = robot.kinematics().pose(robot.rest + 0.3, tool)
    request = Request([Constraints.at_pose(tool, target)], robot.rest_positions)
    trajectory, oracle = checked(robot, replace(request, max_cartesian_speed_m_s=0.1))
    assert np.ptp(trajectory.positions[:, idle], axis=0).max() < 1e-6
    states = zip(trajectory.positions, trajectory.velocities, strict=True)
    assert 0.05 < max(oracle.speed_m_s(*state, tool) for state in states) <= 0.1
    found = Planner(robot).solve_ik(request, TABLE, solutions=4).solutions
    assert [np.allclose(one.positions[idle], READY, atol=1e-3) for one in found] == [True] * 4


def test_an_arm_in_the_way_makes_room_only_if_it_is_in_the_group(robot, reaches):
    start = reaches[0].start
    taken = robot.kinematics().pose(robot.configuration(start), TOOLS[1])
    request = Request([Constraints.at_pose(TOOLS[0], taken)], start, time_limit_s=30)
    trajectory, _ = checked(robot, request)
    assert np.ptp(trajectory.positions[:, RIGHT], axis=0).max() > 0.05

    left = two_arms("left_fr3_arm")
    refused = Planner(left).plan(request, TABLE)
    assert refused.status is Status.GOAL_IN_COLLISION
    assert "right_fr3" in refused.message
    checked(
        left, replace(request, start=start | dict(zip(robot.joint_names[7:], READY, strict=True)))
    )


def test_a_rail_and_its_arm_move_as_one_group_or_the_rail_stands_where_the_state_says(tmp_path):
    rail = """<link name="floor"/><joint name="rail" type="prismatic"><parent link="floor"/>
        <child link="world"/><limit lower="0" upper="2" velocity="1" effort="2000"/></joint>"""
    text = Urdf(FR3_URDF).portable_text().replace("</robot>", f"{rail}</robot>")
    (urdf := tmp_path / "on_rail.urdf").write_text(text)
    groups = """<group name="track"><joint name="rail"/></group>
        <group name="both"><group name="fr3_arm"/><group name="track"/></group></robot>"""
    semantics = ElementTree.tostring(read_xml(bundled("config/fr3.srdf.xacro")), "unicode")
    urdf.with_suffix(".srdf").write_text(semantics.replace("</robot>", groups))
    scene = Scene({"post": [Box((0.1, 0.1, 0.5), pose=make_pose((0.9, 0, 0.8)))]})
    target = make_pose((1.9, 0.3, 0.3), (1, 0, 0, 0))
    for group, rail_m in ("both", 0.0), ("fr3_arm", 1.6):
        robot = load_robot(urdf, spheres=bundled("config/fr3.spheres.json"), group=group)
        start = {**robot.rest_positions, "rail": rail_m}
        result = Planner(robot).plan(
            Request([Constraints.at_pose("fr3_hand_tcp", target)], start), scene
        )
        trajectory, oracle = (
            result.solutions[0].trajectory,
            MeshOracle(robot, scene.in_state(start), urdf),
        )
        assert ("rail" in trajectory.joint_names) == (group == "both")
        assert not faults(oracle, trajectory)
        assert oracle.pose(trajectory.positions[-1], "fr3_hand_tcp") == pytest.approx(
            target, abs=1e-4
        )
