"""`--to`, `--to-joints`, `--from` and `--out`, judged by Pinocchio."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image
from scipy.spatial.transform import Rotation

from tt_cli.output.request_file import request_text
from tt_robot import Scene, Trajectory

from support.arms import OVER_BIN, READY, TCP
from support.oracle import Oracle
from support.paths import CELL, REACH
from support.problems import tool_path

WORDS = " ".join(map(str, OVER_BIN))


def best(printed):
    return json.loads(printed.out)["solutions"][0]


def test_one_line_plans_from_rest_to_a_tool_that_points_down(run, panda):
    run("plan --to 0.5 -0.1 0.3 --out motion.csv --plot motion.png")
    header, *rows = csv.reader(Path("motion.csv").read_text().splitlines())
    assert header[:8] == ["time", *panda.joint_names]
    assert header[8::7] == ["panda_joint1_velocity", "panda_joint1_acceleration", "format_version"]
    table, oracle = np.array(rows, float), Oracle(panda)
    q = oracle.assert_safe(
        Trajectory(panda.joint_names, table[:, 0], *np.split(table[:, 1:-1], 3, axis=1))
    )
    assert np.allclose(q[0], READY, atol=1e-3)
    assert np.allclose(oracle.pose(q[-1], TCP)[:3, 2:].T, [(0, 0, -1), (0.5, -0.1, 0.3)], atol=1e-3)
    assert Image.open("motion.png").format == "PNG"


@pytest.mark.parametrize(
    "words",
    [
        "--to 0.4 -.2 5e-1 2.5 -0.3 0.4",
        "--to [0.4, -0.2, 0.5, 0.92899, 0.14024, 0.20093, 0.27739]",
        "--to=0.4,-0.2,0.5,2.5,−0.3,0.4",
    ],
)
def test_a_full_pose_of_any_link(run, oracle, words):
    pose = oracle.pose(best(run("ik --link panda_hand --json", words))["positions"], "panda_hand")
    turn = Rotation.from_euler("xyz", (2.5, -0.3, 0.4))
    assert np.allclose(pose[:3, 3], (0.4, -0.2, 0.5), atol=1e-4)
    assert np.allclose(pose[:3, :3], turn.as_matrix(), atol=1e-3)


def test_a_goal_is_in_the_world_frame_and_the_start_is_the_scenes(run, panda, oracle):
    state = {
        "joint_state": {"name": panda.joint_names, "position": OVER_BIN.tolist()},
        "multi_dof_joint_state": {"transforms": [{"translation": [10, 0, 1]}]},
    }
    Path("cell.yaml").write_text(json.dumps({"robot_state": state}))
    q = best(run("plan --to 10.5 0 1.3 cell.yaml --json"))["positions"]
    assert np.allclose(q[0], OVER_BIN)
    assert np.allclose(oracle.pose(q[-1], TCP)[:3, 3], (0.5, 0, 0.3), atol=1e-4)


@pytest.mark.parametrize("command", ["plan", pytest.param("control", marks=pytest.mark.slow)])
def test_joint_values_and_named_states(run, command):
    q = best(run(command, CELL, "--from", WORDS, "--to-joints ready --json"))["positions"]
    assert np.allclose([q[0], q[-1]], [OVER_BIN, READY], atol=1e-3)


def test_options_replace_only_their_part_of_a_request(run):
    from_ready = best(run("plan", REACH, "--from ready --json"))["positions"]
    to_ready = best(run("plan", CELL, REACH, "--to-joints rest --json"))["positions"]
    assert np.allclose(
        [from_ready[0], to_ready[0], to_ready[-1]], [READY, OVER_BIN, READY], atol=1e-3
    )
    assert not np.allclose(from_ready[-1], READY, atol=0.1)


def test_each_kind_of_file_holds_the_printed_answer(run):
    answer = json.loads(run("plan --to-joints", WORDS, "--json --out new/m.JSON").out)
    assert json.loads(Path("new/m.JSON").read_text()) == answer | {
        "format": "tt_motion.result",
        "version": 1,
    }
    run("plan --to-joints", WORDS, "--out m.yaml")
    message, motion = yaml.safe_load(Path("m.yaml").read_text()), answer["solutions"][0]
    assert message["joint_names"] == motion["joint_names"]
    for kind in "positions", "velocities", "accelerations":
        assert [point[kind] for point in message["points"]] == motion[kind]
    stamps = [point["time_from_start"] for point in message["points"]]
    assert np.allclose([t["sec"] + 1e-9 * t["nanosec"] for t in stamps], motion["time"], atol=1e-9)

    found = json.loads(run("ik --to 0.5 0 0.3 --solutions 3 --json --out q.csv").out)["solutions"]
    table = np.loadtxt("q.csv", delimiter=",", skiprows=1)
    assert table[:, :-1].tolist() == [one["positions"] for one in found]


def test_without_a_solution_an_older_file_is_called_old(run):
    Path("m.csv").write_text("old")
    printed = run("plan --to-joints 3 0 0 -1 0 1 0 --out m.csv --plot m.png", status=1)
    assert "m.csv is not written" in printed.err
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("m.csv", "old")]


def test_blends_a_moving_start_and_warnings_are_reported(run, panda):
    more = {"max_cartesian_speed_m_s": 1.5, "start_velocities": {"panda_joint1": -0.3}}
    Path("glue.yaml").write_text(request_text(tool_path(panda, Scene(), **more)))
    answer = json.loads(run("sequence glue.yaml --json").out)
    (motion,), text = answer["solutions"], run("sequence glue.yaml").out
    assert (motion["blended_stops"], motion["velocities"][0][0]) == ([1], -0.3)
    assert answer["warnings"] == motion["warnings"]
    first, blend, last = (f"{time:.2f}" for time in motion["stop_times"])
    assert f"starts in motion; stops at {first}, {last} s; blends at {blend} s" in text
    assert text.count(motion["warnings"][0]) == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--to 0.5 0.1", "--to: needs X Y Z, or"),
        ("--to 0,5 0,1 0,3", "write decimals with a point"),
        ("--to 500 100 300", "look like millimetres"),
        ("--to 0.5 0 0.3 180 0 0", "looks like degrees"),
        ("--to 0.5 0 0.3 0 0 0 0", "quaternion must have length 1"),
        ("--to 0.5 nan 0.3", "--to: must be a finite number"),
        ("--to 0.5 0 0.3 --to 0.4 0 0.3", "only for panda_hand_tcp"),
        ("--to 0.5 0 0.3 --link hand", "--link: 'hand' is none of the links"),
        ("--to 0.5 0 0.3 --to-joints ready", "either --to or --to-joints"),
        ("--to-joints 0 0 0", "--to-joints: needs 7 numbers, not 3"),
        ("--to-joints 0 -45 0 -135 0 90 45", "looks like degrees"),
        ("--to-joints open", "none of the planned joints"),
        (
            "--to 0.5 0 0.3 --from home",
            "--from: 'home' is neither numbers nor one of the states ready",
        ),
        ("--to 0.5 0 0.3 --out m.xlsx", "must end in one of .csv, .json"),
        ("cell.yaml --to 0.5 0 0.3 --out ./cell.yaml", "would be overwritten"),
        ("--batch b.txt --plot m.png", "for one problem"),
        ("--from ready", "or a goal, as in --to"),
    ],
)
def test_a_mistake_gets_one_line(run, words, cause):
    Path("cell.yaml").write_text("{}")
    (line,) = run("plan", words, status=2).err.splitlines()
    assert cause in line
