"""A MoveIt config package as the robot, and limits with units."""

import math

import pytest

from tt_core import InputError
from tt_robot import load_robot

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
