"""Xacro arguments, and packages found without ROS."""

import os
import sys
from pathlib import Path

import pytest

from tt_core import InputError
from tt_robot import load_robot
from tt_robot.io.parsing.packages import Packages

XACRO = '<robot name="{name}" xmlns:xacro="http://www.ros.org/wiki/xacro">{body}</robot>'
POLE = """
<xacro:macro name="pole" params="height">
  <link name="foot"/>
  <link name="pole"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
  <joint name="turn" type="revolute">
    <parent link="foot"/><child link="pole"/><origin xyz="0 0 ${height}"/>
    <limit lower="-1" upper="1" velocity="1" effort="1"/>
  </joint>
</xacro:macro>
"""
CELL = """
<xacro:arg name="height" default="0.25"/>
<xacro:include filename="$(find poles)/pole.xacro"/>
<xacro:pole height="$(arg height)"/>
"""


def package(folder, name):
    folder.mkdir(parents=True)
    (folder / "package.xml").write_text(f"<package><name>{name}</name></package>")
    return folder


def poles(folder):
    (package(folder, "poles") / "pole.xacro").write_text(XACRO.format(name="", body=POLE))
    return folder


@pytest.fixture
def cell(tmp_path):
    path = package(tmp_path / "src/mine/cell", "cell") / "cell.urdf.xacro"
    path.write_text(XACRO.format(name="$(arg label)", body=CELL))
    return path


@pytest.mark.parametrize("place", ["mine/poles", "mine/renamed", "vendor/arms/poles-main"])
def test_a_package_in_the_source_tree_is_found_and_arguments_count(cell, tmp_path, place):
    poles(tmp_path / "src" / place)
    for arguments, height_m in ({}, 0.25), ({"height": "0.75"}, 0.75):
        robot = load_robot(cell, xacro_args={"label": "mast", **arguments})
        assert robot.name == "mast"
        assert robot.kinematics().pose([0], "pole")[2, 3] == pytest.approx(height_m)


def test_what_is_missing_is_named_with_its_option(cell, tmp_path):
    elsewhere = poles(tmp_path / "outside_src")
    with pytest.raises(InputError, match=r"argument label .* --xacro-arg label:=VALUE"):
        load_robot(cell, packages={"poles": elsewhere})
    with pytest.raises(InputError, match=r"package poles .* --package poles=PATH"):
        load_robot(cell, xacro_args={"label": "mast"})
    with pytest.raises(InputError, match="no folder"):
        load_robot(cell, packages={"poles": tmp_path / "nowhere"})
    assert load_robot(cell, xacro_args={"label": "a"}, packages={"poles": elsewhere}).name == "a"


def test_a_misspelt_argument_is_warned_of(cell, tmp_path, caplog):
    poles(tmp_path / "src/poles")
    load_robot(cell, xacro_args={"label": "mast", "hieght": "1"})
    assert "no xacro argument hieght; its arguments are height, label" in caplog.text


def test_two_copies_of_a_package_are_refused_unless_one_is_ignored(cell, tmp_path):
    old, new = poles(tmp_path / "src/old/poles"), poles(tmp_path / "src/new/poles")
    with pytest.raises(InputError, match="both at"):
        Packages(cell).folder("poles")
    (old.parent / "COLCON_IGNORE").touch()
    assert Packages(cell).file("package://poles/pole.xacro") == new / "pole.xacro"
    assert Packages(cell, {"poles": old}).folder("poles") == old
    with pytest.raises(InputError, match=f"package poles is at {new}"):
        Packages(cell).file("package://poles/absent.stl")


def test_a_node_takes_arguments_and_packages_as_parameters(cell, tmp_path):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    from tt_ros.runtime.parameters import robot_from_parameters

    from support.dds import started

    def robot(*assignments):
        flags = [word for one in (f"robot:={cell}", *assignments) for word in ("-p", one)]
        with started("tester", *flags) as node:
            return robot_from_parameters(node)

    elsewhere = f"packages:=poles={poles(tmp_path / 'outside_src')}"
    mast = robot("xacro_args:=[label:=mast, height:=0.75]", elsewhere)
    assert (mast.name, mast.kinematics().pose([0], "pole")[2, 3]) == ("mast", 0.75)
    with pytest.raises(InputError, match="give it in xacro_args, as label:=VALUE"):
        robot(elsewhere)
    with pytest.raises(InputError, match="give its folder in packages, as poles=PATH"):
        robot("xacro_args:=label:=mast")
    with pytest.raises(InputError, match="NAME:=VALUE, not 'label=mast'"):
        robot("xacro_args:=label=mast")


def test_a_launch_file_expands_with_its_arguments(cell, tmp_path, monkeypatch, capsys):
    pytest.importorskip("ament_index_python", reason="ROS 2 is not installed")
    from tt_ros.bring_up.descriptions import own_description
    from tt_ros.bring_up.semantics import own_semantics

    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    srdf = tmp_path / "cell.srdf.xacro"
    srdf.write_text(XACRO.format(name="$(arg team)", body='<group name="$(arg hand)"/>'))
    values = {
        "xacro_args": "label:='tall mast' team:=blue hieght:=1",
        "packages": f"poles={poles(tmp_path / 'outside_src')}",
        "srdf": str(srdf),
    }
    assert '<robot name="tall mast"' in own_description(str(cell), values)
    assert "no xacro argument hieght;" in capsys.readouterr().err
    assert own_semantics(str(srdf), "", False, values) == (
        '<robot name="blue"><group name="false" /></robot>'
    )
