"""`ttmotion`, run as a process."""

import json
import subprocess
import sys

import numpy as np
import pytest
from pypcd4 import PointCloud

from tt_robot import Trajectory
from tt_robot.model.spheres import load_spheres

from support.arms import AT_CAN, READY, TCP, arm
from support.clouds import CAMERA_POSE, box, capture
from support.command import COMMAND, json_lines, ttmotion
from support.paths import CELL, PICK_AND_PLACE, REACH, SHELF_REGION, URDFS

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("compiled")]


@pytest.fixture
def unreachable(tmp_path):
    path = tmp_path / "far.yaml"
    path.write_text(REACH.read_text().replace("[0.71,", "[2.71,"))
    return path


def test_plan_prints_trajectories_that_the_oracle_passes(oracle):
    (answer,) = json_lines(
        ttmotion("plan", CELL, REACH, "--robot", "panda", "--solutions", 2, "--json")
    )
    assert (answer["ok"], answer["message"], len(answer["solutions"])) == (True, "", 2)
    assert answer["planning_time"] > 0
    for solution in answer["solutions"]:
        assert solution.pop("source") in ("direct", "ttgo", "ttts", "rrt")
        assert np.allclose(
            oracle.pose(oracle.assert_safe(Trajectory(**solution))[-1], TCP), AT_CAN, atol=1e-4
        )


@pytest.mark.parametrize("flags", [[], ["--unguided", "--samples", 128]])
def test_control_prints_the_executed_motion_as_a_plan(oracle, flags):
    done = subprocess.run(
        [*COMMAND, "control", CELL, REACH, "--json", *map(str, flags)],
        capture_output=True,
        text=True,
    )
    (answer,) = json_lines(done)
    assert (done.returncode, answer["status"]) in [(0, "solved"), (1, "stuck")][: 1 + bool(flags)]
    (solution,) = answer["solutions"]
    assert solution.pop("source") == "mppi"
    end = oracle.pose(oracle.assert_safe(Trajectory(**solution))[-1], TCP)
    assert np.allclose(end, AT_CAN, atol=1e-4) == answer["ok"]
    assert answer["planning_time"] > 0


def test_control_owns_up_to_stopping_short(unreachable):
    (answer,) = json_lines(ttmotion("control", CELL, unreachable, "--json", status=1))
    assert (answer["ok"], answer["status"]) == (False, "unreachable")
    assert "stopped short" in ttmotion("control", CELL, unreachable, "--unguided", status=1).stdout
    assert "poe or gaussian" in ttmotion("control", CELL, REACH, "--sampler", "x", status=2).stderr


def test_ik_prints_flat_positions(oracle):
    (answer,) = json_lines(ttmotion("ik", CELL, REACH, "--nearest", "--json"))
    (solution,) = answer["solutions"]
    assert solution.keys() == {"joint_names", "positions"}
    assert np.allclose(oracle.pose(solution["positions"], TCP), AT_CAN, atol=1e-4)


def test_sequence_says_when_it_stops():
    assert "stops at" in ttmotion("sequence", CELL, PICK_AND_PLACE).stdout


def test_no_solution_is_status_1(unreachable):
    assert "unreachable" in ttmotion("plan", CELL, unreachable, status=1).stdout


def test_a_batch_answers_every_line(tmp_path, unreachable):
    batch = tmp_path / "batch.txt"
    batch.write_text(f"'{CELL}' far.yaml\n'{CELL}' '{REACH}'\n")
    assert [one["ok"] for one in json_lines(ttmotion("plan", "--batch", batch, "--json"))] == [
        False,
        True,
    ]
    batch.write_text(f"'{CELL}' gone.yaml\n'{CELL}' '{REACH}'\n")
    answers = json_lines(ttmotion("plan", "--batch", batch, "--json", status=2))
    assert [one["status"] for one in answers] == ["bad_input", "solved"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((REACH, CELL), "reach.yaml: unknown key 'group_name'"),
        ((CELL,), "either SCENE and REQUEST, or --batch"),
        ((CELL, REACH, "--robot", "pandas"), "fr3, fr3_wide, panda"),
    ],
)
def test_bad_input_is_one_line_and_status_2(arguments, cause):
    (line,) = ttmotion("plan", *arguments, status=2).stderr.splitlines()
    assert cause in line


def test_a_trained_model_is_used_by_its_own_robot_only(tmp_path):
    model = tmp_path / "shelf.safetensors"
    ttmotion("train", CELL, SHELF_REGION, "--kind", "ik", "--problems", 40, "--out", model)
    assert "solved" in ttmotion("ik", CELL, REACH, "--model", model).stdout
    refused = ttmotion("ik", CELL, REACH, "--model", model, "--robot", "fr3", status=2)
    assert "is for panda, not for fr3" in refused.stderr


def test_spheres_writes_what_a_robot_would_be_fitted_with(tmp_path):
    ttmotion("spheres", URDFS["gantry"], "--out", tmp_path / "gantry.spheres.json")
    written = load_spheres(tmp_path / "gantry.spheres.json")
    assert all(
        np.array_equal(written[k].leaves, tree.leaves) for k, tree in arm("gantry").spheres.items()
    )


def test_help_loads_none_of_the_heavy_libraries():
    code = "import sys, tt_cli.main; sys.exit('torch' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_field_from_a_cloud_is_planned_against(panda, tmp_path):
    cloud, field, empty = (
        tmp_path / "cloud.pcd",
        tmp_path / "field.safetensors",
        tmp_path / "empty.yaml",
    )
    points = capture(panda, box((0.7, -0.2, 0.17), (0.1, 0.3, 0.34)))
    PointCloud.from_xyz_points(points).save(cloud)
    joints = {"name": list(panda.joint_names), "position": READY.tolist()}
    empty.write_text(json.dumps({"robot_state": {"joint_state": joints}}))
    printed = ttmotion(
        "sdf", cloud, "--camera-pose", *CAMERA_POSE, "--state", empty, "--out", field
    ).stdout
    assert all(word in printed for word in ("ranks", "compression", "bound"))
    assert "touches field" in ttmotion("ik", empty, REACH, "--field", field, status=1).stdout
    assert ttmotion("control", empty, REACH, "--unguided").stdout.startswith("reached")
    assert "touches field" in ttmotion("control", empty, REACH, "--field", field, status=1).stdout
    PointCloud.from_xyz_points(1000 * points).save(cloud)
    assert "looks like millimetres" in ttmotion("sdf", cloud, "--out", field, status=2).stderr
