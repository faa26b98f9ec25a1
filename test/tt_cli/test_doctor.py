"""`ttmotion doctor` and `--version`, on installations with one fault each."""

import importlib.metadata
import re
import tomllib
from pathlib import Path

import pytest

from tt_cli.checkup import installation
from tt_cli.checkup.cache import check_cache
from tt_cli.checkup.imports import import_errors
from tt_cli.checkup.robot import check_robot
from tt_cli.checkup.ros import check_ros
from tt_cli.robot_choice import RobotChoice

from support.paths import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
FOLDED = """<robot name="folded">
  <link name="base"><collision><geometry><sphere radius="0.02"/></geometry></collision></link>
  <link name="arm"><collision><geometry><sphere radius="0.02"/></geometry></collision></link>
  <joint name="slide" type="prismatic">
    <parent link="base"/><child link="arm"/><limit lower="0" upper="1" velocity="1"/>
  </joint>
</robot>"""


def problems(findings):
    return [f"{one.text} -> {one.advice}" for one in findings if one.level == "problem"]


@pytest.fixture
def modules(tmp_path, monkeypatch):
    """Writes modules that other processes find first."""
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    return lambda **codes: [(tmp_path / f"{n}.py").write_text(code) for n, code in codes.items()]


def test_the_version_is_the_projects_with_or_without_pips_record(run, monkeypatch):
    assert run("--version").out == f"ttmotion {PROJECT['version']}\n"
    monkeypatch.setattr(
        importlib.metadata, "version", lambda _: importlib.metadata.distribution("-")
    )
    assert run("--version").out == f"ttmotion {PROJECT['version']}\n"


@pytest.mark.slow
def test_this_installation_is_healthy_and_every_dependency_is_checked(run):
    assert {re.split(">=", one)[0] for one in PROJECT["dependencies"]} == {*installation.LIBRARIES}
    assert run("doctor").out.endswith("No problems found.\n")


def test_a_library_that_crashes_hides_no_other(modules):
    modules(crashing="import os; os._exit(7)", noisy="print('hello', end='')")
    assert import_errors(["noisy", "crashing", "json", "absent"]) == {
        "crashing": "it ends Python with status 7",
        "absent": "ModuleNotFoundError: No module named 'absent'",
    }


def test_a_broken_or_old_library_gets_the_command_that_mends_it(run, modules, monkeypatch):
    modules(tqdm="raise ImportError('built for another numpy')", rclpy="raise OSError('no librcl')")
    monkeypatch.setattr(installation, "LIBRARIES", {"tqdm": "tqdm", "typer": "json"})
    monkeypatch.setattr(importlib.metadata, "version", lambda _: "0.9.4")
    printed = run("doctor", status=1).out
    assert re.search(r"another numpy\n.* pip install --upgrade 'tqdm>=4", printed)
    assert "typer 0.9.4 is too old" in printed
    assert re.search(r"rclpy does not load: OSError: no librcl\n.*system-site-packages", printed)
    assert printed.endswith("3 problems found.\n")


def test_no_ros_is_no_problem(modules, monkeypatch):
    modules(rclpy="raise ModuleNotFoundError(\"No module named 'rclpy'\")")
    monkeypatch.delenv("ROS_DISTRO", raising=False)
    assert [one.level for one in check_ros()] == ["note"]


def test_a_cache_that_anyone_can_write_is_a_problem(tmp_path, monkeypatch):
    monkeypatch.setenv("TT_MOTION_CACHE", str(tmp_path))
    assert problems(check_cache()) == []
    tmp_path.chmod(0o777)
    assert "any user can write" in problems(check_cache())[0]
    (tmp_path / "file").touch()
    monkeypatch.setenv("TT_MOTION_CACHE", str(tmp_path / "file/cache"))
    assert "cannot be written" in next(check_cache()).text


def test_a_robots_faults_and_guesses_are_listed(tmp_path):
    urdf, srdf = tmp_path / "folded.urdf", Path(tmp_path, "folded.srdf")
    urdf.write_text(FOLDED)
    srdf.write_text('<robot name="folded"><group name="g"><joint name="slide"/></group></robot>')
    findings = list(check_robot(RobotChoice(str(urdf))))
    assert re.fullmatch(
        r"at rest, \w+ touches \w+ -> .*<disable_collisions>.*", *problems(findings)
    )
    assert any("limits of slide are guessed" in one.text for one in findings)
    urdf.write_text(FOLDED.replace("prismatic", "floating"))
    assert "joint slide: type floating" in problems(check_robot(RobotChoice(str(urdf))))[0]
