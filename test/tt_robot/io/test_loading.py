import shutil
from dataclasses import replace

import numpy as np
import pytest
import trimesh

from tt_core import InputError
from tt_robot import CollisionChecker, Mesh, load_robot
from tt_robot.resources import bundled

from support.arms import arm, random_configurations
from support.oracle import Oracle
from support.paths import URDFS


@pytest.fixture
def urdf(tmp_path):
    return shutil.copyfile(URDFS["gantry"], tmp_path / "gantry.urdf")


@pytest.mark.parametrize("name", ["panda", "fr3"])
def test_built_in_limits_are_those_of_the_makers_description(name):
    robot = arm(name)
    model = Oracle(robot).model
    assert robot.tip_link == f"{name}_link8"
    assert np.array_equal(robot.limits.lower, model.lowerPositionLimit[:7])
    assert np.array_equal(robot.limits.upper, model.upperPositionLimit[:7])
    assert np.array_equal(robot.limits.velocity, model.velocityLimit[:7])


@pytest.mark.parametrize("name", ["panda", "fr3"])
def test_built_in_robots_skip_only_neighbours_and_pairs_that_never_meet(name):
    robot = arm(name)
    kinematics = robot.kinematics()
    neighbours = {
        pair
        for pair in robot.allowed_pairs
        if np.ptp([kinematics.mount(link)[0] for link in pair]) <= 1
    }
    everything = {frozenset((a, b)) for a in robot.spheres for b in robot.spheres if a != b}
    only_skipped = replace(
        robot, allowed_pairs=frozenset(everything - robot.allowed_pairs | neighbours)
    )
    checker = CollisionChecker(only_skipped)
    assert len(checker.model.pairs) > 10
    assert checker.clearance(random_configurations(robot, 50_000), 0.01)[0].min() == 0.01


def test_a_bare_urdf_gets_a_chain_limits_and_allowed_neighbours():
    robot = arm("gantry")
    assert (robot.joint_names, robot.tip_link) == (("slide", "turn", "lift"), "tool")
    assert robot.wraps.tolist() == [False, True, False]
    assert robot.limits.acceleration.tolist() == [1, 4, 4]
    assert frozenset(("boom", "jib")) in robot.allowed_pairs
    assert frozenset(("rail", "jib")) not in robot.allowed_pairs


def test_the_fingers_of_a_bare_urdf_are_not_planned():
    robot = load_robot(URDFS["panda"], spheres=bundled("config/panda.spheres.json"))
    assert robot.joint_names == arm("panda").joint_names


def test_files_beside_the_urdf_are_found(urdf):
    urdf.with_suffix(".srdf").write_text(
        '<robot name="gantry"><group name="boom"><joint name="turn"/><joint name="lift"/></group>'
        '<group_state name="up" group="boom"><joint name="slide" value="0.1"/></group_state>'
        "</robot>"
    )
    urdf.with_suffix(".joint_limits.yaml").write_text(
        "joint_limits:\n  lift: {has_velocity_limits: false, max_velocity: 0,"
        " has_acceleration_limits: true, max_acceleration: 9}\n"
    )
    robot = load_robot(urdf)
    assert (robot.joint_names, robot.group_names) == (("turn", "lift"), ("boom",))
    assert (robot.limits.velocity[1], robot.limits.acceleration[1]) == (2, 9)
    assert robot.kinematics().pose([0, 0], "carriage")[0, 3] == pytest.approx(0.1)
    assert load_robot(urdf, group="column").joint_names == ("slide", "turn")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('type="continuous"', 'type="floating"', "joint turn: type floating"),
        ('<child link="boom"/>', '<child link="beam"/>', "unknown link beam"),
        ('joint="lift"', 'joint="mount"', "follow mimics mount"),
        ('velocity="0.5"', "", "slide: needs velocity"),
        ('xyz="0 0 0.24"', 'xyz="0 0"', "joint lift: xyz"),
        ('<sphere radius="0.025"/>', '<mesh filename="gone.stl"/>', "carriage: mesh gone.stl"),
        ("</robot>", "", "not valid XML"),
        ('rpy="0 0.5 0"', 'rpy="0 90 0"', "joint mount: rpy.*degrees"),
        ('lower="-1.2" upper="1.8"', 'lower="-69" upper="103"', "lift: .*degrees"),
        ('xyz="0 0 0.24"', 'xyz="0 0 nan"', "joint lift: xyz.*finite"),
        ('xyz="0 0.8 0.6"', 'xyz="0 0 0"', "joint lift: its axis is zero"),
        ('radius="0.025"', 'radius="-0.025"', "carriage: .*negative"),
        ('<sphere radius="0.025"/>', "<capsule/>", "carriage: geometry capsule"),
        ('<sphere radius="0.025"/>', "", "carriage: .*one shape, not 0"),
        ('<link name="tool"/>', '<link name="tool"><colision/></link>', "did you mean collision"),
        ('rpy="0 0.5 0"', 'ryp="0 0.5 0"', "did you mean rpy"),
        ('<link name="tool"/>', '<link name="tool"/><link name="jib"/>', "2 links named jib"),
    ],
)
def test_a_wrong_urdf_is_refused_by_cause(urdf, old, new, cause):
    urdf.write_text(urdf.read_text().replace(old, new))
    with pytest.raises(InputError, match=f"gantry.urdf: .*{cause}"):
        load_robot(urdf)


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        ("joint_limit: {lift: {max_velocity: 1}}", "joint_limits: is missing"),
        ("joint_limits: {lif: {max_velocity: 1}}", "did you mean lift"),
        ("joint_limits: {lift: {max_velocty: 1}}", "did you mean max_velocity"),
        ("joint_limits: {lift: {min_position: -60, max_position: 60}}", "degrees"),
    ],
)
def test_a_limit_is_never_dropped(urdf, limits, cause):
    urdf.with_suffix(".joint_limits.yaml").write_text(limits)
    with pytest.raises(InputError, match=f"joint_limits.yaml: .*{cause}"):
        load_robot(urdf)


def test_a_link_that_is_only_drawn_gets_a_warning(urdf, caplog):
    urdf.write_text(urdf.read_text().replace('name="tool"/>', 'name="tool"><visual/></link>'))
    load_robot(urdf)
    assert "tool: no collision geometry" in caplog.text


@pytest.mark.parametrize(
    ("kind", "spoil", "cause"),
    [
        ("stl", lambda content: content[:-50], "truncated"),
        ("stl_ascii", lambda content: content[: content.rindex(b"facet normal")], "truncated"),
        ("obj", lambda content: content[: content.index(b"\nf")], "no triangles"),
        ("obj", lambda content: content.replace(b"0.50000000", b"1e300", 1), "10,000 metres"),
    ],
)
def test_a_damaged_mesh_is_refused(tmp_path, kind, spoil, cause):
    content, path = trimesh.creation.box().export(file_type=kind), tmp_path / f"box.{kind[:3]}"
    path.write_bytes(spoil(content.encode() if isinstance(content, str) else content))
    with pytest.raises(InputError, match=f"^{path}: .*{cause}"):
        Mesh.load(path)


def test_an_unknown_robot_lists_the_built_in_ones():
    with pytest.raises(InputError, match="fr3, fr3_wide, panda"):
        load_robot("pandas")
