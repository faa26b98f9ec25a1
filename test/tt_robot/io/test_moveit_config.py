"""A MoveIt config package as the robot, and limits with units."""

import math

import pytest

from tt_core import InputError
from tt_robot import load_robot

from support.arms import arm
from support.paths import URDFS

SRDF = '<robot><group name="boom"><joint name="turn"/><joint name="lift"/></group></robot>'
NOTES = """
moveit_setup_assistant_config:
  {urdf}: {{package: crane, relative_path: urdf/crane.xacro, xacro_args: "--inorder label:=tall"}}
  {srdf}: {{relative_path: config/crane.srdf}}
"""


@pytest.fixture
def config(tmp_path):
    for name, folder in ("crane", "urdf"), ("crane_config", "config"):
        (tmp_path / "src" / name / folder).mkdir(parents=True)
        (tmp_path / "src" / name / "package.xml").write_text(f"<p><name>{name}</name></p>")
    head = '<robot name="$(arg label)" xmlns:xacro="http://www.ros.org/wiki/xacro"'
    text = URDFS["gantry"].read_text().replace('<robot name="gantry"', head)
    (tmp_path / "src/crane/urdf/crane.xacro").write_text(text)
    folder = tmp_path / "src/crane_config"
    (folder / "config/crane.srdf").write_text(SRDF)
    limit(folder, "max_velocity: 0.125")
    return folder


def limit(folder, entry):
    (folder / "config/joint_limits.yaml").write_text(f"joint_limits:\n  lift: {{{entry}}}")


@pytest.mark.parametrize("keys", [("urdf", "srdf"), ("URDF", "SRDF")])
def test_the_setup_assistants_notes_lead_to_all_files(config, keys):
    (config / ".setup_assistant").write_text(NOTES.format(urdf=keys[0], srdf=keys[1]))
    (config / "config/another.srdf").touch()
    robot = load_robot(config)
    assert (robot.name, robot.group_names, robot.limits.velocity[1]) == ("tall", ("boom",), 0.125)
    assert load_robot(config, xacro_args={"label": "short"}).name == "short"


def test_without_notes_each_file_must_be_the_only_one(config):
    with pytest.raises(InputError, match=r"has no URDF.*--srdf"):
        load_robot(config)
    (config / "config/gantry.urdf").write_text(URDFS["gantry"].read_text())
    assert load_robot(config).group_names == ("boom",)
    (config / "config/another.srdf").touch()
    with pytest.raises(
        InputError, match=r"another.srdf, config/crane.srdf; choose one with --srdf"
    ):
        load_robot(config)
    assert load_robot(config, srdf=config / "config/crane.srdf").limits.velocity[1] == 0.125


def test_limits_may_carry_units(config):
    (config / "config/gantry.urdf").write_text(URDFS["gantry"].read_text())
    limit(config, "min_position: !degrees -30, max_position: !radians pi/4")
    assert load_robot(config).limits.ranges[:, 1] == pytest.approx([-math.pi / 6, math.pi / 4])
    for wrong in "thirty", "1/0", "'exit()'":
        limit(config, f"max_velocity: !degrees {wrong}")
        with pytest.raises(InputError, match="line 2: !degrees needs a number"):
            load_robot(config)


def test_the_assistant_may_repeat_a_key_and_a_limits_file_may_not(config):
    notes = NOTES.format(urdf="urdf", srdf="srdf") + "  control_xacro: {}\n" * 2
    (config / ".setup_assistant").write_text(notes)
    assert load_robot(config).name == "tall"
    limit(config, "max_velocity: 0.1, max_velocity: 0.2")
    with pytest.raises(InputError, match="appears twice"):
        load_robot(config)


def test_limits_as_vendors_write_them(config, caplog):
    (config / "config/gantry.urdf").write_text(URDFS["gantry"].read_text())
    limits = "{joint_limits: {lift: {max_velocity: 0.25, has_jerk: false}}}"
    nested = f"move_group: {{ros__parameters: {{robot_description_planning: {limits}}}}}"
    (config / "config/joint_limits.yaml").write_text(nested)
    assert load_robot(config).limits.velocity[1] == 0.25
    assert "faster" not in caplog.text
    limit(config, "max_velocity: 50")
    assert load_robot(config).limits.velocity[1] == 50
    assert "lets lift move faster than the URDF" in caplog.text


def test_a_comment_ends_where_ros_ends_it(config, caplog):
    (config / "config/gantry.urdf").write_text(URDFS["gantry"].read_text())
    lost = '<group name="lost"><joint name="turn"/><joint name="lift"/></group>'
    comments = f"<robot><!-- a --- b ---><!-- open --!>{lost}<!-- next -->"
    (config / "config/crane.srdf").write_text(SRDF.replace("<robot>", comments))
    assert load_robot(config).group_names == ("boom",)
    assert caplog.text.count("runs on to the end of a later one") == 1


def test_an_empty_collada_file_is_a_link_without_a_body(config, caplog):
    shape = '<collision><geometry><mesh filename="none.dae"/></geometry></collision>'
    mount = '<joint name="j" type="fixed"><parent link="{}"/><child link="ghost"/></joint>'
    extra = f'<link name="ghost">{shape}</link>{mount.format(arm("gantry").base_link)}</robot>'
    (config / "config/g.urdf").write_text(URDFS["gantry"].read_text().replace("</robot>", extra))
    (config / "config/none.dae").write_text("<COLLADA><library_geometries/></COLLADA>")
    assert "ghost" not in load_robot(config).spheres
    assert "none.dae has no geometry" in caplog.text
    (config / "config/none.dae").write_text("<COLLADA><library_geometries/>")
    with pytest.raises(InputError, match=r"none\.dae"):
        load_robot(config)
