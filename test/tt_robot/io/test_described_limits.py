"""Limits that a URDF or a file beside it states, and warnings of those that none does."""

import re
import shutil

import numpy as np
import pytest

from tt_core import InputError
from tt_robot import load_robot
from tt_robot.io.description.renaming import from_description, with_prefix
from tt_robot.io.description.urdf import Urdf
from tt_robot.resources import bundled

from support.arms import arm
from support.paths import URDFS

LIFT_LIMIT = '<limit lower="-1.2" upper="1.8" velocity="2" effort="1"/>'
FR3_SPHERES = str(bundled("config/fr3.spheres.json"))


@pytest.fixture
def urdf(tmp_path):
    return shutil.copyfile(URDFS["gantry"], tmp_path / "gantry.urdf")


def edited(urdf, old, new):
    assert old in urdf.read_text()
    urdf.write_text(urdf.read_text().replace(old, new))
    return load_robot(urdf)


@pytest.mark.parametrize(
    ("soft", "expected"),
    [
        ('soft_lower_limit="-0.5" soft_upper_limit="0.25"', (-0.5, 0.25)),
        ('soft_lower_limit="-5" soft_upper_limit="1"', (-1.2, 1)),
        ('soft_upper_limit="1"', (-1.2, 1)),
        ('soft_lower_limit="0" soft_upper_limit="0"', (-1.2, 1.8)),
        ("", (-1.2, 1.8)),
    ],
)
def test_soft_limits_narrow_the_range_but_not_where_the_arm_may_start(urdf, soft, expected):
    robot = edited(urdf, LIFT_LIMIT, f'{LIFT_LIMIT}<safety_controller {soft} k_velocity="1"/>')
    assert (robot.limits.lower[2], robot.limits.upper[2]) == expected
    assert robot.start_range[:, 2].tolist() == [-1.2, 1.8]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (LIFT_LIMIT, f'{LIFT_LIMIT}<safety_controller soft_lower_limit="2"/>', "no range"),
        (LIFT_LIMIT, f'{LIFT_LIMIT}<safety_controller soft_uper_limit="1"/>', "did you mean"),
        ('rpy="0.1 0.2 0.3"', 'rpy="0 0 0" quat_xyzw="0 0 0 1"', "both rpy and quat_xyzw"),
        ('rpy="0.1 0.2 0.3"', 'quat_xyzw="0 0 1 1"', "length 1"),
        ('"tool"/>', '"tool"><inertial><mass value="-1"/></inertial></link>', "negative"),
    ],
)
def test_contradictions_are_refused(urdf, old, new, cause):
    urdf.write_text(urdf.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        load_robot(urdf)


def test_a_quaternion_turns_an_origin_as_its_angles_do(urdf):
    quaternion = 'quat_xyzw="0.0342708 0.1060205 0.1435722 0.9833474"'
    robot, q = edited(urdf, 'rpy="0.1 0.2 0.3"', quaternion), [0.1, 0.5, 0.7]
    expected = arm("gantry").kinematics().pose(q, "tool")
    assert np.allclose(robot.kinematics().pose(q, "tool"), expected, atol=1e-6)


def test_moveits_limits_file_counts_unless_the_robot_has_its_own(urdf):
    limits = "joint_limits: {lift: {max_acceleration: %s, max_effort: 7, max_effort_rate: 70}}"
    urdf.with_name("joint_limits.yaml").write_text(limits % 0.1)
    robot = load_robot(urdf)
    assert robot.limits.acceleration[2] == 0.1
    assert robot.dynamic_limits.torque.tolist() == [1, 1, 7]
    assert robot.dynamic_limits.torque_rate.tolist() == [np.inf, np.inf, 70]
    urdf.with_name("gantry.joint_limits.yaml").write_text(limits % 0.2)
    assert load_robot(urdf).limits.acceleration[2] == 0.2


def test_another_robots_limits_file_gets_a_warning(urdf, caplog):
    urdf.with_name("joint_limits.yaml").write_text("joint_limits: {elbow: {max_velocity: 0.1}}")
    assert np.array_equal(load_robot(urdf).limits.rates, arm("gantry").limits.rates)
    assert "joint_limits.yaml: names none of the planned joints" in caplog.text


def test_guesses_and_missing_inertias_are_announced_once(urdf, caplog):
    full = "{max_acceleration: 1, max_jerk: 9}"
    urdf.with_name("joint_limits.yaml").write_text(
        f"joint_limits: {{slide: {full}, turn: {full}, lift: {{max_acceleration: 1}}}}"
    )
    load_robot(urdf)
    assert caplog.text.count("the jerk limits of lift are guessed") == 1
    assert caplog.text.count("has no inertias, so torque is not limited") == 1


@pytest.mark.parametrize("name", ["panda", "fr3", "fr3_wide"])
def test_a_built_in_robot_lacks_nothing(name, caplog):
    robot = load_robot(name)
    assert not caplog.text
    assert robot.dynamic_limits.torque.tolist() == [87] * 4 + [12] * 3


@pytest.mark.parametrize("name", ["panda", "fr3"])
def test_a_franka_is_recognised_in_its_makers_description_and_under_a_prefix(name):
    built_in, described = arm(name), load_robot(URDFS[name])
    assert described.capsules == built_in.capsules
    assert np.array_equal(described.limits.braking, built_in.limits.braking)
    assert (described.dynamic_limits.torque_rate == 1000).all()
    renamed = with_prefix(built_in, "left_")
    assert renamed.dynamic_limits.link_speeds_m_s == {"left_hand_tcp": 2}
    assert renamed.capsules.distal[-1].link == "left_hand"
    assert not arm("ur10").capsules


def test_an_fr3_keeps_its_speed_cap_under_a_limits_file_of_the_users(tmp_path):
    (tmp_path / "own.yaml").write_text("joint_limits: {fr3_joint1: {max_position: 1}}")
    robot = load_robot("fr3", joint_limits=tmp_path / "own.yaml")
    assert np.array_equal(robot.limits.braking, arm("fr3").limits.braking)
    assert robot.start_range[:, 0].tolist() == [-2.9007, 1]


def test_a_newer_fr3_has_wider_ranges_and_caps_that_end_at_them():
    old, new = arm("fr3"), arm("fr3_wide")
    assert new.limits.braking[5].tolist() == [0.4399, 4.6216, 5.5, 0.4885]
    assert new.limits.reachable[1, 0] == pytest.approx(2.9007 - 0.652**2 / 12, abs=0.003)
    assert (new.name, new.fingerprint) == (old.name, old.fingerprint)  # so stored models fit both


def test_a_description_with_speed_caps_keeps_them_and_its_ranges(caplog):
    text = Urdf(bundled("urdf/fr3_wide.urdf.xacro")).portable_text()
    described, wide = from_description(text, "", arm("fr3"), spheres=FR3_SPHERES), arm("fr3_wide")
    for name in "lower", "upper", "rates", "braking":
        assert np.array_equal(getattr(described.limits, name), getattr(wide.limits, name))
    assert "guessed" not in caplog.text


def test_one_effort_for_all_joints_that_cannot_lift_the_arm_is_a_placeholder(tmp_path, caplog):
    def torques(effort, count=0, **files):
        text = Urdf(URDFS["fr3"]).portable_text()
        path = tmp_path / "arm.urdf"
        path.write_text(re.sub(r' effort="[^"]*"', f' effort="{effort}"', text, count=count))
        srdf = bundled("config/fr3.srdf.xacro")
        return load_robot(path, srdf=srdf, spheres=FR3_SPHERES, **files).dynamic_limits.torque

    assert (torques(100) == 100).all()
    assert torques(1, count=2)[:3].tolist() == [1, 1, 87]
    assert "placeholder" not in caplog.text
    assert np.isinf(torques(1)).all()
    assert "effort of 1 for every joint cannot lift the arm" in caplog.text
    (limits := tmp_path / "own.yaml").write_text("joint_limits: {fr3_joint2: {max_effort: 80}}")
    assert torques(1, joint_limits=limits)[:2].tolist() == [1, 80]
