"""The README and the docs, followed as a new user would."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer

from tt_cli.main import app
from tt_robot import Trajectory, load_robot, read_scene
from ttgo_planner import Status
from ttgo_planner.execution.outcomes import Outcome as SequenceOutcome
from ttgo_planner.search.motion_search import STAGES
from ttmpc_controller import Outcome

from support.command import ttmotion
from support.oracle import Oracle
from support.paths import ROOT, URDFS

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
TEXTS = {page.name: page.read_text(encoding="utf-8") for page in PAGES}


def run_in_bash(script, folder):
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    subprocess.run(["bash", "-ec", script], cwd=folder, env=environment, check=True, timeout=900)


def tutorial_blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", TEXTS["tutorial.md"], re.DOTALL)


def trajectories(path):
    solutions = json.loads(path.read_text())["solutions"]
    return [Trajectory(**{k: v for k, v in one.items() if k != "source"}) for one in solutions]


@pytest.mark.slow
def test_the_readmes_commands_succeed(compiled, tmp_path):
    commands = re.findall(r"^    (ttmotion .*?)(?: --view)?$", TEXTS["README.md"], re.MULTILINE)
    assert len(commands) == TEXTS["README.md"].count("    ttmotion ") > 0
    run_in_bash("\n".join(commands), tmp_path)


def without_figures(text):
    """Times, lengths and the stage that wins depend on the computer."""
    return re.sub(rf"\d+(\.\d+)?|\b({'|'.join(STAGES)})\b", "_", text).split()


@pytest.mark.slow
@pytest.mark.parametrize("page", [name for name in TEXTS if "```console" in TEXTS[name]])
def test_a_pages_commands_print_what_it_shows(compiled, tmp_path, monkeypatch, page):
    monkeypatch.chdir(tmp_path)
    ttmotion("examples", ".")
    sessions = "".join(re.findall(r"```console\n(.*?)```", TEXTS[page], re.DOTALL))
    commands = re.findall(r"^\$ ttmotion (.*)\n((?:[^$].*\n)*)", sessions, re.MULTILINE)
    assert len(commands) == sessions.count("$ ")
    for arguments, shown in commands:
        assert without_figures(ttmotion(*arguments.split()).stdout) == without_figures(shown)


@pytest.mark.slow
def test_the_tutorial_ends_in_motions_that_the_oracle_passes(compiled, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for block in tutorial_blocks("yaml"):
        Path(block.split()[1]).write_text(block)
    run_in_bash("".join(tutorial_blocks("sh")), tmp_path)
    exec("".join(tutorial_blocks("python")), names := {"urdf": URDFS["ur10"]})

    plans, executed = trajectories(Path("plans.json")), trajectories(Path("executed.json"))
    assert (len(plans), len(executed)) == (3, 1)
    robot = names["robot"]
    assert robot.limits.acceleration.tolist() == [2, 2, 2, 4, 4, 4]
    oracle = Oracle(robot, names["scene"])
    for trajectory in *plans, *executed, names["trajectory"]:
        end = oracle.assert_safe(trajectory)[-1]
        assert np.allclose(
            oracle.pose(end, "tool0")[:3, 2:].T, [(0, 0, -1), (0.6, 0.6, 0.25)], atol=1e-3
        )


@pytest.mark.slow
def test_an_xarm_needs_only_its_urdf(compiled, tmp_path):
    urdf, joints = URDFS["UF_ROBOT"], [f"joint{k}" for k in range(1, 8)]
    start, goal = [-1, 0, 0, 1, 0, 1, 0], [1, 0, 0, 1, 0, 1, 0]
    post = {"type": "cylinder", "dimensions": [0.6, 0.04]}
    cell = {"id": "post", "primitives": [post], "pose": {"position": [0.42, 0, 0.3]}}
    at_goal = [{"joint_name": name, "position": q} for name, q in zip(joints, goal, strict=True)]
    request = {
        "start_state": {"joint_state": {"name": joints, "position": start}},
        "goal_constraints": [{"joint_constraints": at_goal}],
    }
    (tmp_path / "cell.yaml").write_text(json.dumps({"world": {"collision_objects": [cell]}}))
    (tmp_path / "move.yaml").write_text(json.dumps(request))
    run_in_bash(f"ttmotion plan cell.yaml move.yaml --robot '{urdf}' --json > plans.json", tmp_path)

    robot = load_robot(urdf)
    oracle = Oracle(robot, read_scene(tmp_path / "cell.yaml", robot))
    assert oracle.collides(np.mean([start, goal], 0))
    (plan,) = trajectories(tmp_path / "plans.json")
    assert np.allclose(oracle.assert_safe(plan)[[0, -1]], [start, goal], atol=1e-4)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^):#]*)(?:#([^)]+))?\)", TEXTS[page.name]):
        target = page.parent / (file or page.name)
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", TEXTS[target.name].lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", one).replace(" ", "-") for one in headings]


def test_the_readme_lists_every_page():
    assert [
        page.name for page in PAGES[1:] if f"(docs/{page.name})" not in TEXTS["README.md"]
    ] == []


def test_every_status_has_its_cause_and_cure():
    rows = re.findall(r"^\| (`.*?) \|", TEXTS["troubleshooting.md"], re.MULTILINE)
    listed = set(re.findall(r"`(\w+)`", "".join(rows)))
    assert listed == {*Status, *Outcome, *SequenceOutcome}


def test_every_command_and_option_is_documented():
    commands, manual = typer.main.get_command(app).commands, "".join(TEXTS.values())
    words = {f"ttmotion {name}" for name in commands}
    words |= {
        flag for one in commands.values() for p in one.params for flag in p.opts if "--" in flag
    }
    assert [word for word in words if not re.search(rf"{word}(?![\w-])", manual)] == []
