"""Resident memory of one planner over many queries, each read afresh as a node would get it."""

import itertools
from pathlib import Path

from benchmarks.problems import load_problems
from benchmarks.table import print_table
from tt_robot import load_robot, read_request, read_scene
from tt_robot.io.batch_file import read_batch
from tt_robot.io.parsing.yaml_files import read_yaml
from ttgo_planner import Planner


def _resident_mb() -> float:
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return int(status["VmRSS"].split()[0]) / 1024


def run(batch: Path, quick: bool) -> None:
    """Print the memory after each tenth of the queries. Linux only."""
    robot, total = load_robot("panda"), 1000 if quick else 10_000
    planner = Planner(robot)
    load_problems(batch, planner, quick=True)
    files = [[read_yaml(file).value for file in line] for line in read_batch(batch)]
    rows, solved = [{"queries": 0, "solved": 0, "resident MB": _resident_mb()}], 0
    for number, (scene_data, request_data) in zip(range(1, total + 1), itertools.cycle(files)):
        scene = read_scene(scene_data, robot)
        request = read_request(request_data, robot, scene)
        solved += planner.plan(request, scene, solutions=1 if number % 10 else 3, seed=number).ok
        if number % (total // 10) == 0:
            rows.append({"queries": number, "solved": solved, "resident MB": _resident_mb()})
    print_table("Every tenth query asks for three solutions", rows)
