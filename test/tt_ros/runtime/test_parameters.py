"""Parameter files and flags as people and launch_ros write them, through the real rcl."""

import functools

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

import yaml

from tt_core import InputError
from tt_ros.runtime.parameters import fixed_parameter
from tt_ros.runtime.processes import keep_dds_local, node_process
from ttmpc_controller.ros.parameters import controller_options

from support.dds import started
from support.paths import ROOT
from support.saving import SAVED, save

DEFAULTS = {"scene": "", "age": 1.0, "samples": 64, "strict": False, "lower": [0.0], "topics": [""]}
FILE = """/**/tester:
  ros__parameters:
    scene: ma cellule é/2024.yaml
    age: 1e-3
    samples: "16"
    strict: true
    lower: [-1, 0.5, "2"]
    topics: points
---
"""
MEANT = ["ma cellule é/2024.yaml", 0.001, 16, True, [-1.0, 0.5, 2.0], ["points"]]


def parameters(*arguments):
    with started("tester", *arguments) as node:
        return [
            fixed_parameter(node, name, default, "", (1, 4096) if name == "samples" else None)
            for name, default in DEFAULTS.items()
        ]


def clearance_margin(tmp_path, given):
    """The controller's value, with a user's file over the shipped one, as a launch gives them."""
    own = tmp_path / "own.yaml"
    own.write_text(yaml.dump({"/**/tt_controller": {"ros__parameters": {"lead": 4, **given}}}))
    files = "--params-file", ROOT / "config/tt_motion.yaml", "--params-file", own
    with started("tt_controller", *files) as node:
        declare = functools.partial(fixed_parameter, node)
        margin_m = controller_options(declare).clearance_margin_m
        assert node.get_parameter("clearance_margin").value == margin_m
        assert node.get_parameter("berth").value == margin_m
    return margin_m


@pytest.mark.parametrize(
    ("given", "margin_m"),
    [
        ({}, 0.1),
        ({"berth": 0.2}, 0.2),
        ({"clearance_margin": 0}, 0.0),
        ({"berth": 1, "clearance_margin": 1.0}, 1.0),
    ],
)
def test_the_clearance_margin_has_two_names(tmp_path, given, margin_m):
    assert clearance_margin(tmp_path, given) == margin_m


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"berth": 0.1, "clearance_margin": 0.2}, "clearance_margin: is 0.2, .* berth is 0.1"),
        ({"berth": 0.2, "clearance_margin": 0.1}, "clearance_margin: is 0.1, .* berth is 0.2"),
        ({"berth": 2}, "berth: must be 0 to 1"),
    ],
)
def test_a_conflicting_or_bad_clearance_margin_is_refused(tmp_path, given, cause):
    with pytest.raises(InputError, match=cause):
        clearance_margin(tmp_path, given)


@pytest.mark.parametrize("form", SAVED)
def test_a_file_in_any_encoding_and_spelling(tmp_path, form):
    values = parameters("--params-file", save(tmp_path, "nodes.yaml", FILE, form))
    assert repr(values) == repr(MEANT)


def test_flags_with_whole_numbers_for_floats():
    values = parameters("-p", "age:=2", "-p", "lower:=[-1, 0.5, 2]", "-p", "samples:=16.0")
    assert repr([values[1], values[2], values[4]]) == repr([2.0, 16, [-1.0, 0.5, 2.0]])


def test_a_file_of_launch_ros(tmp_path):
    urdf = '<?xml version="1.0"?>\n' + "  <link name='a: #b'/>\t<!-- é -->\n\n" * 2000
    given = {"scene": urdf, "lower": (0.5, 1.0), "topics": ("a", "b")}
    (path := tmp_path / "launch_params").write_text(yaml.dump({"/**": {"ros__parameters": given}}))
    assert "python/tuple" in path.read_text()
    assert parameters("--params-file", path) == [urdf, 1.0, 64, False, [0.5, 1.0], ["a", "b"]]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("scene:", "scnee:", "nodes.yaml: .*has no parameter scnee; did you mean scene"),
        ("1e-3", ".nan", "age: .*finite"),
        ("1e-3", "", "nodes.yaml: .*age: has no value"),
        ('"16"', "16.5", "samples: must be a whole number"),
        ('"16"', "0", "samples: must be 1 to 4096"),
        ("ros__parameters", "ros_parameters", "nodes.yaml: .*must lie under"),
    ],
)
def test_what_is_wrong_is_named(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        parameters("--params-file", save(tmp_path, "nodes.yaml", FILE.replace(old, new), "crlf"))


def test_a_misspelt_scene_ends_the_node_in_one_line(compiled, capfd):
    pytest.importorskip("tt_motion.srv", reason="the interfaces are not built")
    keep_dds_local()
    with node_process("tt_ros.sim_camera", "-p", "secne:=cell.yaml") as process:
        assert process.wait(120) == 2
    (line,) = capfd.readouterr().err.splitlines()
    assert "did you mean scene?" in line


@pytest.mark.parametrize("module", ["ttgo_planner.node", "ttsdf_perception.node"])
def test_a_node_that_refuses_a_parameter_never_says_that_it_is_ready(compiled, capfd, module):
    pytest.importorskip("tt_motion.srv", reason="the interfaces are not built")
    keep_dds_local()
    with node_process(module, "-p", "secne:=cell.yaml") as process:
        assert process.wait(300) == 2
    assert "]: ready" not in capfd.readouterr().err
